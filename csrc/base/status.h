/* Reporting failures, asserting invariants, and the few compiler hints that the core uses. */
#ifndef RP_STATUS_H
#define RP_STATUS_H

#include "raypick.h"

#if defined(__GNUC__) || defined(__clang__)
#ifdef __clang__
#define RP_PRINTF(format_at, values_at) __attribute__((format(printf, format_at, values_at)))
#else /* to GCC for Windows, `printf` is Microsoft's old one, which has no %zu */
#define RP_PRINTF(format_at, values_at) __attribute__((format(gnu_printf, format_at, values_at)))
#endif
#define RP_INLINE static inline __attribute__((always_inline))
#define RP_NOINLINE static __attribute__((noinline))
#define RP_PREFETCH(address) __builtin_prefetch(address)
#else
#define RP_PRINTF(format_at, values_at)
#define RP_INLINE static __forceinline
#define RP_NOINLINE static __declspec(noinline)
#define RP_PREFETCH(address) ((void)(address))
#endif

/* Before a short loop that should become one vector operation. GCC would unroll it into scalar ones first. */
#if defined(__GNUC__) && !defined(__clang__)
#define RP_NO_UNROLL _Pragma("GCC unroll 1")
#else
#define RP_NO_UNROLL
#endif

/* States an invariant: something that only a bug in the core can break, never bad input. It is checked when
 * RP_DEBUG is defined, as it is for the tests. Otherwise it is compiled but not evaluated. */
#ifdef RP_DEBUG
#define RP_ASSERT(condition) ((condition) ? (void)0 : rp_assertion_failed(#condition, __FILE__, __LINE__))
#else
#define RP_ASSERT(condition) ((void)(0 && (condition)))
#endif

_Noreturn void rp_assertion_failed(const char *condition, const char *file, int line);

enum { RP_MESSAGE_SIZE = 2048 };

/* Sets the message that rp_last_error returns on this thread. */
void rp_set_error(const char *format, ...) RP_PRINTF(1, 2);

/* Sets this thread's message and evaluates to `status`. */
#define RP_FAIL(status, ...) (rp_set_error(__VA_ARGS__), (status))

/* Returns from the enclosing function if `call` fails. */
#define RP_TRY(call)                                                                                         \
    do {                                                                                                     \
        const rp_status tried = (call);                                                                      \
        if (tried != RP_OK)                                                                                  \
            return tried;                                                                                    \
    } while (0)

#endif
