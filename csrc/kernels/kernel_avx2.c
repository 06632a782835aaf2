/* The kernel for processors with AVX2. Only the code after the pragma uses those instructions. */
#include "kernels/kernels.h"

#ifdef RP_X86_KERNELS
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,bmi,popcnt"))), apply_to = function)
#else
#pragma GCC target("avx2,fma,bmi,popcnt")
#endif

#include "kernels/simd_x86.h"

#include "kernels/angle_sums.h"
#include "kernels/grid_check.h"
#include "kernels/nearest_filter.h"
#include "kernels/pair_traversal.h"
#include "kernels/tile_batches.h"
#include "kernels/tile_traversal.h"
#include "kernels/two_level.h"

#ifdef __clang__
#pragma clang attribute pop
#endif

const rp_cpu_kernel rp_kernel_avx2 = {{load_batch, trace_batch, record_batch},
                                      {rasterise_tile, load_tile_batch, row_fits},
                                      {search_mesh, sum_boundary, sum_multipoles},
                                      {walk_pairs}};
#endif
