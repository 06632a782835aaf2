/* Which kernels this processor runs, and which of them is in use. */
#include "kernels/choice.h"

/* Best first. A processor that can run one of them can run all that follow it. */
#ifdef RP_X86_KERNELS
static const char *const NAMES[] = {"avx512", "avx2", "portable", NULL};
static const rp_cpu_kernel *const KERNELS[] = {&rp_kernel_avx512, &rp_kernel_avx2, &rp_kernel_portable};

static int best_kernel(void) {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi"))
        return 2;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                   __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw")
               ? 0
               : 1;
}
#else
static const char *const NAMES[] = {"portable", NULL};
static const rp_cpu_kernel *const KERNELS[] = {&rp_kernel_portable};

static int best_kernel(void) {
    return 0;
}
#endif

static atomic_int chosen; /* an index into rp_kernels() */

const char *const *rp_kernels(void) {
    return NAMES + best_kernel();
}

const char *rp_kernel(void) {
    return rp_kernels()[chosen];
}

rp_status rp_set_kernel(const char *name) {
    const char *const *names = rp_kernels();
    for (int i = 0; names[i]; i++)
        if (!name || strcmp(name, names[i]) == 0) {
            chosen = i;
            return RP_OK;
        }
    return RP_FAIL(RP_ERROR_VALUE, "kernel '%.40s' does not run on this processor; its best is '%s'",
                   name ? name : "", names[0]);
}

const rp_cpu_kernel *rp_chosen_kernel(void) {
    return KERNELS[best_kernel() + chosen];
}
