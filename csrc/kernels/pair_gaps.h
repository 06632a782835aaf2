/* Lower bounds of the distances between the boxes and triangles of two meshes, eight at a time. Part of each
 * kernel: see kernels.h.
 *
 * All of them rest on one fact. Along any unit vector w, the gap between the projections of two convex shapes
 * is no more than their distance. So w may be a poor guess at the way from one to the other, and only the
 * projections need an error bound. A gap is negative where the projections overlap.
 *
 * Lengths are in the pair frame. In the error bound, f = 2^-24 is one float32 rounding. */
#ifndef RP_PAIR_GAPS_H
#define RP_PAIR_GAPS_H

#include "kernels/pair_kernel.h"
#include "kernels/vec8.h"

/* A gap takes at most 17 roundings: 2 in a local point, 6 in mapping it, 3 in its product with w, 3 in the
 * length of w, and 3 in the last differences. Each is relative to the magnitudes of the two shapes, which are
 * the sums of the absolute values of all the terms that map their points. 24 f covers that. */
#define GAP_ERROR 0x1.8p-20F

/* ---- Shapes ---- */

/* The box of one node or leaf, in its local frame. */
typedef struct one_box {
    float centre[3], half[3];
    float size;      /* no point of it is further than this from its centre, in the pair frame */
    float magnitude; /* see GAP_ERROR */
} one_box;

RP_INLINE one_box box_in_slot(const rp_pair_tree *tree, const rp_bvh_node *parent, int slot) {
    one_box box = {0};
    for (size_t axis = 0; axis < 3; axis++) {
        const float lo = parent->planes[2 * axis][slot], hi = parent->planes[2 * axis + 1][slot];
        box.centre[axis] = 0.5F * (lo + hi);
        box.half[axis] = 0.5F * (hi - lo);
        box.size += tree->gains[axis] * box.half[axis];
        box.magnitude += tree->gains[axis] * rp_maxf(-lo, hi);
    }
    return box;
}

/* In a local frame. */
typedef struct box8 {
    vec8 centre, half;
} box8;

RP_INLINE box8 splat_box(const one_box *box) {
    return (box8){vec8_splat_floats(box->centre), vec8_splat_floats(box->half)};
}

RP_INLINE box8 boxes_of(const rp_bvh_node *node) {
    const vec8 lo = low_corners(node), hi = high_corners(node);
    return (box8){vec8_scale(vec8_add(lo, hi), f8_splat(0.5F)), vec8_scale(vec8_sub(hi, lo), f8_splat(0.5F))};
}

/* The slots whose boxes are not empty. The gaps of the others mean nothing. */
RP_INLINE uint32_t filled_slots(const rp_bvh_node *node) {
    return f8_at_most(f8_load(node->planes[0]), f8_load(node->planes[1]));
}

RP_INLINE vec8 to_pair_frame(const rp_pair_tree *tree, vec8 local) {
    const vec8 turned = {plain_dot(vec8_splat_floats(tree->map[0]), local),
                         plain_dot(vec8_splat_floats(tree->map[1]), local),
                         plain_dot(vec8_splat_floats(tree->map[2]), local)};
    return vec8_add(turned, vec8_splat_floats(tree->origin));
}

/* In the pair frame. */
typedef struct triangle8 {
    vec8 a, b, c;
} triangle8;

/* A leaf's triangles in the pair frame, kept in memory so that each can be splatted. */
typedef struct mapped_leaf {
    float a[3][RP_BVH_WIDTH], b[3][RP_BVH_WIDTH], c[3][RP_BVH_WIDTH];
    float magnitudes[RP_BVH_WIDTH]; /* see GAP_ERROR. A triangle may reach beyond its leaf's box */
} mapped_leaf;

RP_INLINE void map_leaf(const rp_pair_tree *tree, const rp_triangle_leaf *leaf, mapped_leaf *mapped) {
    const vec8 corner = vec8_load(leaf->corner), e1 = vec8_load(leaf->edge1), e2 = vec8_load(leaf->edge2);
    vec8_store(mapped->a, to_pair_frame(tree, corner));
    vec8_store(mapped->b, to_pair_frame(tree, vec8_add(corner, e1)));
    vec8_store(mapped->c, to_pair_frame(tree, vec8_add(corner, e2)));
    const vec8 reach = vec8_add(vec8_abs(corner), vec8_upper(vec8_abs(e1), vec8_abs(e2)));
    f8_store(mapped->magnitudes, plain_dot(vec8_splat_floats(tree->gains), reach));
}

RP_INLINE triangle8 triangles_in(const mapped_leaf *leaf) {
    return (triangle8){vec8_load(leaf->a), vec8_load(leaf->b), vec8_load(leaf->c)};
}

RP_INLINE triangle8 splat_triangle(const mapped_leaf *leaf, int slot) {
    return (triangle8){vec8_splat_lane(leaf->a, slot), vec8_splat_lane(leaf->b, slot),
                       vec8_splat_lane(leaf->c, slot)};
}

/* ---- Directions ---- */

/* A vector that is zero, or nearly, comes out shorter than 1. That only lowers a positive gap. */
RP_INLINE vec8 unit_along(vec8 w) {
    return vec8_scale(w, f8_div(f8_splat(1), f8_sqrt(f8_add(plain_dot(w, w), f8_splat(TINY)))));
}

RP_INLINE vec8 unit_normal(const triangle8 *triangle) {
    return unit_along(plain_cross(vec8_sub(triangle->b, triangle->a), vec8_sub(triangle->c, triangle->a)));
}

RP_INLINE vec8 sum_of_corners(const triangle8 *triangle) {
    return vec8_add(vec8_add(triangle->a, triangle->b), triangle->c);
}

RP_INLINE f8 clamp_to_unit(f8 fraction) {
    return f8_min(f8_max(fraction, f8_splat(0)), f8_splat(1));
}

typedef struct edge8 {
    vec8 start, step;
    f8 square, per_square; /* the squared length, and its reciprocal */
} edge8;

RP_INLINE edge8 edge_between(vec8 start, vec8 end) {
    const vec8 step = vec8_sub(end, start);
    const f8 square = plain_dot(step, step);
    return (edge8){start, step, square, f8_div(f8_splat(1), f8_add(square, f8_splat(TINY)))};
}

RP_INLINE void edges_of(const triangle8 *triangle, edge8 edges[3]) {
    edges[0] = edge_between(triangle->a, triangle->b);
    edges[1] = edge_between(triangle->b, triangle->c);
    edges[2] = edge_between(triangle->c, triangle->a);
}

/* The shortest vector among those offered so far. */
typedef struct shortest8 {
    vec8 way;
    f8 square;
} shortest8;

RP_INLINE void offer_way(shortest8 *best, vec8 way) {
    const f8 square = plain_dot(way, way);
    best->way = (vec8){f8_where_at_most(square, best->square, way.x, best->way.x),
                       f8_where_at_most(square, best->square, way.y, best->way.y),
                       f8_where_at_most(square, best->square, way.z, best->way.z)};
    best->square = f8_min(square, best->square);
}

/* About the direction from a point to the nearest of a triangle's edges. */
RP_INLINE vec8 towards_edges(vec8 point, const triangle8 *triangle) {
    edge8 edges[3];
    edges_of(triangle, edges);
    shortest8 best = {.square = f8_splat(INFINITY)};
    for (int i = 0; i < 3; i++) {
        const vec8 offset = vec8_sub(point, edges[i].start);
        const f8 fraction = clamp_to_unit(f8_mul(plain_dot(offset, edges[i].step), edges[i].per_square));
        offer_way(&best, vec8_sub(vec8_scale(edges[i].step, fraction), offset));
    }
    return unit_along(best.way);
}

/* About the shortest vector between two edges. It starts at the point of the first that is nearest to the
 * line of the second, and then goes to the nearest point of each in turn. */
RP_INLINE vec8 way_between(const edge8 *p, const edge8 *q) {
    const vec8 offset = vec8_sub(q->start, p->start);
    const f8 pq = plain_dot(p->step, q->step);
    const f8 along_p = plain_dot(offset, p->step), along_q = plain_dot(offset, q->step);
    const f8 determinant = f8_sub(f8_mul(p->square, q->square), f8_mul(pq, pq));
    const f8 first = clamp_to_unit(
        f8_div(f8_sub(f8_mul(along_p, q->square), f8_mul(along_q, pq)), f8_max(determinant, f8_splat(TINY))));
    const f8 on_q = clamp_to_unit(f8_mul(f8_sub(f8_mul(first, pq), along_q), q->per_square));
    const f8 on_p = clamp_to_unit(f8_mul(f8_add(f8_mul(on_q, pq), along_p), p->per_square));
    return vec8_sub(vec8_add(offset, vec8_scale(q->step, on_q)), vec8_scale(p->step, on_p));
}

/* About the direction in which the edges of two triangles are nearest. */
RP_INLINE vec8 between_edges(const triangle8 *first, const triangle8 *second) {
    edge8 p[3], q[3];
    edges_of(first, p);
    edges_of(second, q);
    shortest8 best = {.square = f8_splat(INFINITY)};
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            offer_way(&best, way_between(&p[i], &q[j]));
    return unit_along(best.way);
}

/* ---- Projections, and their gaps ---- */

typedef struct range8 {
    f8 lo, hi;
} range8;

RP_INLINE f8 gap_between(range8 a, range8 b) {
    return f8_max(f8_sub(b.lo, a.hi), f8_sub(a.lo, b.hi));
}

RP_INLINE range8 range_of(f8 a, f8 b, f8 c) {
    return (range8){f8_min(f8_min(a, b), c), f8_max(f8_max(a, b), c)};
}

RP_INLINE range8 project_triangles(const triangle8 *triangle, vec8 w) {
    return range_of(plain_dot(triangle->a, w), plain_dot(triangle->b, w), plain_dot(triangle->c, w));
}

RP_INLINE f8 triangle_gaps_along(const triangle8 *first, const triangle8 *second, vec8 w) {
    return gap_between(project_triangles(first, w), project_triangles(second, w));
}

/* The largest gap along x, y or z. */
RP_INLINE f8 triangle_gaps_on_axes(const triangle8 *p, const triangle8 *q) {
    const f8 x = gap_between(range_of(p->a.x, p->b.x, p->c.x), range_of(q->a.x, q->b.x, q->c.x));
    const f8 y = gap_between(range_of(p->a.y, p->b.y, p->c.y), range_of(q->a.y, q->b.y, q->c.y));
    const f8 z = gap_between(range_of(p->a.z, p->b.z, p->c.z), range_of(q->a.z, q->b.z, q->c.z));
    return f8_max(f8_max(x, y), z);
}

/* Half the length of the projection along w of a box with these half extents. */
RP_INLINE f8 box_radius(const rp_pair_tree *tree, vec8 half, vec8 w) {
    const vec8 slope = vec8_add(vec8_add(vec8_scale(vec8_splat_floats(tree->map[0]), w.x),
                                         vec8_scale(vec8_splat_floats(tree->map[1]), w.y)),
                                vec8_scale(vec8_splat_floats(tree->map[2]), w.z));
    return plain_dot(vec8_abs(slope), half);
}

/* Between some boxes of the tree `own` and a box of the other: the largest gap along a fixed axis. */
RP_INLINE f8 box_gaps_on_axes(const rp_pair_frame *frame, const rp_pair_tree *own, const box8 *boxes,
                              const rp_pair_tree *other, const one_box *box) {
    /* The single box goes first, with an axis in each lane. */
    float middles[RP_BVH_WIDTH], radii[RP_BVH_WIDTH];
    const box8 single = splat_box(box);
    const vec8 other_slopes = vec8_load(other->slopes);
    const f8 start = f8_sub(f8_load(other->starts), f8_load(own->starts));
    f8_store(middles, f8_add(plain_dot(other_slopes, single.centre), start));
    f8_store(radii, plain_dot(vec8_abs(other_slopes), single.half));

    f8 gaps = f8_splat(-INFINITY);
    for (int axis = 0; axis < frame->axis_count; axis++) {
        const vec8 slope = vec8_splat_lane(own->slopes, axis);
        const f8 apart = f8_abs(f8_sub(plain_dot(slope, boxes->centre), f8_splat(middles[axis])));
        const f8 both_radii = f8_add(plain_dot(vec8_abs(slope), boxes->half), f8_splat(radii[axis]));
        gaps = f8_max(gaps, f8_sub(apart, both_radii));
    }
    return gaps;
}

/* The same along the line through their centres, which is nearly the best direction for distant boxes. */
RP_INLINE f8 box_gaps_between_centres(const rp_pair_tree *own, const box8 *boxes, const rp_pair_tree *other,
                                      const one_box *box) {
    const box8 single = splat_box(box);
    const vec8 way = vec8_sub(to_pair_frame(own, boxes->centre), to_pair_frame(other, single.centre));
    const vec8 w = unit_along(way);
    return f8_sub(plain_dot(way, w),
                  f8_add(box_radius(own, boxes->half, w), box_radius(other, single.half, w)));
}

/* Between some boxes of a tree, whose centres in the pair frame are given, and a triangle. */
RP_INLINE f8 box_triangle_gaps_along(const rp_pair_tree *tree, vec8 centres, vec8 half,
                                     const triangle8 *triangle, vec8 w) {
    const f8 middle = plain_dot(centres, w), radius = box_radius(tree, half, w);
    return gap_between((range8){f8_sub(middle, radius), f8_add(middle, radius)},
                       project_triangles(triangle, w));
}

#endif
