/* Sums of solid angles, over a boundary or a tree of multipoles. Part of each kernel: see kernels.h.
 *
 * These are plain loops over lanes or slots, with no branches, which the compiler vectorises. */
#ifndef RP_ANGLE_SUMS_H
#define RP_ANGLE_SUMS_H

#include "kernels/point_kernel.h"

/* ---- A short boundary ---- */

/* A vertex seen from each lane's point, as the two complex numbers (length + z, x + i y). The phasor of the
 * spherical triangle (+z, a, b) is then the dot product of the conjugate of a's with b's. */
typedef struct spinors {
    _Alignas(64) double length[RP_LANES];
    double real[RP_LANES], x[RP_LANES], y[RP_LANES];
} spinors;

RP_INLINE void find_spinors(const rp_lane_vec *restrict points, const rp_linear *frame, const double *vertex,
                            size_t lanes, spinors *restrict out) {
    const rp_vec at = rp_load(vertex);
    RP_NO_UNROLL
    for (size_t lane = 0; lane < lanes; lane++) {
        const rp_vec to = rp_apply(frame, rp_sub(at, rp_lane(points, (int)lane)));
        const double length = rp_length(to);
        out->length[lane] = length;
        out->real[lane] = length + to.z;
        out->x[lane] = to.x;
        out->y[lane] = to.y;
    }
}

RP_INLINE void add_edge(const spinors *restrict a, const spinors *restrict b, size_t lanes,
                        rp_boundary_sums *restrict sums) {
    RP_NO_UNROLL
    for (size_t lane = 0; lane < lanes; lane++) {
        const rp_phasor z = {a->real[lane] * b->real[lane] +
                                 (a->x[lane] * b->x[lane] + a->y[lane] * b->y[lane]),
                             a->x[lane] * b->y[lane] - a->y[lane] * b->x[lane]};
        const rp_angle_sum sum =
            rp_add_angle((rp_angle_sum){{sums->re[lane], sums->im[lane]}, sums->turns[lane]}, z);
        sums->doubtful[lane] |= rp_is_doubtful(z, a->length[lane] * b->length[lane]);
        sums->re[lane] = sum.product.re;
        sums->im[lane] = sum.product.im;
        sums->turns[lane] = sum.turns;
    }
}

/* An edge mostly starts where the last one ended, so each vertex is seen once. */
RP_INLINE void sum_lanes(const rp_snapshot *snapshot, const rp_shell *shell, rp_linear frame, size_t lanes,
                         rp_boundary_sums *restrict sums) {
    spinors ends[2];
    for (size_t lane = 0; lane < lanes; lane++) {
        sums->re[lane] = 1;
        sums->im[lane] = 0;
        sums->turns[lane] = 0;
        sums->doubtful[lane] = 0;
    }
    for (size_t i = 0; i < shell->boundary_count; i++) {
        const uint32_t *edge = shell->boundary + 2 * i;
        spinors *from = &ends[i % 2], *to = &ends[(i + 1) % 2];
        if (i == 0 || edge[0] != edge[-1])
            find_spinors(&sums->points, &frame, snapshot->vertices + 3 * (size_t)edge[0], lanes, from);
        find_spinors(&sums->points, &frame, snapshot->vertices + 3 * (size_t)edge[1], lanes, to);
        add_edge(from, to, lanes, sums);
    }
}

static void sum_boundary(const rp_snapshot *snapshot, const rp_shell *shell, const rp_linear *frame,
                         size_t count, rp_boundary_sums *restrict sums) {
    if (count <= RP_ROW_LANES)
        sum_lanes(snapshot, shell, *frame, RP_ROW_LANES, sums);
    else
        sum_lanes(snapshot, shell, *frame, RP_LANES, sums);
}

/* ---- Multipoles ---- */

/* What a traversal has added up, with a part for each slot. */
typedef struct slot_sums {
    _Alignas(64) double series[RP_BVH_WIDTH];                       /* solid angles */
    double re[RP_BVH_WIDTH], im[RP_BVH_WIDTH], turns[RP_BVH_WIDTH]; /* an rp_angle_sum of single triangles */
    int64_t left[RP_BVH_WIDTH]; /* the triangles of the latest leaf that were doubtful */
} slot_sums;

/* Where each group of a node is, in units of its reach. With r the offset to its centre and G the metric: */
typedef struct group_offsets {
    _Alignas(32) float square[RP_BVH_WIDTH]; /* r . G r, the square of the distance */
    float scaled[3][RP_BVH_WIDTH];           /* r times the map's determinant */
    float lowered[3][RP_BVH_WIDTH];          /* G r */
} group_offsets;

/* This much is float64, since it cancels. Ten million reaches away a group counts for nothing, and is given
 * no offset, so that float32 stays in range. */
RP_NOINLINE void find_offsets(const rp_multipole_node *restrict node, const rp_linear *restrict metric,
                              const rp_vec *restrict point, double det, group_offsets *restrict out) {
    RP_NO_UNROLL
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const rp_vec centre = {node->centre[0][slot], node->centre[1][slot], node->centre[2][slot]};
        const rp_vec r = rp_scale(rp_sub(centre, *point), node->inverse_reach[slot]),
                     lowered = rp_apply(metric, r);
        const double square = rp_dot(r, lowered), keep = square < 1e14 ? 1 : 0;
        out->square[slot] = (float)rp_min(square, 1e14);
        for (int axis = 0; axis < 3; axis++) {
            out->scaled[axis][slot] = (float)(rp_axis(r, axis) * keep * det);
            out->lowered[axis][slot] = (float)(rp_axis(lowered, axis) * keep);
        }
    }
}

/* Adds the series of the groups that are far enough. An element with area vector n at
 * r + d subtends det n.(r + d) / ((r + d).G(r + d))^(3/2). With p^2 = r.Gr, x = r / p and y = G x, that is
 * det times
 *
 *   n.x / p^2 + (n.d - 3 n.x y.d) / p^3 + (n.x (15/2 (y.d)^2 - 3/2 d.Gd) - 3 n.d y.d) / p^4 + ...
 *
 * `g` is 3/2 G as it multiplies the six products of d. */
RP_NOINLINE void add_series(const rp_multipole_node *restrict node, const group_offsets *restrict at,
                            const float *restrict g, float det, float least_square,
                            slot_sums *restrict sums) {
    RP_NO_UNROLL
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const float k = 1 / sqrtf(rp_maxf(at->square[slot], 1));
        const float y[3] = {at->lowered[0][slot] * k, at->lowered[1][slot] * k, at->lowered[2][slot] * k};
        const float form[6] = {7.5F * y[0] * y[0] - g[0], 7.5F * y[1] * y[1] - g[1],
                               7.5F * y[2] * y[2] - g[2], 15 * y[0] * y[1] - g[3],
                               15 * y[1] * y[2] - g[4],   15 * y[2] * y[0] - g[5]};
        float with_x = 0, without_x = 0;
        for (int i = 0; i < 3; i++) {
            const float(*a)[RP_BVH_WIDTH] = node->first[i], (*b)[RP_BVH_WIDTH] = node->second[i];
            const float first = a[0][slot] * y[0] + a[1][slot] * y[1] + a[2][slot] * y[2];
            const float second = (b[0][slot] * form[0] + b[1][slot] * form[1] + b[2][slot] * form[2]) +
                                 (b[3][slot] * form[3] + b[4][slot] * form[4] + b[5][slot] * form[5]);
            /* The integral of n[i] d[i] y.d. */
            const float trace = b[i][slot] * y[i] + b[3 + i][slot] * y[(i + 1) % 3] +
                                b[3 + (i + 2) % 3][slot] * y[(i + 2) % 3];
            with_x += at->scaled[i][slot] * (node->zeroth[i][slot] + k * (k * second - 3 * first));
            without_x += a[i][slot] - 3 * k * trace;
        }
        sums->series[slot] += at->square[slot] > least_square ? k * k * k * (with_x + det * without_x) : 0;
    }
}

/* The corners of a leaf's triangles, less the point. A slot's weight is 0 if it is unused. */
typedef struct slot_triangles {
    _Alignas(64) double corners[9][RP_BVH_WIDTH];
    double weights[RP_BVH_WIDTH];
} slot_triangles;

RP_INLINE rp_vec corner_of(const slot_triangles *all, const rp_linear *map, size_t corner, int slot) {
    const double(*own)[RP_BVH_WIDTH] = all->corners + 3 * corner;
    return rp_apply(map, (rp_vec){own[0][slot], own[1][slot], own[2][slot]});
}

RP_NOINLINE void add_triangles(const slot_triangles *restrict all, const rp_linear *restrict map,
                               slot_sums *restrict sums) {
    RP_NO_UNROLL
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const rp_vec a = corner_of(all, map, 0, slot), b = corner_of(all, map, 1, slot),
                     c = corner_of(all, map, 2, slot);
        const double la = rp_length(a), lb = rp_length(b), lc = rp_length(c);
        const rp_phasor z = {la * lb * lc + rp_dot(a, b) * lc + rp_dot(b, c) * la + rp_dot(c, a) * lb,
                             rp_dot(a, rp_cross(b, c)) * all->weights[slot]};
        const int64_t left = rp_is_doubtful(z, la * lb * lc);
        const rp_angle_sum sum =
            rp_add_angle((rp_angle_sum){{sums->re[slot], sums->im[slot]}, sums->turns[slot]},
                         (rp_phasor){left ? 1 : z.re, left ? 0 : z.im});
        sums->re[slot] = sum.product.re;
        sums->im[slot] = sum.product.im;
        sums->turns[slot] = sum.turns;
        sums->left[slot] = left;
    }
}

RP_INLINE void add_leaf(const rp_multipole_view *view, const uint32_t rows[RP_BVH_WIDTH], rp_vec point,
                        slot_sums *sums, bool *touches) {
    slot_triangles all;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const bool used = rows[slot] != RP_NONE;
        const uint32_t *corners = view->snapshot->indices + 3 * (size_t)rows[used ? slot : 0];
        for (size_t i = 0; i < 3; i++) {
            /* An unused slot gets one corner three times, which subtends nothing. */
            const rp_vec to =
                rp_sub(rp_load(view->snapshot->vertices + 3 * (size_t)corners[used ? i : 0]), point);
            all.corners[3 * i][slot] = to.x;
            all.corners[3 * i + 1][slot] = to.y;
            all.corners[3 * i + 2][slot] = to.z;
        }
        all.weights[slot] = used ? rp_weight_of(view->shell, rows[slot]) : 0;
    }
    add_triangles(&all, &view->map, sums);
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        if (sums->left[slot] && rows[slot] != RP_NONE) {
            const rp_triangle triangle = rp_triangle_at(view->snapshot, rows[slot]);
            sums->turns[slot] += all.weights[slot] * rp_triangle_turns(&view->map, point, &triangle, touches);
        }
}

static rp_status sum_multipoles(const rp_multipole_view *view, rp_vec point, double *turns, bool *touches) {
    enum { NODES_PER_POLL = 1 << 12 };
    const rp_multipole_node *nodes = view->shell->multipoles;
    const rp_linear metric = rp_metric(&view->map);
    const rp_vec *row = metric.row;
    const float g[6] = {1.5F * (float)row[0].x, 1.5F * (float)row[1].y, 1.5F * (float)row[2].z,
                        3 * (float)row[0].y,    3 * (float)row[1].z,    3 * (float)row[2].x};
    const double det = rp_det(&view->map);
    const float least_square = (float)(view->reach * view->reach);
    slot_sums sums = {.re = {1, 1, 1, 1, 1, 1, 1, 1}};
    uint32_t stack[RP_BVH_STACK_SIZE];
    stack[0] = 0;
    for (size_t count = 1, visited = 1; count > 0; visited++) {
        const rp_multipole_node *node = &nodes[stack[--count]];
        group_offsets offsets;
        find_offsets(node, &metric, &point, det, &offsets);
        add_series(node, &offsets, g, (float)det, least_square, &sums);
        for (uint32_t near =
                 f8_at_most(f8_load(offsets.square), f8_splat(least_square)) & ~none_bits(node->children);
             near; near &= near - 1) {
            const int slot = rp_lowest_bit(near);
            RP_ASSERT(count < RP_BVH_STACK_SIZE);
            if (node->children[slot] & RP_BVH_LEAF)
                add_leaf(view, node->rows[slot], point, &sums, touches);
            else
                stack[count++] = node->children[slot];
        }
        if (visited % NODES_PER_POLL == 0)
            RP_TRY(rp_poll());
    }
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        *turns += sums.series[slot] / (2 * RP_TURN) +
                  rp_total_turns((rp_angle_sum){{sums.re[slot], sums.im[slot]}, sums.turns[slot]});
    return RP_OK;
}

#endif
