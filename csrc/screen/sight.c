#include "screen/sight.h"

#include "base/memory.h"
#include "rays/methods.h"

void rp_aim_at_camera(const rp_camera_frame *camera, rp_ray_row *row) {
    const rp_vec offset = rp_sub(rp_load(row->origin), camera->eye);
    const double z = rp_max(rp_dot(camera->from_world.row[2], offset), camera->padded_near);
    /* `ahead` is the camera's ray through the point, of the length that gains one unit of depth. */
    const bool from_eye = camera->perspective && rp_max_abs(offset) > 0;
    const rp_vec ahead = from_eye ? rp_scale(offset, 1 / z) : rp_apply(&camera->to_world, (rp_vec){0, 0, 1});
    rp_store(row->direction, rp_scale(from_eye ? offset : ahead, -1));
    row->t_min = 0;
    row->t_max = (z - camera->padded_near) * rp_length(ahead);
}

void rp_set_shadow_margins(const rp_camera_frame *camera, rp_rays_ex *rays) {
    rays->leave = true;
    rays->origin_rounding = rp_max(rp_origin_rounding(rays), 0x1p-50);
    rays->origin_error += 0x1p-48 * rp_max_abs(camera->eye);
}

typedef struct sighting {
    const rp_camera_frame *camera;
    const rp_vec *points;
    double slack; /* in the world; in perspective, at a depth of 1 */
} sighting;

static void read_shadow_rays(const void *source, size_t first, size_t count, rp_ray_row *out) {
    const sighting *work = source;
    for (size_t i = 0; i < count; i++) {
        rp_store(out[i].origin, work->points[first + i]);
        rp_aim_at_camera(work->camera, &out[i]);
        const double z =
            rp_dot(work->camera->from_world.row[2], rp_sub(work->points[first + i], work->camera->eye));
        out[i].t_min = work->slack * (work->camera->perspective ? z : 1);
    }
}

rp_status rp_find_hidden(rp_scene *scene, const rp_camera_frame *camera, double slack, const rp_vec *points,
                         size_t count, bool *hidden) {
    memset(hidden, 0, count * sizeof *hidden);
    if (rp_box_is_empty(scene->box))
        return RP_OK;
    const sighting work = {camera, points, slack * rp_pixel_size(camera)};
    rp_rays_ex rays = {.base.count = count, .read = read_shadow_rays, .source = &work};
    rp_set_shadow_margins(camera, &rays);
    const rp_query query = rp_ray_query(scene, &rays, (rp_output){RP_QUERY_ANY_HIT, .flags = hidden});
    return rp_run_cpu_bvh(&query);
}

rp_sight_queue *rp_sight_queue_create(rp_scene *scene, const rp_camera_frame *camera, double slack,
                                      rp_list *seen) {
    rp_sight_queue *queue = rp_alloc(1, sizeof *queue);
    if (queue) {
        queue->scene = scene;
        queue->camera = camera;
        queue->slack = slack;
        queue->seen = seen;
        queue->count = 0;
    }
    return queue;
}

rp_status rp_queue_sight(rp_sight_queue *queue, rp_vec point, int32_t first, int32_t second) {
    queue->points[queue->count] = point;
    queue->labels[queue->count][0] = first;
    queue->labels[queue->count][1] = second;
    return ++queue->count == RP_SIGHT_QUEUE_SIZE ? rp_flush_sights(queue) : RP_OK;
}

rp_status rp_flush_sights(rp_sight_queue *queue) {
    RP_TRY(rp_find_hidden(queue->scene, queue->camera, queue->slack, queue->points, queue->count,
                          queue->hidden));
    const size_t size = sizeof *queue->labels;
    if (!rp_list_reserve(queue->seen, queue->count, size))
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < queue->count; i++)
        if (!queue->hidden[i])
            memcpy((char *)queue->seen->items + size * queue->seen->count++, queue->labels[i], size);
    queue->count = 0;
    return rp_poll();
}
