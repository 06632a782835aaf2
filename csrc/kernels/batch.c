#include "kernels/batch.h"

#include "scene/hit_lists.h"
#include "scene/leaving.h"

void rp_batch_init(rp_ray_batch *batch, const rp_query *query, rp_list *raw_hits) {
    batch->query = query;
    batch->pitch = RP_ROW_LANES;
    batch->raw_hits = raw_hits;
    /* Telling a touch from a crossing takes the faces of both sides, so those are filtered afterwards. */
    batch->faces = query->drop_touches ? RP_FACES_BOTH : query->options.faces;
    batch->wants_surface = query->kind == RP_QUERY_NEAREST_HIT && rp_wants_surface(query);
    batch->profiled = query->options.profile;
    batch->clipped = query->scene->clipping.count > 0;
    batch->triangles_tested = 0;
    batch->nodes_visited = 0;
    batch->has_corners = false;
    batch->back_hits = 0;
    batch->work_since_poll = 0;
    batch->status = RP_OK;
}

bool rp_batch_leaves(const rp_ray_batch *batch, int lane, rp_ray ray, uint32_t instance, uint32_t row) {
    const rp_query *query = batch->query;
    const rp_instance *left = rp_instance_at(query->scene, instance);
    const rp_triangle triangle = rp_triangle_at(left->mesh_ref->snapshot, row);
    const rp_estimate estimate = rp_estimate_intersection(ray.origin, ray.direction, &triangle);
    return rp_surely_outside(&estimate) || /* the cheaper test: such a triangle is missed anyway */
           rp_plane_holds(left, &triangle, rp_lane(&batch->origins, lane), query->origin_error);
}

static rp_ray ray_of(const rp_ray_batch *batch, int lane) {
    return (rp_ray){rp_lane(&batch->origins, lane), rp_lane(&batch->directions, lane), batch->lengths[lane],
                    batch->t_min[lane], batch->t_max[lane]};
}

void rp_clip_batch(rp_ray_batch *batch) {
    const rp_scene *scene = batch->query->scene;
    for (uint32_t lanes = batch->active; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        rp_ray ray = ray_of(batch, lane);
        rp_clip_ray_loosely(&scene->clipping, scene->box, 0, &ray);
        if (ray.t_min <= ray.t_max)
            rp_set_lane_ray(batch, lane, &ray);
        else
            batch->active &= ~(1U << lane);
    }
}

bool rp_batch_keeps(const rp_ray_batch *batch, int lane, double t, uint32_t instance, uint32_t row) {
    const rp_scene *scene = batch->query->scene;
    const rp_instance *hit = rp_instance_at(scene, instance);
    const rp_triangle triangle = rp_triangle_at(hit->mesh_ref->snapshot, row);
    const rp_ray ray = ray_of(batch, lane);
    return !rp_plane_that_cuts(&scene->clipping, &hit->transform, &triangle, &ray, t);
}

rp_status rp_take_facing_twins(rp_ray_batch *batch) {
    for (uint32_t lanes = batch->back_hits; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        const uint32_t row = batch->nearest[lane].triangle;
        RP_TRY(rp_take_facing_twin(batch->query, &batch->nearest[lane]));
        if (batch->nearest[lane].triangle != row)
            batch->has_surface &= ~(1U << lane);
    }
    return RP_OK;
}

static void stop_on_failure(rp_ray_batch *batch, rp_status status) {
    if (status == RP_OK || batch->status != RP_OK)
        return;
    batch->status = status;
    batch->active = 0;
}

void rp_batch_collect(rp_ray_batch *batch, const rp_raw_hit *raw) {
    stop_on_failure(batch, rp_append_raw_hit(batch->raw_hits, raw));
}

void rp_batch_poll(rp_ray_batch *batch) {
    batch->work_since_poll = 0;
    stop_on_failure(batch, rp_poll());
}

rp_status rp_load_batch(rp_ray_batch *batch, size_t first, size_t count) {
    RP_ASSERT(count > 0 && count <= RP_LANES);
    rp_ray ray = {0};
    batch->active = 0;
    /* Vector code reads every lane, so the unused ones repeat the last ray. */
    for (int lane = 0; lane < (count < RP_MIN_VECTOR_LANES ? (int)count : RP_LANES); lane++) {
        if ((size_t)lane < count) {
            RP_TRY(rp_query_ray(batch->query, first + rp_lane_offset(batch, (size_t)lane), &ray));
            batch->active |= (uint32_t)(ray.t_min <= ray.t_max) << lane;
        }
        rp_set_lane_ray(batch, lane, &ray);
    }
    return RP_OK;
}
