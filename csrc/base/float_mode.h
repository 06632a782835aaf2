/* The floating-point mode belongs to the thread, and other libraries change it: loading one that was built
 * with -ffast-math turns on flush to zero. Our error bounds and exact arithmetic need IEEE 754's default,
 * which rounds to nearest, keeps subnormals and traps nothing. Helper threads start in their caller's mode.
 */
#ifndef RP_FLOAT_MODE_H
#define RP_FLOAT_MODE_H

#include "base/status.h"

typedef uint64_t rp_float_mode;

bool rp_float_mode_is_default(void);
/* Sets the default mode, and returns the one that the thread had. */
rp_float_mode rp_reset_float_mode(void);
void rp_restore_float_mode(rp_float_mode mode);

/* Comes before any arithmetic in a function through which a public call passes. `call` is that function, with
 * its own arguments. In any other mode than the default, this makes the call in the default mode, restores
 * the caller's, and returns. */
#define RP_IN_DEFAULT_FLOAT_MODE(call)                                                                       \
    do {                                                                                                     \
        if (!rp_float_mode_is_default()) {                                                                   \
            const rp_float_mode callers_mode = rp_reset_float_mode();                                        \
            const rp_status in_default_mode = (call);                                                        \
            rp_restore_float_mode(callers_mode);                                                             \
            return in_default_mode;                                                                          \
        }                                                                                                    \
    } while (0)

#endif
