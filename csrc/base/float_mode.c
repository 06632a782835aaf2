/* C's <fenv.h> knows nothing of flushing to zero, so the control register is used where we know it. MODE_BITS
 * are those of its bits that change results, and DEFAULT_BITS their default. */
#include "base/float_mode.h"

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#include <xmmintrin.h>

/* MXCSR has denormals are zero, six exception masks, the rounding, and flush to zero. Above it we keep the
 * x87's control word, since MinGW's libm rounds as that says. */
enum { MODE_BITS = 0x0c00ffc0, DEFAULT_BITS = 0x1f80 };

static rp_float_mode read_mode(void) {
    uint16_t x87 = 0;
#ifdef __MINGW64__
    __asm__ volatile("fnstcw %0" : "=m"(x87));
#endif
    return (rp_float_mode)x87 << 16 | _mm_getcsr();
}

void rp_restore_float_mode(rp_float_mode mode) {
#ifdef __MINGW64__
    const uint16_t x87 = (uint16_t)(mode >> 16);
    __asm__ volatile("fldcw %0" : : "m"(x87));
#endif
    _mm_setcsr((uint16_t)mode);
}
#elif defined(__aarch64__)
/* FPCR: the alternate handling of subnormals, six trap enables, the rounding, flush to zero and default NaN.
 */
enum { MODE_BITS = 0x3c09f03, DEFAULT_BITS = 0 };

static rp_float_mode read_mode(void) {
    rp_float_mode mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    return mode;
}

void rp_restore_float_mode(rp_float_mode mode) {
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
}
#else
#include <fenv.h>

enum { MODE_BITS = INT32_MAX, DEFAULT_BITS = FE_TONEAREST };

static rp_float_mode read_mode(void) {
    return (rp_float_mode)fegetround();
}

void rp_restore_float_mode(rp_float_mode mode) {
    (void)fesetround((int)mode);
}
#endif

bool rp_float_mode_is_default(void) {
    return (read_mode() & MODE_BITS) == DEFAULT_BITS;
}

rp_float_mode rp_reset_float_mode(void) {
    const rp_float_mode mode = read_mode();
    rp_restore_float_mode((mode & ~(rp_float_mode)MODE_BITS) | DEFAULT_BITS);
    return mode;
}
