/* What both ways of walking a tree share: chiefly, the way from a leaf to float64's decision. Part of each
 * kernel. */
#ifndef RP_TRAVERSAL_H
#define RP_TRAVERSAL_H

#include "cpu/float_rays.h"

/* One tree with the rays aimed at it. `mesh_ref` is NULL for the scene's tree. */
typedef struct traversal {
    float_rays rays;
    rp_ray_batch *batch;
    const rp_bvh *bvh;
    const rp_mesh_ref *mesh_ref;
    uint32_t instance;

    /* A lane with candidates waits, so that float64 can decide for many at once. */
    uint32_t waiting;
    const rp_triangle_leaf *leaves[RP_LANES];
    uint32_t slots[RP_LANES];
} traversal;

static void enter_instance(rp_ray_batch *batch, uint32_t index, uint32_t lanes);

RP_INLINE void prefetch(const rp_bvh *bvh, uint32_t child, bool bottom_level) {
    if (!bottom_level)
        return;
    /* Selects, not branches: which it is cannot be predicted. RP_NONE gives an address that is never read. */
    const uintptr_t is_leaf = -(uintptr_t)(child >> 31),
                    index = (child & ~RP_BVH_LEAF) & -(uintptr_t)(child != RP_NONE);
    const uintptr_t leaf = (uintptr_t)bvh->leaves + index * sizeof(rp_triangle_leaf),
                    node = (uintptr_t)bvh->nodes + index * sizeof(rp_bvh_node);
    const char *start = (const char *)(node ^ ((node ^ leaf) & is_leaf));
    for (size_t line = 0; line < 4; line++)
        RP_PREFETCH(start + 64 * line);
    RP_PREFETCH(start + (256 & is_leaf));
}

RP_INLINE void filter_leaf(traversal *state, int lane, uint32_t index) {
    state->leaves[lane] = &state->bvh->leaves[index];
    state->slots[lane] = candidates_in_leaf(&state->rays, lane, state->leaves[lane]);
    state->waiting |= (uint32_t)(state->slots[lane] != 0) << lane;
}

enum { HALF = RP_LANES / 2 };

typedef struct candidates {
    _Alignas(64) rp_lane_vec corners[3];
    rp_lane_vec positions, normals;
    double t[RP_LANES], u[RP_LANES], v[RP_LANES];
    float side[RP_LANES]; /* 1 for a sure crossing of the front, -1 of the back, else 0 */
} candidates;

/* The usual path of rp_intersect and rp_record, for half of the lanes. Not inlined, or the compiler would
 * lose `restrict` and the vectorising. */
RP_OUTLINE void intersect_half(candidates *restrict all, const float_rays *restrict rays,
                               const rp_ray_batch *restrict batch, const rp_instance *restrict instance,
                               int first) {
    for (int lane = first; lane < first + HALF; lane++) {
        const rp_triangle triangle = {rp_lane(&all->corners[0], lane), rp_lane(&all->corners[1], lane),
                                      rp_lane(&all->corners[2], lane)};
        const rp_estimate estimate = rp_estimate_intersection(rp_lane(&rays->origins, lane),
                                                              rp_lane(&rays->directions, lane), &triangle);
        all->t[lane] = rp_estimated_t(&estimate, batch->lengths[lane]);
        all->u[lane] = estimate.u / estimate.det;
        all->v[lane] = estimate.v / estimate.det;
        const bool inside = rp_surely_inside(&estimate), good = rp_t_is_accurate(&estimate);
        rp_vec normal;
        const bool plain = rp_estimate_normal(&triangle, &normal);
        const rp_surface surface = rp_surface_at(instance, &triangle, normal, all->u[lane], all->v[lane]);
        rp_set_lane(&all->positions, lane, surface.position);
        rp_set_lane(&all->normals, lane, surface.normal);
        all->side[lane] = (float)(inside && good && plain ? copysign(1, estimate.det) : 0);
    }
}

/* Settles each waiting lane's first candidate, where plain float64 can. */
RP_INLINE void resolve_together(traversal *state) {
    rp_ray_batch *batch = state->batch;
    const rp_mesh *mesh = state->mesh_ref->mesh;
    uint32_t rows[RP_LANES];
    candidates all;
    memset(all.corners, 0, sizeof all.corners);
    for (uint32_t lanes = state->waiting; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        rows[lane] = state->leaves[lane]->rows[rp_lowest_bit(state->slots[lane])];
        RP_PREFETCH(mesh->indices + 3 * (size_t)rows[lane] + 1);
    }
    for (uint32_t lanes = state->waiting; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        const rp_triangle triangle = rp_triangle_at(mesh, state->mesh_ref->snapshot->vertices, rows[lane]);
        rp_set_lane(&all.corners[0], lane, triangle.a);
        rp_set_lane(&all.corners[1], lane, triangle.b);
        rp_set_lane(&all.corners[2], lane, triangle.c);
    }
    for (int first = 0; first < RP_LANES; first += HALF)
        if (state->waiting >> first & ((1U << HALF) - 1))
            intersect_half(&all, &state->rays, batch, rp_instance_at(batch->query->scene, state->instance),
                           first);
    for (uint32_t lanes = state->waiting; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        if (all.side[lane] == 0)
            continue;
        state->slots[lane] &= state->slots[lane] - 1;
        const rp_intersection at = {all.t[lane], all.u[lane], all.v[lane], all.side[lane] > 0, false};
        if (at.t >= batch->t_min[lane] && at.t <= batch->t_max[lane] &&
            rp_accept_hit(batch, lane, at, state->instance, state->mesh_ref, rows[lane])) {
            batch->surfaces[lane].position = rp_lane(&all.positions, lane);
            batch->surfaces[lane].normal = rp_lane(&all.normals, lane);
            batch->has_surface |= 1U << lane;
        }
    }
}

RP_OUTLINE void resolve_candidates(traversal *state) {
    rp_ray_batch *batch = state->batch;
    if (count_bits(state->waiting) >= RP_MIN_VECTOR_LANES)
        resolve_together(state);
    for (; state->waiting; state->waiting &= state->waiting - 1) {
        const int lane = rp_lowest_bit(state->waiting);
        for (uint32_t slots = state->slots[lane]; slots; slots &= slots - 1)
            rp_test_triangle(batch, lane, rp_lane(&state->rays.origins, lane),
                             rp_lane(&state->rays.directions, lane), state->instance, state->mesh_ref,
                             state->leaves[lane]->rows[rp_lowest_bit(slots)]);
        state->rays.t_far[lane] = t_far_of(&state->rays, lane, batch->t_max[lane]);
    }
}

RP_INLINE void visit_instance(traversal *state, uint32_t index, uint32_t lanes) {
    enter_instance(state->batch, index, lanes);
    for (; lanes; lanes &= lanes - 1)
        state->rays.t_far[rp_lowest_bit(lanes)] =
            t_far_of(&state->rays, rp_lowest_bit(lanes), state->batch->t_max[rp_lowest_bit(lanes)]);
}

#endif
