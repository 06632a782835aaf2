/* The kernel for any processor. It uses only the instructions that the compiler's target always has. */
#include "cpu/kernels.h"

#include "cpu/simd_portable.h"

#include "cpu/angle_sums.h"
#include "cpu/nearest_filter.h"
#include "cpu/two_level.h"

const rp_cpu_kernel rp_kernel_portable = {{load_batch, trace_batch, record_batch},
                                          {search_mesh, sum_boundary, sum_multipoles}};
