/* The kernels of cpu_bvh: one traversal, compiled once for each instruction set.
 *
 * A kernel_*.c includes a simd_*.h, and then two_level.h. That includes the rest, which is why they are
 * headers:
 *
 *   load.h        reads a batch's rays
 *   float_rays.h  converts them to float32, and tests them against boxes and leaves
 *   traversal.h   sends the triangles that pass on to the float64 test
 *   packet.h      traverses one BVH with coherent rays, which share a stack
 *   single_ray.h  traverses one BVH with the other rays
 *   two_level.h   chooses between those two, in the top-level BVH and then in each instance's */
#ifndef RP_KERNELS_H
#define RP_KERNELS_H

#include "base/memory.h"
#include "cpu/batch.h"

#if defined(__x86_64__) && (defined(__GNUC__) || defined(__clang__)) && !defined(_MSC_VER)
#define RP_X86_KERNELS 1
#endif

extern const rp_ray_kernel rp_kernel_portable, rp_kernel_avx2, rp_kernel_avx512;

#endif
