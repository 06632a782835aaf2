/* Runs a ray query on all threads: cuts its rays into batches, and gathers what they hit into its output. */
#ifndef RP_SCHEDULE_H
#define RP_SCHEDULE_H

#include "kernels/batch.h"

/* `grain` is how many rays make one more thread worth starting. */
rp_status rp_run_batches(const rp_query *query, const rp_ray_kernel *kernel, size_t grain);

#endif
