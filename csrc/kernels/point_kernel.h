/* The inner loops of the queries that take points, which are compiled once for each instruction set: see
 * kernels.h. Every kernel gives the same bits. */
#ifndef RP_POINT_KERNEL_H
#define RP_POINT_KERNEL_H

#include "kernels/batch.h"
#include "math/nearest_point.h"
#include "math/solid_angle.h"
#include "mesh/mesh_bvh.h"

/* A search for the triangle that is nearest to one point.
 *
 * Within an instance, distances are measured between the point less the instance's translation, and the
 * triangle under its linear map. So they are the world's, and a large translation costs no digits. */
typedef struct rp_nearest_search {
    const rp_scene *scene;
    rp_vec point;
    rp_raw_hit best; /* until there is one, a miss whose t is the max_distance */
    size_t leaves_since_poll;

    /* The instance that was entered last: */
    uint32_t instance;
    const rp_linear *linear;
    const rp_snapshot *snapshot;
    rp_vec offset; /* the point less the translation */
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

/* Tries one triangle of the entered instance, and returns true if it is now the best. */
RP_INLINE bool rp_try_triangle(rp_nearest_search *search, uint32_t row) {
    rp_raw_hit *best = &search->best;
    if (row == best->triangle && search->instance == best->instance)
        return false;
    rp_triangle triangle = rp_triangle_at(search->snapshot, row);
    if (!search->is_identity)
        triangle = (rp_triangle){rp_apply(search->linear, triangle.a), rp_apply(search->linear, triangle.b),
                                 rp_apply(search->linear, triangle.c)};
    rp_intersection at;
    rp_nearest_point(&search->offset, &triangle, &at);
    if (!rp_comes_before(&(rp_raw_hit){.at.t = at.t, .instance = search->instance, .triangle = row}, best))
        return false;
    best->at.t = at.t;
    best->at.u = at.u;
    best->at.v = at.v;
    best->instance = search->instance;
    best->triangle = row;
    return true;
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
    /* Calls rp_try_triangle for at least every triangle of the entered instance that could be the best. The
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
