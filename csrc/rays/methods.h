/* The methods that trace rays on the CPU. Each needs its scene entered. */
#ifndef RP_RAY_METHODS_H
#define RP_RAY_METHODS_H

#include "scene/query.h"

rp_status rp_run_reference(const rp_query *query);
rp_status rp_run_cpu_bvh(const rp_query *query);

#endif
