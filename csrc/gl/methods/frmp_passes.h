/* The GL passes of frmp. frmp.c runs them in the paper's order, and has the numbers of its steps. */
#ifndef RP_FRMP_PASSES_H
#define RP_FRMP_PASSES_H

#include "gl/methods/object_rays.h"
#include "scene/query.h"

enum {
    /* The most pixels that share passes, which is the most rays that one box can be tested with. */
    RP_PIXELS_PER_BATCH = RP_POINTS_PER_BOX * RP_RAYS_PER_INVOCATION,
    RP_PAIRS_SIDE = 64 /* of RP_TARGET_PAIRS */
};

_Static_assert(RP_MAX_TRIANGLES <= RP_FRONT_BIT, "a triangle's number leaves the two flag bits free");

/* A range of one mesh's triangles, by sorted index, and the consecutive object rays to test against them. */
typedef struct rp_triangle_draw {
    uint32_t first_ray, ray_count, first_triangle, end_triangle;
} rp_triangle_draw;

/* Issues an occlusion query for each rp_box_test, and only then reads them all into `passed`. */
rp_status rp_box_pass(const rp_query *query, const rp_list *boxes, const rp_list *object_rays, bool *passed);
/* Draws each rp_triangle_draw into a square target, with the depth test on, under one occlusion query. */
rp_status rp_triangle_pass(const rp_query *query, const rp_list *draws, const rp_list *object_rays,
                           int32_t side, bool *passed);

#endif
