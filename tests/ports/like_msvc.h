/* Included before every file of a Clang build, so that it takes the branches that are there for MSVC. */
#include <math.h>

#undef __GNUC__
#undef __clang__

/* In Windows SDK 10.0.26100, NAN is a call, so it cannot initialise a static. */
static inline float not_a_constant_nan(void) {
    return __builtin_nanf("");
}
#undef NAN
#define NAN not_a_constant_nan()
