#include "distance/side.h"

#include "base/memory.h"
#include "math/solid_angle.h"

/* A sum that is below this much of its terms' magnitudes has cancelled, as it does between two coplanar faces
 * that are back to back. The point is then in front of one of them. */
#define CANCELLED 0x1p-30
/* Two closest points are the same if they are within this much of the magnitudes that they are made from. */
#define SAME_POINT 0x1p-44

typedef enum feature { AT_CORNER, ON_EDGE, IN_FACE } feature;

/* rp_nearest_point gives exact zeros and ones at corners and on edges. */
static feature feature_of(const rp_intersection *at) {
    const int zero_weights = (at->u == 0) + (at->v == 0) + (at->u == 1 - at->v);
    return zero_weights >= 2 ? AT_CORNER : zero_weights == 1 ? ON_EDGE : IN_FACE;
}

static rp_triangle triangle_of(const rp_scene *scene, const rp_raw_hit *tie) {
    return rp_triangle_at(rp_instance_at(scene, tie->instance)->mesh_ref->snapshot, tie->triangle);
}

/* How far the point is in front of a triangle's plane, times the length of its normal. Sides are those of
 * object space, as for a ray. */
static double scaled_height(const rp_scene *scene, rp_vec point, const rp_raw_hit *tie) {
    const rp_triangle triangle = triangle_of(scene, tie);
    return rp_height(rp_origin_to_object(rp_instance_at(scene, tie->instance), point), &triangle);
}

/* One triangle at the closest point. */
typedef struct wedge {
    rp_vec closest; /* from the query's point, in the world */
    double magnitude;
    double angle;  /* that the triangle spans around `closest` */
    double height; /* of the query's point above its plane, in the world */
} wedge;

static double angle_between(rp_vec a, rp_vec b) {
    return atan2(rp_length(rp_cross(a, b)), rp_dot(a, b));
}

static double angle_at(const rp_intersection *at, rp_vec e1, rp_vec e2) {
    if (feature_of(at) != AT_CORNER)
        return feature_of(at) == ON_EDGE ? RP_TURN / 2 : RP_TURN;
    if (at->u == 1)
        return angle_between(e1, rp_sub(e1, e2));
    return at->v == 1 ? angle_between(e2, rp_sub(e2, e1)) : angle_between(e1, e2);
}

static wedge wedge_of(const rp_scene *scene, rp_vec point, const rp_raw_hit *tie) {
    const rp_instance *instance = rp_instance_at(scene, tie->instance);
    const rp_linear *linear = &instance->transform.linear;
    const rp_triangle triangle = triangle_of(scene, tie);
    const rp_vec e1 = rp_apply(linear, rp_sub(triangle.b, triangle.a)),
                 e2 = rp_apply(linear, rp_sub(triangle.c, triangle.a));
    const rp_vec corner =
        rp_sub(rp_apply(linear, triangle.a), rp_sub(point, instance->transform.translation));
    const rp_vec normal = rp_apply_transposed(&instance->inverse, rp_normal(&triangle));
    return (wedge){.closest = rp_add(corner, rp_add(rp_scale(e1, tie->at.u), rp_scale(e2, tie->at.v))),
                   .magnitude = rp_sum_abs(point) + rp_sum_abs(instance->transform.translation) +
                                rp_sum_abs(corner) + rp_sum_abs(e1) + rp_sum_abs(e2),
                   .angle = angle_at(&tie->at, e1, e2),
                   .height = scaled_height(scene, point, tie) / rp_length(normal)};
}

/* Sets each tie's `rank` to a hash of its corners in the world, which copies in the same winding share. */
static void hash_corners(const rp_scene *scene, rp_raw_hit *tie) {
    const rp_affine *transform = &rp_instance_at(scene, tie->instance)->transform;
    const rp_triangle triangle = triangle_of(scene, tie);
    const uint64_t a = rp_hash_point(rp_transform_point(transform, triangle.a)),
                   b = rp_hash_point(rp_transform_point(transform, triangle.b)),
                   c = rp_hash_point(rp_transform_point(transform, triangle.c));
    const bool reversed = rp_rises_cyclically(a, b, c) != (rp_det(&transform->linear) < 0);
    const uint64_t hash = a + b + c + reversed;
    tie->rank = (uint32_t)hash;
    tie->ray = (uint32_t)(hash >> 32);
}

static int by_hash(const void *left, const void *right) {
    const rp_raw_hit *a = left, *b = right;
    if (a->ray != b->ray)
        return RP_COMPARE(a->ray, b->ray);
    if (a->rank != b->rank)
        return RP_COMPARE(a->rank, b->rank);
    return rp_comes_before(b, a) - rp_comes_before(a, b);
}

/* Drops the triangles with no area and the copies, and puts the rest in an order that does not depend on the
 * search. */
static void drop_copies(const rp_scene *scene, rp_list *ties) {
    rp_raw_hit *all = ties->items;
    for (size_t i = 0; i < ties->count; i++)
        hash_corners(scene, &all[i]);
    rp_list_sort(ties, sizeof *all, by_hash);
    size_t kept = 0;
    for (size_t i = 0; i < ties->count; i++) {
        const rp_triangle triangle = triangle_of(scene, &all[i]);
        const bool is_copy = kept > 0 && all[kept - 1].ray == all[i].ray && all[kept - 1].rank == all[i].rank;
        if (!is_copy && !rp_is_degenerate(&triangle))
            all[kept++] = all[i];
    }
    ties->count = kept;
}

/* If the point is over a face, close to its edge, then the neighbour's edge is as near to within rounding.
 * But the closest point is the face's. The same goes for an edge, close to a corner. */
static const rp_raw_hit *truly_closest(const rp_list *ties) {
    const rp_raw_hit *all = ties->items, *best = all;
    for (const rp_raw_hit *tie = all + 1; tie < all + ties->count; tie++) {
        const feature own = feature_of(&tie->at), other = feature_of(&best->at);
        if (own > other || (own == other && tie->at.t < best->at.t))
            best = tie;
    }
    return best;
}

static bool is_behind_pseudonormal(const rp_scene *scene, rp_vec point, const rp_list *ties) {
    const wedge closest = wedge_of(scene, point, truly_closest(ties));
    double sum = 0, magnitude = 0;
    for (size_t i = 0; i < ties->count; i++) {
        const wedge own = wedge_of(scene, point, (const rp_raw_hit *)ties->items + i);
        if (rp_max_abs(rp_sub(own.closest, closest.closest)) >
            SAME_POINT * (own.magnitude + closest.magnitude))
            continue;
        sum += own.angle * own.height;
        magnitude += own.angle * fabs(own.height);
    }
    return sum < -CANCELLED * magnitude;
}

/* Mostly the point is on the same side of every triangle, and then their weights do not matter. */
bool rp_is_behind_surface(const rp_scene *scene, rp_vec point, rp_list *ties) {
    size_t behind = 0;
    for (size_t i = 0; i < ties->count; i++)
        behind += scaled_height(scene, point, (const rp_raw_hit *)ties->items + i) < 0;
    if (behind == 0 || behind == ties->count)
        return behind > 0;
    drop_copies(scene, ties);
    return is_behind_pseudonormal(scene, point, ties);
}
