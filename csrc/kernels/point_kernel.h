/* The inner loops of the queries that take points, which are compiled once for each instruction set: see
 * kernels.h. Every kernel gives the same bits. */
#ifndef RP_POINT_KERNEL_H
#define RP_POINT_KERNEL_H

#include "base/memory.h"
#include "kernels/batch.h"
#include "math/nearest_point.h"
#include "math/solid_angle.h"
#include "mesh/mesh_bvh.h"

/* A search for the triangle, point or segment that is nearest to one point.
 *
 * Within an instance, distances are measured between the point less the instance's translation, and the
 * triangle under its linear map. So they are the world's, and a large translation costs no digits. */
typedef struct rp_nearest_search {
    const rp_scene *scene;
    rp_vec point;
    rp_raw_hit best; /* until there is one, a miss whose t is the max_distance */
    double limit;    /* what is further than this is of no interest */
    size_t leaves_since_poll;

    /* If set, it collects an rp_raw_hit for each triangle that was within the limit when it was tried. The
     * limit is then rp_tie_limit, and otherwise the best distance itself. */
    rp_list *ties;
    rp_status status; /* of adding to `ties` */

    /* The instance that was entered last: */
    uint32_t instance;
    const rp_linear *linear;
    const rp_snapshot *snapshot;
    const rp_bvh *bvh; /* over the snapshot's triangles, or else its points or segments */
    rp_vec offset;     /* the point less the translation */
    bool is_identity;
    bool is_similar; /* the map stretches all directions alike, or very nearly */
    double
        unit; /* the world length of one unit of the local frame: its least if `is_similar`, else its most */
    double per_unit;
    rp_vec centre; /* of the local frame, under the linear map */
    rp_linear map; /* from the local frame to the world, divided by `unit` */
    rp_vec local;  /* the point in the local frame */
    rp_vec mapped; /* the point, in the coordinates that `map` leads to */
    double slack;  /* in units: how far float64's rounding may put a triangle's distance below its box's */
} rp_nearest_search;

/* The greatest distance that ties with one to the entered instance. Triangles that share an edge or a corner
 * get the same bits within one object. This margin is for different objects, T-junctions and copies. */
RP_INLINE double rp_tie_limit(const rp_nearest_search *search, double distance) {
    return distance + 8 * RP_DISTANCE_ERROR * distance + 0x1p-48 * (rp_sum_abs(search->point) + search->unit);
}

/* Takes the closest point of one row of the entered instance, and returns true if it is now the best. */
RP_INLINE bool rp_offer_nearest(rp_nearest_search *search, uint32_t row, double t, double u, double v) {
    rp_raw_hit *best = &search->best;
    if (!(t <= search->limit))
        return false;
    if (search->ties) {
        rp_raw_hit *tie = rp_list_append(search->ties, 1, sizeof *tie);
        if (tie)
            *tie =
                (rp_raw_hit){.at = {.t = t, .u = u, .v = v}, .instance = search->instance, .triangle = row};
        else
            search->status = RP_ERROR_MEMORY;
    }
    if (!rp_comes_before(&(rp_raw_hit){.at.t = t, .instance = search->instance, .triangle = row}, best))
        return false;
    best->at.t = t;
    best->at.u = u;
    best->at.v = v;
    best->instance = search->instance;
    best->triangle = row;
    search->limit = search->ties ? rp_tie_limit(search, t) : t;
    return true;
}

RP_INLINE bool rp_is_best_so_far(const rp_nearest_search *search, uint32_t row) {
    return row == search->best.triangle && search->instance == search->best.instance;
}

/* Tries one triangle of the entered instance, and returns true if it is now the best. */
RP_INLINE bool rp_try_triangle(rp_nearest_search *search, uint32_t row) {
    if (rp_is_best_so_far(search, row))
        return false;
    rp_triangle triangle = rp_triangle_at(search->snapshot, row);
    if (!search->is_identity)
        triangle = (rp_triangle){rp_apply(search->linear, triangle.a), rp_apply(search->linear, triangle.b),
                                 rp_apply(search->linear, triangle.c)};
    rp_intersection at;
    rp_nearest_point(&search->offset, &triangle, &at);
    return rp_offer_nearest(search, row, at.t, at.u, at.v);
}

/* A vertex of the entered instance, under its linear map. */
RP_INLINE rp_vec rp_mapped_vertex(const rp_nearest_search *search, uint32_t index) {
    const rp_vec vertex = rp_vertex_at(search->snapshot, index);
    return search->is_identity ? vertex : rp_apply(search->linear, vertex);
}

/* The same as rp_try_triangle, for a point or a segment. */
RP_INLINE bool rp_try_point_or_segment(rp_nearest_search *search, uint32_t row) {
    const uint32_t *segments = search->snapshot->mesh->segments;
    if (!segments)
        return rp_offer_nearest(search, row, rp_length(rp_sub(search->offset, rp_mapped_vertex(search, row))),
                                0, 0);
    const uint32_t *ends = segments + 2 * (size_t)row;
    const rp_on_segment at = rp_nearest_on_segment(search->offset, rp_mapped_vertex(search, ends[0]),
                                                   rp_mapped_vertex(search, ends[1]));
    return rp_offer_nearest(search, row, at.distance, at.fraction, 0);
}

/* Tries the points or segments of a leaf, and returns true if one is now the best. */
RP_INLINE bool rp_try_point_line_leaf(rp_nearest_search *search, uint32_t leaf) {
    const uint32_t *rows = ((const rp_bvh_slots *)search->bvh->leaves)[leaf].members;
    bool improved = false;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        if (rows[slot] != RP_NONE)
            improved |= rp_try_point_or_segment(search, rows[slot]);
    return improved;
}

/* The sums of rp_add_edge_turns over a boundary, for a point in each lane. */
typedef struct rp_boundary_sums {
    _Alignas(64) rp_lane_vec points;                    /* in object space */
    double re[RP_LANES], im[RP_LANES], turns[RP_LANES]; /* an rp_angle_sum */
    int64_t doubtful[RP_LANES];                         /* if so, the sum is of no use */
} rp_boundary_sums;

/* A mesh with a long boundary, as an instance shows it. */
typedef struct rp_multipole_view {
    const rp_snapshot *snapshot;
    const rp_shell *shell;
    rp_linear map; /* an rp_angle_map */
    double reach;  /* a group's series is used from this many times its own reach */
} rp_multipole_view;

typedef struct rp_point_kernel {
    /* Tries at least every triangle, point or segment of the entered instance that is within the limit. The
     * point must be within RP_NEAR_FRAME of the local frame's centre. */
    rp_status (*search_mesh)(rp_nearest_search *search);
    /* `frame` is an rp_angle_map, turned so that the ray runs along -z. It fills at least the first `count`
     * lanes. */
    void (*sum_boundary)(const rp_snapshot *snapshot, const rp_shell *shell, const rp_linear *frame,
                         size_t count, rp_boundary_sums *sums);
    /* Adds the winding number at a point of object space to *turns. `touches` is as for rp_triangle_turns. */
    rp_status (*sum_multipoles)(const rp_multipole_view *view, rp_vec point, double *turns, bool *touches);
} rp_point_kernel;

/* From further away than this many units, float32 would tell too few triangles apart. */
#define RP_NEAR_FRAME 256

#endif
