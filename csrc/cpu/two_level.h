/* Takes a block of rays through the two-level tree. Part of each kernel: a simd_*.h comes first. */
#ifndef RP_TWO_LEVEL_H
#define RP_TWO_LEVEL_H

#include "cpu/load.h"
#include "cpu/packet.h"
#include "cpu/single_ray.h"

enum { MIN_BUNDLE = 8 }; /* fewer rays are not worth bundling */

RP_INLINE void walk_tree(walk *way, uint32_t lanes, bool in_mesh) {
    const packet *rays = &way->rays;
    uint32_t alone = lanes;
    way->waiting = 0;
    if (count_bits(lanes) >= MIN_BUNDLE) {
        const uint32_t rising[3] = {lanes_from(rays->direction[0], 0), lanes_from(rays->direction[1], 0),
                                    lanes_from(rays->direction[2], 0)};
        while (count_bits(lanes) >= MIN_BUNDLE) {
            const octant sides = octant_of(rays, rp_lowest_bit(lanes));
            uint32_t alike = lanes;
            for (int axis = 0; axis < 3; axis++)
                alike &= sides.near[axis] & 1 ? ~rising[axis] : rising[axis];
            lanes &= ~alike;
            bundle bounds;
            if (count_bits(alike) >= MIN_BUNDLE && bound_bundle(rays, &sides, alike, &bounds)) {
                walk_together(way, alike, &sides, &bounds, in_mesh);
                alone &= ~alike;
            }
        }
    }
    if (alone)
        walk_apart(way, alone, in_mesh);
}

RP_INLINE void aim_lane(packet *restrict rays, const rp_block *restrict block, int lane,
                        const rp_frame *frame, const rp_object *object) {
    rp_vec origin = rp_lane(&block->origins, lane), direction = rp_lane(&block->directions, lane);
    if (object) {
        origin = rp_origin_in(object, origin);
        direction = rp_direction_in(object, direction);
        rp_set_lane(&rays->origins, lane, origin);
        rp_set_lane(&rays->directions, lane, direction);
    }
    aim(rays, block, lane, frame, origin, direction);
}

/* Not inlined, or the compiler would lose `restrict` and with it the vectorising. */
RP_OUTLINE void aim_all(packet *restrict rays, const rp_block *restrict block, const rp_frame *restrict frame,
                        const rp_object *restrict object) {
    if (object)
        for (int lane = 0; lane < RP_LANES; lane++)
            aim_lane(rays, block, lane, frame, object);
    else
        for (int lane = 0; lane < RP_LANES; lane++)
            aim_lane(rays, block, lane, frame, NULL);
}

/* Returns those of `lanes` that come near the tree. Fewer than RP_MIN_VECTOR_LANES leave the other lanes
 * unset.
 */
RP_INLINE uint32_t aim_lanes(walk *way, uint32_t lanes, const rp_object *object) {
    if (count_bits(lanes) >= RP_MIN_VECTOR_LANES) {
        aim_all(&way->rays, way->block, &way->tree->frame, object);
        return lanes & lanes_from(way->rays.reach, 0);
    }
    uint32_t near = 0;
    for (; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        aim_lane(&way->rays, way->block, lane, &way->tree->frame, object);
        near |= (uint32_t)(way->rays.reach[lane] >= 0) << lane;
    }
    return near;
}

static void enter_object(rp_block *block, uint32_t index, uint32_t lanes) {
    const rp_object *object = rp_object_at(block->job->scene, index);
    if (!rp_block_wants(block, object))
        return;
    walk way;
    way.block = block;
    way.tree = object->holding->shape->tree;
    way.holding = object->holding;
    way.object = index;
    walk_tree(&way, aim_lanes(&way, lanes, object), true);
}

static void trace_block(rp_block *block) {
    const rp_scene *scene = block->job->scene;
    if (scene->objects.count == 1) {
        enter_object(block, 0, block->live);
        return;
    }
    walk way;
    way.block = block;
    way.tree = scene->tree;
    way.holding = NULL;
    walk_tree(&way, aim_lanes(&way, block->live, NULL), false);
}

static void record_block(const rp_block *block, size_t count, rp_hit *hits) {
    rp_record_block(block, count, hits);
}

#endif
