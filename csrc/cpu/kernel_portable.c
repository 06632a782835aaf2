/* Uses only the instructions that the target always has. */
#include "cpu/kernels.h"

#include "cpu/simd_portable.h"

#include "cpu/two_level.h"

const rp_tracer rp_kernel_portable = {load_block, trace_block, record_block};
