/* The traversal in traverse.h, compiled once for each instruction set. */
#ifndef RP_KERNELS_H
#define RP_KERNELS_H

#include "cpu/batch.h"

#if defined(__x86_64__) && (defined(__GNUC__) || defined(__clang__)) && !defined(_MSC_VER)
#define RP_X86_KERNELS 1
#endif

extern const rp_ray_kernel rp_kernel_portable, rp_kernel_avx2, rp_kernel_avx512;

#endif
