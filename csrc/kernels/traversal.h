/* What packet and single-ray traversal share: their state, and what happens at a leaf. Part of each kernel:
 * see kernels.h.
 *
 * In a bottom-level BVH, the float32 test leaves a lane with a few candidate triangles. The lane then waits,
 * so that the float64 test can resolve the candidates of many lanes at once. Functions take `bottom_level` as
 * a constant, so the compiler makes a version of each for either level. */
#ifndef RP_TRAVERSAL_H
#define RP_TRAVERSAL_H

#include "kernels/float_rays.h"

/* A batch's traversal of one BVH. */
typedef struct traversal {
    float_rays rays;
    rp_ray_batch *batch;
    const rp_bvh *bvh;

    /* For the top level: traverses an instance's own BVH with some lanes. */
    void (*enter_instance)(rp_ray_batch *batch, uint32_t instance, uint32_t lanes);

    /* For a bottom level: */
    const rp_mesh_ref *mesh_ref;
    uint32_t instance;
    uint32_t waiting;                         /* the lanes that have candidates */
    const rp_triangle_leaf *leaves[RP_LANES]; /* the leaf that each of those is at */
    uint32_t slots[RP_LANES];                 /* its candidates there, a bit for each slot */
} traversal;

enum { CACHE_LINE_BYTES = 64 };

/* The largest key that sort_hit_children gives to a child that is entered at `distance` or before. */
RP_INLINE uint32_t largest_key_at(float distance) {
    return (rp_float_bits(distance) | (RP_BVH_WIDTH - 1)) + RP_BVH_WIDTH;
}

RP_INLINE void prefetch_lines(const void *start, size_t bytes) {
    for (size_t line = 0; line < bytes; line += CACHE_LINE_BYTES)
        RP_PREFETCH((const char *)start + line);
}

/* The float32 test of some lanes against a leaf. Those for which it leaves candidates wait. */
RP_INLINE void filter_leaf(traversal *state, uint32_t lanes, uint32_t index) {
    RP_ASSERT(!(state->waiting & lanes));
    const rp_triangle_leaf *leaf = rp_leaf_at(state->bvh, index);
    const leaf_terms terms = terms_of(leaf);
    if (state->batch->profiled)
        state->batch->triangles_tested += (uint64_t)(count_bits(lanes) * count_bits(terms.used & ALL_SLOTS));
    uint32_t waiting = 0;
    for (; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        const uint32_t slots = candidates_in_leaf(&state->rays, lane, &terms);
        state->leaves[lane] = leaf;
        state->slots[lane] = slots;
        waiting |= (uint32_t)(slots != 0) << lane;
    }
    state->waiting |= waiting;
}

enum { HALF = RP_LANES / 2 };

/* What the float64 estimate says of each lane's triangle in the batch's `corners`. */
typedef struct candidates {
    _Alignas(64) rp_lane_vec positions, normals;
    double t[RP_LANES], u[RP_LANES], v[RP_LANES];
    float side[RP_LANES]; /* 1 for a certain hit on the front, -1 on the back, and 0 if it is not certain */
} candidates;

/* The fast path of rp_intersect for one lane, and with `with_surface` that of rp_record too. */
RP_INLINE void intersect_lane(candidates *restrict all, const float_rays *restrict rays,
                              const rp_ray_batch *restrict batch, const rp_instance *restrict instance,
                              int lane, bool with_surface) {
    const rp_triangle triangle = {rp_lane(&batch->corners[0], lane), rp_lane(&batch->corners[1], lane),
                                  rp_lane(&batch->corners[2], lane)};
    const rp_estimate estimate =
        rp_estimate_intersection(rp_lane(&rays->origins, lane), rp_lane(&rays->directions, lane), &triangle);
    all->t[lane] = rp_estimated_t(&estimate, batch->lengths[lane]);
    all->u[lane] = estimate.u / estimate.det;
    all->v[lane] = estimate.v / estimate.det;
    const bool inside = rp_surely_inside(&estimate), accurate = rp_t_is_accurate(&estimate);
    bool has_normal = true;
    if (with_surface) {
        rp_vec normal;
        has_normal = rp_estimate_normal(&triangle, &normal);
        const rp_surface surface = rp_surface_at(instance, &triangle, normal, all->u[lane], all->v[lane]);
        rp_set_lane(&all->positions, lane, surface.position);
        rp_set_lane(&all->normals, lane, surface.normal);
    }
    all->side[lane] = (float)(inside && accurate && has_normal ? copysign(1, estimate.det) : 0);
}

/* If this were inlined, the compiler would forget `restrict`, and no longer vectorise the loops. */
RP_NOINLINE void intersect_half(candidates *restrict all, const float_rays *restrict rays,
                                const rp_ray_batch *restrict batch, const rp_instance *restrict instance,
                                int first) {
    if (batch->wants_surface)
        for (int lane = first; lane < first + HALF; lane++)
            intersect_lane(all, rays, batch, instance, lane, true);
    else
        for (int lane = first; lane < first + HALF; lane++)
            intersect_lane(all, rays, batch, instance, lane, false);
}

/* Resolves each waiting lane's first candidate, if it is a certain hit. Any other stays in `slots`, and its
 * lane waits on. */
RP_INLINE void resolve_together(traversal *state) {
    rp_ray_batch *batch = state->batch;
    const rp_mesh *mesh = state->mesh_ref->mesh;
    uint32_t rows[RP_LANES], resolved = 0;
    candidates all;
    if (!batch->has_corners)
        memset(batch->corners, 0, sizeof batch->corners);
    batch->has_corners = true;
    for (uint32_t lanes = state->waiting; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        rows[lane] = state->leaves[lane]->rows[rp_lowest_bit(state->slots[lane])];
        RP_PREFETCH(mesh->indices + 3 * (size_t)rows[lane] + 1);
    }
    for (uint32_t lanes = state->waiting; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        const rp_triangle triangle = rp_triangle_at(state->mesh_ref->snapshot, rows[lane]);
        rp_set_lane(&batch->corners[0], lane, triangle.a);
        rp_set_lane(&batch->corners[1], lane, triangle.b);
        rp_set_lane(&batch->corners[2], lane, triangle.c);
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
        resolved |= (uint32_t)(state->slots[lane] == 0) << lane;
        const rp_intersection at = {all.t[lane], all.u[lane], all.v[lane], all.side[lane] > 0, 0};
        const bool in_range = at.t >= batch->t_min[lane] && at.t <= batch->t_max[lane];
        if (!in_range)
            continue;
        const bool accepted = rp_accept_hit(batch, lane, at, state->instance, state->mesh_ref, rows[lane]);
        if (accepted && batch->wants_surface) {
            batch->surfaces[lane].position = rp_lane(&all.positions, lane);
            batch->surfaces[lane].normal = rp_lane(&all.normals, lane);
            batch->has_surface |= 1U << lane;
        }
    }
    state->waiting &= ~resolved;
}

/* Updates s_max in every lane. It is only for when at least RP_MIN_VECTOR_LANES lanes are in use, since then
 * all lanes were converted to float32. If this were inlined, the loop would not be vectorised. */
RP_NOINLINE void shorten_all(float_rays *restrict rays, const rp_ray_batch *restrict batch) {
    for (int lane = 0; lane < RP_LANES; lane++)
        rays->s_max[lane] = s_max_of(rays, lane, batch->t_max[lane]);
}

/* Runs the float64 test on every candidate, and shortens the rays that hit. No lane waits afterwards. */
RP_NOINLINE void resolve_candidates(traversal *state) {
    rp_ray_batch *batch = state->batch;
    const bool many = count_bits(state->waiting) >= RP_MIN_VECTOR_LANES;
    /* A ray that leaves a surface needs the further test in rp_test_triangle. */
    if (many && !batch->query->leave)
        resolve_together(state);
    for (uint32_t lanes = state->waiting; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        for (uint32_t slots = state->slots[lane]; slots; slots &= slots - 1)
            rp_test_triangle(batch, lane, rp_lane(&state->rays.origins, lane),
                             rp_lane(&state->rays.directions, lane), state->instance, state->mesh_ref,
                             state->leaves[lane]->rows[rp_lowest_bit(slots)]);
        if (!many)
            state->rays.s_max[lane] = s_max_of(&state->rays, lane, batch->t_max[lane]);
    }
    if (many)
        shorten_all(&state->rays, batch);
    state->waiting = 0;
}

/* Takes some lanes through an instance, and shortens those that hit it. */
RP_INLINE void visit_instance(traversal *state, uint32_t index, uint32_t lanes) {
    state->enter_instance(state->batch, index, lanes);
    for (; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        state->rays.s_max[lane] = s_max_of(&state->rays, lane, state->batch->t_max[lane]);
    }
}

#endif
