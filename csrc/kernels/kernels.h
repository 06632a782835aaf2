/* The kernels: the inner loops of the CPU queries, compiled once for each instruction set.
 *
 * A kernel_*.c includes a simd_*.h, and then the loops, which is why those are headers. For rays:
 *
 *   load.h        reads a batch's rays
 *   float_rays.h  converts them to float32, and tests them against boxes and leaves
 *   traversal.h   sends the triangles that pass on to the float64 test
 *   packet.h      traverses one BVH with coherent rays, which share a stack
 *   single_ray.h  traverses one BVH with the other rays
 *   lone_ray.h    does so when they are too few to take turns
 *   two_level.h   chooses among those three, in the top-level BVH and then in each instance's
 *
 * For the tiles of an image:
 *
 *   grid_check.h      checks that an array of rays is an image
 *   tile_traversal.h  culls the BVHs to a tile
 *   tile_triangles.h  rasterises the leaves that are left, in float32
 *   tile_batches.h    gives each pixel's winner the float64 test
 *
 * For points:
 *
 *   nearest_filter.h  finds the triangles that may be nearest
 *   angle_sums.h      adds up solid angles
 *
 * And for two meshes:
 *
 *   pair_gaps.h       bounds the distances between their boxes and triangles
 *   pair_traversal.h  descends both BVHs at once */
#ifndef RP_KERNELS_H
#define RP_KERNELS_H

#include "base/memory.h"
#include "kernels/pair_kernel.h"
#include "kernels/point_kernel.h"
#include "kernels/tile_filter.h"

/* MSVC lacks the pragmas and built-ins that the AVX kernels use, so it gets only the portable one. */
#if defined(__x86_64__) && (defined(__GNUC__) || defined(__clang__)) && !defined(_MSC_VER)
#define RP_X86_KERNELS 1
#endif

typedef struct rp_cpu_kernel {
    rp_ray_kernel rays;
    rp_tile_kernel tiles;
    rp_point_kernel points;
    rp_pair_kernel pairs;
} rp_cpu_kernel;

extern const rp_cpu_kernel rp_kernel_portable, rp_kernel_avx2, rp_kernel_avx512;

#endif
