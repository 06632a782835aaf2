/* Draws a leaf's triangles into a tile filter. Part of each kernel: see kernels.h.
 *
 * The edge functions are homogeneous (Olano and Greer, 1997), so a triangle that reaches behind the eye needs
 * no clipping. With a corner a and edges e1 and e2 in (X, Y, W), and p = (x, y, 1) for a pixel, the undivided
 * weights are u = (e2 x a) . p and v = (a x e1) . p, and their sum with the third is (e1 x e2) . p.
 *
 * In the error bounds below, f = 2^-24 is the relative error of one float32 rounding. A mapped corner is off
 * by 6 f of its size, and a mapped edge by 5 f: one rounding each in the leaf and in the map, and the rest in
 * the products and sums. */
#ifndef RP_TILE_TRIANGLES_H
#define RP_TILE_TRIANGLES_H

#include "kernels/tile_filter.h"
#include "kernels/traversal.h"

/* Of the size of a corner plus that of its edges. It leaves 4 f for the sum and the division by W, and twice
 * that to spare. */
#define MAPPED_ERROR 0x1p-20F
#define UNDERFLOW_ERROR 1e-36F
/* Stands for the closeness of what may reach the eye. */
#define MAX_CLOSENESS 1e37F

/* Columns and rows of a tile's pixels, inclusive. */
typedef struct pixel_range {
    uint8_t x0, y0, x1, y1;
} pixel_range;

/* The same for eight boxes or triangles. Each number is in the low bits of a float: see whole_number. */
typedef struct pixel_ranges {
    float x0[8], y0[8], x1[8], y1[8];
} pixel_ranges;

/* Adding this to a small float rounds it to a whole number, and leaves that in the low bits. */
#define ROUNDING_SHIFT 0x1.8p23F

RP_INLINE uint8_t whole_number(float shifted) {
    return (uint8_t)rp_float_bits(shifted);
}

RP_INLINE pixel_range range_at(const pixel_ranges *ranges, uint32_t slot) {
    return (pixel_range){whole_number(ranges->x0[slot]), whole_number(ranges->y0[slot]),
                         whole_number(ranges->x1[slot]), whole_number(ranges->y1[slot])};
}

/* Finds the first and the last of `count` pixels that may lie from `low` to `high`, which are measured from
 * the tile's centre. A slot that is not in `bounded` gets them all. Returns the slots that have any. */
RP_INLINE uint32_t find_pixels(f8 low, f8 high, uint32_t bounded, int32_t count, float *firsts,
                               float *lasts) {
    const f8 start = f8_splat(0), end = f8_splat((float)(count - 1)), shift = f8_splat(ROUNDING_SHIFT);
    const f8 from = f8_max(f8_add(low, f8_splat(RP_FILTER_RADIUS + 0.499F)), start);
    const f8 to = f8_min(f8_add(high, f8_splat(RP_FILTER_RADIUS - 0.499F)), end);
    const f8 first = f8_add(f8_select(bounded, from, start), shift),
             last = f8_add(f8_select(bounded, to, end), shift);
    f8_store(firsts, first);
    f8_store(lasts, last);
    return f8_at_most(first, last);
}

RP_INLINE f8 map_vector(const float row[4], vec8 a) {
    return vec8_dot((vec8){f8_splat(row[0]), f8_splat(row[1]), f8_splat(row[2])}, a);
}

RP_INLINE f8 map_point(const float row[4], vec8 a) {
    return f8_add(map_vector(row, a), f8_splat(row[3]));
}

/* A corner or an edge of eight triangles, under a tile's map. */
typedef struct mapped {
    vec8 at; /* X, Y and W */
    f8 q, size, w_size, q_size;
} mapped;

RP_INLINE mapped map_edge(const rp_tile_map *map, vec8 edge) {
    const vec8 magnitude = vec8_abs(edge);
    return (mapped){{map_vector(map->x, edge), map_vector(map->y, edge), map_vector(map->w, edge)},
                    map_vector(map->q, edge),
                    map_vector(map->size, magnitude),
                    map_vector(map->w_size, magnitude),
                    map_vector(map->q_size, magnitude)};
}

RP_INLINE mapped map_corner(const rp_tile_map *map, vec8 corner) {
    const vec8 magnitude = vec8_abs(corner);
    return (mapped){{map_point(map->x, corner), map_point(map->y, corner), map_point(map->w, corner)},
                    map_point(map->q, corner),
                    map_point(map->size, magnitude),
                    map_point(map->w_size, magnitude),
                    map_point(map->q_size, magnitude)};
}

/* A bound of X - x W and of Y - y W over the tile. */
RP_INLINE f8 reach_of(vec8 a) {
    return f8_mul_add(f8_abs(a.z), f8_splat(RP_FILTER_RADIUS), f8_max(f8_abs(a.x), f8_abs(a.y)));
}

RP_INLINE f8 mapped_error(f8 corner_size, f8 first_size, f8 second_size) {
    return f8_mul_add(f8_add(corner_size, f8_add(first_size, second_size)), f8_splat(MAPPED_ERROR),
                      f8_splat(UNDERFLOW_ERROR));
}

/* What the loop over pixels needs of a leaf's triangles. A function of the pixel is its factors on x and y,
 * and then a constant. */
typedef struct leaf_setup {
    float weights[3][3][8]; /* undivided, and signed so that they are positive inside the triangle */
    float weight_errors[8];
    float closeness[3][8];   /* an upper bound */
    float most_closeness[8]; /* another one, of the whole triangle */
    pixel_ranges ranges;
    uint32_t edge_on; /* the slots for which the weights may have the wrong sign */
} leaf_setup;

/* The least and the greatest of X / W, or of Y / W, among three corners. */
RP_INLINE void bound_axis(f8 corner, f8 e1, f8 e2, const f8 per_w[3], f8 error, f8 *low, f8 *high) {
    const f8 values[3] = {corner, f8_add(corner, e1), f8_add(corner, e2)};
    *low = f8_splat(INFINITY);
    *high = f8_splat(-INFINITY);
    for (int i = 0; i < 3; i++) {
        *low = f8_min(*low, f8_mul(f8_sub(values[i], error), per_w[i]));
        *high = f8_max(*high, f8_mul(f8_add(values[i], error), per_w[i]));
    }
}

/* Sets the ranges and most_closeness, and returns the slots that may cover a pixel. */
RP_INLINE uint32_t bound_triangles_in_tile(const rp_tile_filter *filter, const mapped *a, const mapped *e1,
                                           const mapped *e2, leaf_setup *setup) {
    const f8 zero = f8_splat(0), one = f8_splat(1);
    const f8 w[3] = {a->at.z, f8_add(a->at.z, e1->at.z), f8_add(a->at.z, e2->at.z)};
    const f8 w_error = mapped_error(a->w_size, e1->w_size, e2->w_size);
    const f8 least_w = f8_sub(f8_min(w[0], f8_min(w[1], w[2])), w_error);
    const f8 most_w = f8_add(f8_max(w[0], f8_max(w[1], w[2])), w_error);
    const uint32_t before_eye = f8_at_most(f8_splat(UNDERFLOW_ERROR), least_w);

    const f8 most_q = f8_add(f8_add(a->q, f8_max(f8_max(e1->q, e2->q), zero)),
                             mapped_error(a->q_size, e1->q_size, e2->q_size));
    const f8 limit = f8_splat(MAX_CLOSENESS);
    f8_store(setup->most_closeness, f8_select(before_eye, f8_min(f8_div(most_q, least_w), limit), limit));

    const f8 per_w[3] = {f8_div(one, w[0]), f8_div(one, w[1]), f8_div(one, w[2])};
    const f8 error = mapped_error(a->size, e1->size, e2->size);
    f8 left, right, top, bottom;
    bound_axis(a->at.x, e1->at.x, e2->at.x, per_w, error, &left, &right);
    bound_axis(a->at.y, e1->at.y, e2->at.y, per_w, error, &top, &bottom);
    return f8_at_most(zero, most_w) &
           find_pixels(left, right, before_eye, filter->width, setup->ranges.x0, setup->ranges.x1) &
           find_pixels(top, bottom, before_eye, filter->height, setup->ranges.y0, setup->ranges.y1);
}

/* At a pixel, a weight is a determinant of 2 x 2, of numbers within the reaches. The corner's error adds 6 f
 * of its size times the edges' reach to each of the two terms. The edges' errors add 5 f of their size times
 * the corner's reach, and so do 9 roundings on the way to a pixel's value. The constants are a little higher.
 */
RP_INLINE f8 weight_error(const mapped *a, const mapped *e1, const mapped *e2) {
    const f8 edges_reach = f8_add(reach_of(e1->at), reach_of(e2->at)),
             edges_size = f8_add(e1->size, e2->size);
    const f8 corners_reach =
        f8_add(f8_add(reach_of(a->at), edges_reach), mapped_error(a->size, e1->size, e2->size));
    const f8 of_corner = f8_mul(f8_mul(a->size, edges_reach), f8_splat(2 * 7 * 0x1p-24F));
    const f8 of_edges = f8_mul(f8_mul(corners_reach, edges_size), f8_splat(2 * 16 * 0x1p-24F));
    return f8_add(f8_add(of_corner, of_edges), f8_splat(UNDERFLOW_ERROR));
}

/* Each of the determinant's six terms has 16 f from its factors, and takes 5 roundings. */
RP_INLINE f8 determinant_error(const mapped *a, const mapped *e1, const mapped *e2) {
    const f8 edges = f8_mul_add(e1->size, e2->w_size, f8_mul(e1->w_size, e2->size));
    const f8 terms = f8_mul_add(a->size, edges, f8_mul(a->w_size, f8_mul(e1->size, e2->size)));
    return f8_mul_add(terms, f8_splat(2 * 24 * 0x1p-24F), f8_splat(UNDERFLOW_ERROR));
}

RP_INLINE vec8 vec8_scale_add(vec8 a, f8 k, vec8 b) {
    return (vec8){f8_mul_add(a.x, k, b.x), f8_mul_add(a.y, k, b.y), f8_mul_add(a.z, k, b.z)};
}

/* The closeness at a pixel is (Q of the corner * the weights' sum + Q of e1 * u + Q of e2 * v) / determinant.
 * That sum is at most twice the product of the edges' sizes. It is off by 16 f of that, the Qs by 6 f of
 * their sizes, and the rest takes 8 roundings. */
RP_INLINE f8 numerator_error(const mapped *a, const mapped *e1, const mapped *e2, f8 of_weights) {
    const f8 q_size = f8_add(a->q_size, f8_add(e1->q_size, e2->q_size));
    const f8 of_sum = f8_mul(f8_mul(e1->size, e2->size), f8_mul(q_size, f8_splat(2 * 32 * 0x1p-24F)));
    const f8 edges_q_size = f8_add(e1->q_size, e2->q_size);
    return f8_add(f8_mul_add(f8_add(edges_q_size, edges_q_size), of_weights, of_sum),
                  f8_splat(UNDERFLOW_ERROR));
}

/* Sets the weights and the closeness. */
RP_INLINE void set_up_planes(const mapped *a, const mapped *e1, const mapped *e2, leaf_setup *setup) {
    const f8 zero = f8_splat(0), minus_one = f8_splat(-1);
    const vec8 normal = vec8_cross(e1->at, e2->at);
    const f8 determinant = vec8_dot(a->at, normal), magnitude = f8_abs(determinant);
    const f8 sign = f8_where_at_most(determinant, zero, minus_one, f8_splat(1));
    const vec8 sum = vec8_scale(normal, sign), u = vec8_scale(vec8_cross(e2->at, a->at), sign),
               v = vec8_scale(vec8_cross(a->at, e1->at), sign);
    const f8 error = weight_error(a, e1, e2);
    vec8_store(setup->weights[0], u);
    vec8_store(setup->weights[1], v);
    vec8_store(setup->weights[2], vec8_scale_add(v, minus_one, vec8_scale_add(u, minus_one, sum)));
    f8_store(setup->weight_errors, error);

    /* Dividing by the least that the determinant can be makes the closeness an upper bound. */
    const f8 doubt = determinant_error(a, e1, e2);
    setup->edge_on = f8_at_most(magnitude, f8_add(doubt, doubt));
    const f8 per_determinant =
        f8_select(setup->edge_on, zero, f8_div(f8_splat(1 + 0x1p-21F), f8_sub(magnitude, doubt)));
    vec8 closeness = vec8_scale_add(v, e2->q, vec8_scale_add(u, e1->q, vec8_scale(sum, a->q)));
    closeness.z = f8_add(closeness.z, numerator_error(a, e1, e2, error));
    closeness = vec8_scale(closeness, per_determinant);
    closeness.z = f8_select(setup->edge_on, f8_splat(MAX_CLOSENESS), closeness.z);
    vec8_store(setup->closeness, closeness);
}

/* A block's pixels, from its first. */
static const float BLOCK_X[RP_BLOCK_PIXELS] = {0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3};
static const float BLOCK_Y[RP_BLOCK_PIXELS] = {0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3};

/* A function of the pixel, in every lane. */
typedef struct plane {
    wide x, y, constant;
} plane;

RP_INLINE plane plane_at(const float rows[3][8], int slot, float sign, float error) {
    return (plane){wide_splat(sign * rows[0][slot]), wide_splat(sign * rows[1][slot]),
                   wide_splat(sign * rows[2][slot] + error)};
}

RP_INLINE wide value_of(plane function, wide x, wide y) {
    return wide_mul_add(function.x, x, wide_mul_add(function.y, y, function.constant));
}

/* `sign` is -1 to draw an edge-on triangle from its other side. Returns how many blocks that took. */
RP_INLINE size_t draw_triangle(rp_tile_filter *filter, const leaf_setup *setup, int slot, float sign,
                               float id) {
    const pixel_range range = range_at(&setup->ranges, (uint32_t)slot);
    const float error = setup->weight_errors[slot];
    const plane u = plane_at(setup->weights[0], slot, sign, error),
                v = plane_at(setup->weights[1], slot, sign, error),
                w = plane_at(setup->weights[2], slot, sign, error),
                closeness = plane_at(setup->closeness, slot, 1, 0);
    const wide zero = wide_splat(0), most = wide_splat(setup->most_closeness[slot]), ids = wide_splat(id);

    /* One loop over the blocks, since its end is hard to predict, and two would be so twice as often. */
    const int left = range.x0 & -RP_BLOCK_SIDE, top = range.y0 & -RP_BLOCK_SIDE;
    const int blocks = ((range.x1 - left) / RP_BLOCK_SIDE + 1) * ((range.y1 - top) / RP_BLOCK_SIDE + 1);
    for (int block = 0, column = left, row = top; block < blocks; block++) {
        for (int lane = 0; lane < RP_BLOCK_PIXELS; lane += RP_WIDE_LANES) {
            const int at = row * RP_FILTER_SIDE + column * RP_BLOCK_SIDE + lane;
            const wide x =
                wide_add(wide_load(BLOCK_X + lane), wide_splat((float)(column - RP_FILTER_RADIUS)));
            const wide y = wide_add(wide_load(BLOCK_Y + lane), wide_splat((float)(row - RP_FILTER_RADIUS)));
            const wide least = wide_min(value_of(u, x, y), wide_min(value_of(v, x, y), value_of(w, x, y)));
            const wide own = wide_where_at_most(zero, least, wide_min(value_of(closeness, x, y), most), zero);
            const wide nearest = wide_load(filter->nearest + at);
            wide_store(filter->next + at, wide_max(wide_load(filter->next + at), wide_min(nearest, own)));
            wide_store(filter->winners + at,
                       wide_where_at_most(own, nearest, wide_load(filter->winners + at), ids));
            wide_store(filter->nearest + at, wide_max(nearest, own));
        }
        const bool wraps = column + RP_BLOCK_SIDE > range.x1;
        column = wraps ? left : column + RP_BLOCK_SIDE;
        row += wraps ? RP_BLOCK_SIDE : 0;
    }
    return (size_t)blocks;
}

/* The float64 test will need the corners of most triangles that are drawn, and they lie scattered. So this
 * starts to fetch the indices of the latest leaf, and the vertices of an earlier one, whose indices are in.
 */
RP_INLINE void prefetch_corners(const rp_tile_filter *filter) {
    enum { LEAVES_BEHIND = 3 };
    const rp_drawn_leaf *latest = &filter->leaves[filter->leaf_count - 1];
    for (uint32_t slots = latest->slots; slots; slots &= slots - 1)
        RP_PREFETCH(latest->snapshot->indices + 3 * (size_t)latest->leaf->rows[rp_lowest_bit(slots)] + 1);
    if (filter->leaf_count <= LEAVES_BEHIND)
        return;
    const rp_drawn_leaf *earlier = latest - LEAVES_BEHIND;
    for (uint32_t slots = earlier->slots; slots; slots &= slots - 1) {
        const uint32_t *corners =
            earlier->snapshot->indices + 3 * (size_t)earlier->leaf->rows[rp_lowest_bit(slots)];
        for (int i = 0; i < 3; i++)
            RP_PREFETCH(earlier->snapshot->vertices + 3 * (size_t)corners[i] + 1);
    }
}

/* There must be room in filter->leaves. Returns how many blocks were drawn. */
RP_INLINE size_t draw_leaf(rp_tile_filter *filter, const rp_tile_map *map, const rp_triangle_leaf *leaf,
                           uint32_t instance) {
    const mapped a = map_corner(map, vec8_load(leaf->corner));
    const mapped e1 = map_edge(map, vec8_load(leaf->edge1)), e2 = map_edge(map, vec8_load(leaf->edge2));
    leaf_setup setup;
    uint32_t slots = bound_triangles_in_tile(filter, &a, &e1, &e2, &setup) & ~top_bits(leaf->rows);
    if (!slots)
        return 0;
    set_up_planes(&a, &e1, &e2, &setup);
    RP_ASSERT(filter->leaf_count < RP_MAX_DRAWN_LEAVES);
    const int first_id = RP_BVH_WIDTH * (int)filter->leaf_count;
    filter->leaves[filter->leaf_count++] = (rp_drawn_leaf){
        leaf, rp_instance_at(filter->query->scene, instance)->mesh_ref->snapshot, instance, slots};
    prefetch_corners(filter);
    size_t blocks = 0;
    for (uint32_t rest = slots; rest; rest &= rest - 1)
        blocks +=
            draw_triangle(filter, &setup, rp_lowest_bit(rest), 1, (float)(first_id + rp_lowest_bit(rest)));
    for (slots &= setup.edge_on; slots; slots &= slots - 1)
        blocks +=
            draw_triangle(filter, &setup, rp_lowest_bit(slots), -1, (float)(first_id + rp_lowest_bit(slots)));
    return blocks;
}

#endif
