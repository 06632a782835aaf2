/* Finds what may be nearest to a point, in one instance. Part of each kernel: see kernels.h.
 *
 * It works out lower bounds of distances in float32, for eight boxes or triangles at once. Most of them rest
 * on one fact: along any unit vector w, a convex shape is no nearer than its nearest corner. So w may be a
 * poor guess at the way to the nearest point, and only the dot products with it need an error bound.
 *
 * Lengths are in the search's units. In the error bounds below, f = 2^-24 is one float32 rounding. */
#ifndef RP_NEAREST_FILTER_H
#define RP_NEAREST_FILTER_H

#include "kernels/point_kernel.h"
#include "kernels/traversal.h"

/* A dot product of w with a mapped offset takes at most 14 roundings: 4 in its inputs, 3 in the map, 3 in the
 * product and 4 in the differences and sums. Each is relative to the 1-norm of w, times those of the vectors
 * that go in, since no entry of the map is above 1. 32 f covers that. */
#define SUPPORT_ERROR 0x1p-19F
#define NO_LIMIT 1e30F

typedef struct float_point {
    vec8 local, mapped, map[3];
    f8 magnitude; /* the 1-norm of `mapped` */
    double pad;
} float_point;

RP_INLINE vec8 vec8_apply(const vec8 rows[3], vec8 a) {
    return (vec8){vec8_dot(rows[0], a), vec8_dot(rows[1], a), vec8_dot(rows[2], a)};
}

/* The square of the search's limit, rounded up. 2^-19 covers the relative errors of the squared bounds,
 * and 1e-30 their underflow. It is finite, so that an empty box's infinite bound is beyond it. */
RP_INLINE float square_limit(const rp_nearest_search *search, const float_point *point) {
    const double limit = search->limit * search->per_unit * (1 + 0x1p-19) + point->pad;
    return (float)rp_clamp(limit * limit, 1e-30, NO_LIMIT);
}

/* Subtracts the rounding error from `along`, but not below zero. `along` is the least dot product of w with a
 * shape, and `size` the sum of the 1-norms that went into it. */
RP_INLINE f8 less_error(f8 along, vec8 w, f8 size) {
    const f8 error = f8_mul(vec8_sum_abs(w), f8_mul(size, f8_splat(SUPPORT_ERROR)));
    return f8_max(f8_sub(along, error), f8_splat(0));
}

/* A lower bound of the square of a shape's distance. The arguments are as for less_error. */
RP_INLINE f8 support_bound(f8 along, vec8 w, f8 size) {
    const f8 sure = less_error(along, w, size);
    return f8_mul(f8_div(sure, f8_add(vec8_dot(w, w), f8_splat(TINY))), sure);
}

/* Squared bounds for a node's boxes. Under a similarity that is the plain distance to the box. Under another
 * map, w leads to the image of the box's point that is nearest in the local frame. */
RP_INLINE f8 bound_boxes(const float_point *point, const rp_bvh_node *node, bool is_similar) {
    const vec8 lo = low_corners(node), hi = high_corners(node);
    const vec8 nearest = vec8_upper(vec8_lower(point->local, hi), lo);
    if (is_similar) {
        const vec8 gap = vec8_sub(nearest, point->local);
        return vec8_dot(gap, gap);
    }
    const vec8 w = vec8_sub(vec8_apply(point->map, nearest), point->mapped);
    const vec8 *m = point->map;
    const vec8 slope = {vec8_dot((vec8){m[0].x, m[1].x, m[2].x}, w),
                        vec8_dot((vec8){m[0].y, m[1].y, m[2].y}, w),
                        vec8_dot((vec8){m[0].z, m[1].z, m[2].z}, w)};
    const vec8 down = vec8_sub(lo, nearest), up = vec8_sub(hi, nearest);
    const f8 drop = f8_add(f8_add(f8_min(f8_mul(slope.x, down.x), f8_mul(slope.x, up.x)),
                                  f8_min(f8_mul(slope.y, down.y), f8_mul(slope.y, up.y))),
                           f8_min(f8_mul(slope.z, down.z), f8_mul(slope.z, up.z)));
    const f8 size = f8_add(f8_add(vec8_sum_abs(lo), vec8_sum_abs(hi)), point->magnitude);
    return f8_select(f8_at_most(lo.x, hi.x), support_bound(f8_add(vec8_dot(w, w), drop), w, size),
                     f8_splat(INFINITY));
}

/* The offset from the point to about the nearest point of an edge that starts at `start`. */
RP_INLINE vec8 towards_edge(vec8 start, vec8 edge) {
    const f8 back = f8_div(vec8_dot(start, edge), f8_add(vec8_dot(edge, edge), f8_splat(TINY)));
    const f8 fraction = f8_min(f8_max(f8_sub(f8_splat(0), back), f8_splat(0)), f8_splat(1));
    return (vec8){f8_mul_add(fraction, edge.x, start.x), f8_mul_add(fraction, edge.y, start.y),
                  f8_mul_add(fraction, edge.z, start.z)};
}

RP_INLINE vec8 shorter(vec8 a, vec8 b) {
    return vec8_select(f8_at_most(vec8_dot(a, a), vec8_dot(b, b)), a, b);
}

/* A leaf's triangles, seen from the point. */
typedef struct float_triangles {
    vec8 corner, e1, e2;
    f8 size;
} float_triangles;

RP_INLINE float_triangles triangles_of(const float_point *point, const rp_triangle_leaf *leaf,
                                       bool is_similar) {
    const vec8 corner = vec8_load(leaf->corner), e1 = vec8_load(leaf->edge1), e2 = vec8_load(leaf->edge2);
    const f8 edges = f8_add(vec8_sum_abs(e1), vec8_sum_abs(e2));
    if (is_similar) {
        /* The corner's own rounding is relative to this offset plus the point, whose share is in `pad`. */
        const vec8 offset = vec8_sub(corner, point->local);
        return (float_triangles){offset, e1, e2, f8_add(edges, vec8_sum_abs(offset))};
    }
    return (float_triangles){vec8_sub(vec8_apply(point->map, corner), point->mapped),
                             vec8_apply(point->map, e1), vec8_apply(point->map, e2),
                             f8_add(f8_add(edges, vec8_sum_abs(corner)), point->magnitude)};
}

RP_INLINE f8 least_along(const float_triangles *all, vec8 w) {
    const f8 drop = f8_min(f8_min(vec8_dot(w, all->e1), vec8_dot(w, all->e2)), f8_splat(0));
    return f8_add(vec8_dot(w, all->corner), drop);
}

/* The slots whose triangles may be within the limit, by a cheap bound in which w leads to the centroid. Few
 * triangles but the nearest pass it. */
RP_INLINE uint32_t roughly_within(const float_triangles *all, float limit) {
    const f8 third = f8_splat(1.0F / 3);
    const vec8 w = {f8_mul_add(f8_add(all->e1.x, all->e2.x), third, all->corner.x),
                    f8_mul_add(f8_add(all->e1.y, all->e2.y), third, all->corner.y),
                    f8_mul_add(f8_add(all->e1.z, all->e2.z), third, all->corner.z)};
    const f8 sure = less_error(least_along(all, w), w, all->size);
    return f8_at_most(f8_mul(sure, sure), f8_mul_add(f8_splat(limit), vec8_dot(w, w), f8_splat(TINY)));
}

/* Squared bounds that are the distances but for rounding. The nearest point is on the nearest edge, or else
 * it is straight along the normal. */
RP_INLINE f8 bound_triangles(const float_triangles *all) {
    const vec8 second = {f8_add(all->corner.x, all->e1.x), f8_add(all->corner.y, all->e1.y),
                         f8_add(all->corner.z, all->e1.z)};
    const vec8 to_edge =
        shorter(shorter(towards_edge(all->corner, all->e1), towards_edge(all->corner, all->e2)),
                towards_edge(second, vec8_sub(all->e2, all->e1)));
    const vec8 normal = vec8_cross(all->e1, all->e2);
    const f8 tilt = f8_add(f8_abs(vec8_dot(normal, all->e1)), f8_abs(vec8_dot(normal, all->e2)));
    return f8_max(support_bound(least_along(all, to_edge), to_edge, all->size),
                  support_bound(f8_sub(f8_abs(vec8_dot(normal, all->corner)), tilt), normal, all->size));
}

/* Tries those triangles of a leaf that may be within the limit, the most promising first. Returns the new
 * limit. */
RP_INLINE float search_leaf(rp_nearest_search *search, const float_point *point, const rp_triangle_leaf *leaf,
                            float limit, bool is_similar) {
    const float_triangles all = triangles_of(point, leaf, is_similar);
    uint32_t slots = (limit < NO_LIMIT ? roughly_within(&all, limit) : ALL_SLOTS) & ~top_bits(leaf->rows);
    if (!slots)
        return limit;
    RP_PREFETCH(search->snapshot->indices + 3 * (size_t)leaf->rows[rp_lowest_bit(slots)]);
    const f8 bounds = bound_triangles(&all);
    slots &= f8_at_most(bounds, f8_splat(limit));
    while (slots) {
        const float least = f8_least(f8_select(slots, bounds, f8_splat(INFINITY)));
        const int slot = rp_lowest_bit(slots & f8_at_most(bounds, f8_splat(least)));
        if (rp_try_triangle(search, leaf->rows[slot]))
            limit = square_limit(search, point);
        slots &= f8_at_most(bounds, f8_splat(limit)) & ~(1U << slot);
    }
    return limit;
}

/* Depth first, the nearest child first. Keys are as sort_hit_children makes them. */
RP_INLINE rp_status traverse_nearest(rp_nearest_search *search, const float_point *point, bool is_similar,
                                     bool has_triangles) {
    enum { LEAVES_PER_POLL = 1 << 14 };
    const rp_bvh *bvh = search->bvh;
    uint32_t children[RP_BVH_STACK_SIZE + RP_BVH_WIDTH], keys[RP_BVH_STACK_SIZE + RP_BVH_WIDTH];
    float limit = square_limit(search, point);
    children[0] = 0; /* the root */
    keys[0] = 0;
    for (uint32_t count = 1; count > 0;) {
        count--;
        const uint32_t child = children[count];
        if (keys[count] > largest_key_at(limit))
            continue;
        if (child & RP_BVH_LEAF) {
            if (has_triangles) {
                if (count > 0 && children[count - 1] & RP_BVH_LEAF)
                    prefetch_lines(rp_leaf_at(bvh, children[count - 1] ^ RP_BVH_LEAF),
                                   sizeof(rp_triangle_leaf));
                limit = search_leaf(search, point, rp_leaf_at(bvh, child ^ RP_BVH_LEAF), limit, is_similar);
            } else if (rp_try_point_line_leaf(search, child ^ RP_BVH_LEAF)) {
                limit = square_limit(search, point);
            }
            search->leaves_since_poll++;
            if (search->leaves_since_poll % LEAVES_PER_POLL == 0)
                RP_TRY(rp_poll());
        } else {
            const rp_bvh_node *node = &bvh->nodes[child];
            RP_ASSERT(count < RP_BVH_STACK_SIZE);
            count += sort_hit_children(bound_boxes(point, node, is_similar), f8_splat(limit), node->children,
                                       &keys[count], &children[count]);
        }
    }
    return RP_OK;
}

RP_INLINE rp_status search_bvh(rp_nearest_search *search, bool has_triangles) {
    float_point point;
    /* Under a map that flattens, `local` may be vast. It is then used only to choose a point in each box. */
    point.local =
        vec8_splat(rp_lower(rp_upper(search->local, rp_splat(-RP_NEAR_FRAME)), rp_splat(RP_NEAR_FRAME)));
    if (search->is_similar) {
        /* 4 f covers the rounding of the point, and that of a corner. */
        point.pad = search->slack + 0x1p-22 * rp_sum_abs(search->local);
        return traverse_nearest(search, &point, true, has_triangles);
    }
    point.pad = search->slack;
    point.mapped = vec8_splat(search->mapped);
    point.magnitude = vec8_sum_abs(point.mapped);
    for (int i = 0; i < 3; i++)
        point.map[i] = vec8_splat(search->map.row[i]);
    return traverse_nearest(search, &point, false, has_triangles);
}

static rp_status search_mesh(rp_nearest_search *search) {
    return search->snapshot->triangle_count ? search_bvh(search, true) : search_bvh(search, false);
}

#endif
