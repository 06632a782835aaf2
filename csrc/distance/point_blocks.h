/* Deals the points of a query to threads. Each thread takes a block of them, and goes through it along a
 * Morton curve, so that one point finds in the cache what the last one read. No answer depends on that order.
 */
#ifndef RP_POINT_BLOCKS_H
#define RP_POINT_BLOCKS_H

#include "scene/query.h"

enum { RP_MAX_POINT_RUN = 256 };

typedef struct rp_point_job {
    const rp_rays_ex *points;
    bool limited; /* as for rp_read_point */
    /* Answers for a run of up to RP_MAX_POINT_RUN points, which are all finite. */
    rp_status (*answer)(void *query, const rp_query_point *run, size_t count);
    /* Answers for a point that is not finite, under points->skip_invalid. */
    void (*skip)(void *query, size_t index);
    void *query;
} rp_point_job;

rp_status rp_run_point_blocks(const rp_point_job *job);

#endif
