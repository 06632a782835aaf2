/* The inside tests by rays: parity, and the winding rule. */
#ifndef RP_INSIDE_H
#define RP_INSIDE_H

#include "distance/point_blocks.h"

typedef struct rp_inside_query {
    rp_query rays;
    rp_rule rule;
    bool is_watertight; /* the answer changes only at a surface */
} rp_inside_query;

/* Brings all that the query reads up to date, apart from the BVHs. The rule may be any but RP_RULE_SIDE, and
 * RP_RULE_DEFAULT is that of rp_contains_by. */
rp_status rp_inside_query_init(rp_scene *scene, const rp_rays_ex *points, rp_rule rule,
                               rp_inside_query *query);
/* Sets inside[i] for run[i]. */
rp_status rp_test_inside(const rp_inside_query *query, const rp_query_point *run, size_t count, bool *inside);

#endif
