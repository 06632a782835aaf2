/* The kernel for any processor. It uses only the instructions that the compiler's target always has. */
#include "kernels/kernels.h"

#include "kernels/simd_portable.h"

#include "kernels/angle_sums.h"
#include "kernels/grid_check.h"
#include "kernels/nearest_filter.h"
#include "kernels/pair_traversal.h"
#include "kernels/tile_batches.h"
#include "kernels/tile_traversal.h"
#include "kernels/two_level.h"

const rp_cpu_kernel rp_kernel_portable = {{load_batch, trace_batch, record_batch},
                                          {rasterise_tile, load_tile_batch, row_fits},
                                          {search_mesh, sum_boundary, sum_multipoles},
                                          {walk_pairs}};
