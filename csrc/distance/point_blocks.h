/* Deals the points of a query to threads. Each thread takes a block of them, and goes through it along a
 * Morton curve, so that one point finds in the cache what the last one read. No answer depends on that order.
 */
#ifndef RP_POINT_BLOCKS_H
#define RP_POINT_BLOCKS_H

#include "scene/query.h"

enum { RP_MAX_POINT_RUN = 256 };

/* Answers for a run of up to RP_MAX_POINT_RUN points. */
typedef rp_status (*rp_point_function)(const void *query, const rp_query_point *run, size_t count);

/* `limited` is as for rp_read_point. */
rp_status rp_run_point_blocks(const rp_rays_ex *points, bool limited, rp_point_function answer,
                              const void *query);

#endif
