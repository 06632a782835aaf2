/* Takes a batch through the top-level BVH, and through the bottom-level BVH of each instance that it reaches.
 * Part of each kernel: see kernels.h.
 *
 * The top level tests the world ray, and the triangle test takes that ray rounded into object space. The
 * float32 margins cover the difference as long as a transform's condition number is below about 1e8. */
#ifndef RP_TWO_LEVEL_H
#define RP_TWO_LEVEL_H

#include "kernels/load.h"
#include "kernels/lone_ray.h"
#include "kernels/packet.h"
#include "kernels/single_ray.h"
#include "scene/instance_scan.h"

enum {
    MIN_PACKET_RAYS = 8,     /* fewer are faster as single rays */
    MIN_INTERLEAVED_RAYS = 3 /* fewer are faster one after another */
};

/* Sorts the lanes by octant. Those of one octant go as a packet if they are coherent, and the rest singly. */
RP_INLINE void traverse_bvh(traversal *state, uint32_t lanes, bool bottom_level) {
    const float_rays *rays = &state->rays;
    uint32_t alone = lanes;
    state->waiting = 0;
    if (count_bits(lanes) >= MIN_PACKET_RAYS) {
        const uint32_t rising[3] = {lanes_at_least(rays->direction[0], 0),
                                    lanes_at_least(rays->direction[1], 0),
                                    lanes_at_least(rays->direction[2], 0)};
        while (count_bits(lanes) >= MIN_PACKET_RAYS) {
            const octant signs = octant_of(rays, rp_lowest_bit(lanes));
            uint32_t alike = lanes;
            for (int axis = 0; axis < 3; axis++)
                alike &= signs.near[axis] & 1 ? ~rising[axis] : rising[axis];
            lanes &= ~alike;
            packet_bounds bounds;
            if (count_bits(alike) >= MIN_PACKET_RAYS && bound_packet(rays, &signs, alike, &bounds)) {
                traverse_packet(state, alike, &signs, &bounds, bottom_level);
                alone &= ~alike;
            }
        }
    }
    if (count_bits(alone) >= MIN_INTERLEAVED_RAYS)
        traverse_single_rays(state, alone, bottom_level);
    else
        for (; alone; alone &= alone - 1)
            traverse_lone_ray(state, rp_lowest_bit(alone), bottom_level);
}

/* `instance` is NULL for the top level, whose rays stay in the world. */
RP_INLINE void convert_lane(float_rays *restrict rays, const rp_ray_batch *restrict batch, int lane,
                            const rp_local_frame *frame, const rp_instance *instance) {
    rp_vec origin = rp_lane(&batch->origins, lane), direction = rp_lane(&batch->directions, lane);
    if (instance) {
        origin = rp_origin_to_object(instance, origin);
        direction = rp_direction_to_object(instance, direction);
        rp_set_lane(&rays->origins, lane, origin);
        rp_set_lane(&rays->directions, lane, direction);
    }
    convert_ray(rays, batch, lane, frame, origin, direction);
}

/* If this were inlined, the compiler would forget `restrict`, and no longer vectorise the loops. */
RP_NOINLINE void convert_all(float_rays *restrict rays, const rp_ray_batch *restrict batch,
                             const rp_local_frame *restrict frame, const rp_instance *restrict instance) {
    if (instance)
        for (int lane = 0; lane < RP_LANES; lane++)
            convert_lane(rays, batch, lane, frame, instance);
    else
        for (int lane = 0; lane < RP_LANES; lane++)
            convert_lane(rays, batch, lane, frame, NULL);
}

/* Converts the rays of `lanes` to the BVH's frame, and returns those that come near enough to hit anything.
 */
RP_INLINE uint32_t convert_lanes(traversal *state, uint32_t lanes, const rp_instance *instance) {
    if (count_bits(lanes) >= RP_MIN_VECTOR_LANES) {
        convert_all(&state->rays, state->batch, &state->bvh->frame, instance);
        return lanes & lanes_at_least(state->rays.s_max, 0);
    }
    uint32_t near = 0;
    for (; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        convert_lane(&state->rays, state->batch, lane, &state->bvh->frame, instance);
        near |= (uint32_t)(state->rays.s_max[lane] >= 0) << lane;
    }
    return near;
}

static void enter_instance(rp_ray_batch *batch, uint32_t index, uint32_t lanes) {
    const rp_instance *instance = rp_instance_at(batch->query->scene, index);
    if (!rp_batch_wants(batch, instance))
        return;
    traversal state;
    state.batch = batch;
    state.bvh = instance->mesh_ref->snapshot->bvh;
    RP_ASSERT(state.bvh);
    state.mesh_ref = instance->mesh_ref;
    state.instance = index;
    traverse_bvh(&state, convert_lanes(&state, lanes, instance), true);
}

/* False if the line of every lane passes a world box by. */
RP_NOINLINE bool any_line_meets(const rp_ray_batch *restrict batch, rp_box box) {
    int64_t passing = 0;
    for (int lane = 0; lane < RP_LANES; lane++)
        passing += rp_line_passes_by(rp_lane(&batch->origins, lane), rp_lane(&batch->directions, lane), box);
    return passing < RP_LANES;
}

static void trace_batch(rp_ray_batch *batch) {
    const rp_scene *scene = batch->query->scene;
    const rp_shortlist *shortlist = batch->query->shortlist;
    if (shortlist) { /* the query is this one batch, so its rays are the lanes */
        for (size_t i = 0; i < shortlist->count; i++)
            enter_instance(batch, shortlist->instances[i], shortlist->rays[i] & batch->active);
        return;
    }
    RP_ASSERT(scene->owner->bvh_version == scene->version);
    if (count_bits(batch->active) >= RP_MIN_VECTOR_LANES && !any_line_meets(batch, scene->box))
        return;
    if (rp_skips_top_level(scene)) {
        for (uint32_t index = 0; index < scene->instances.count; index++)
            enter_instance(batch, index, batch->active);
        return;
    }
    traversal state;
    state.batch = batch;
    state.bvh = scene->owner->bvh;
    state.enter_instance = enter_instance;
    traverse_bvh(&state, convert_lanes(&state, batch->active, NULL), false);
}

static void record_batch(const rp_ray_batch *batch, size_t count) {
    rp_record_batch(batch, count);
}

#endif
