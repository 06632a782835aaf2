/* The kernel for processors with AVX-512. Only the code after the pragma uses those instructions. */
#include "kernels/kernels.h"

#ifdef RP_X86_KERNELS
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(                                                                                \
    __attribute__((target("avx2,fma,bmi,popcnt,avx512f,avx512vl,avx512dq,avx512bw"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,bmi,popcnt,avx512f,avx512vl,avx512dq,avx512bw")
#endif

#define RP_AVX512 1
#include "kernels/simd_x86.h"

#include "kernels/angle_sums.h"
#include "kernels/grid_check.h"
#include "kernels/tile_batches.h"
#include "kernels/tile_traversal.h"
#include "kernels/two_level.h"

#ifdef __clang__
#pragma clang attribute pop
#endif

/* These two searches are eight floats wide. Compiled here, they would gain only a few 512-bit moves, which
 * slow the first by a quarter. */
static rp_status search_mesh(rp_nearest_search *search) {
    return rp_kernel_avx2.points.search_mesh(search);
}

static rp_status walk_pairs(rp_pair_walk *walk, size_t steps) {
    return rp_kernel_avx2.pairs.walk(walk, steps);
}

const rp_cpu_kernel rp_kernel_avx512 = {{load_batch, trace_batch, record_batch},
                                        {rasterise_tile, load_tile_batch, row_fits},
                                        {search_mesh, sum_boundary, sum_multipoles},
                                        {walk_pairs}};
#endif
