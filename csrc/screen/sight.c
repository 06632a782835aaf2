#include "screen/sight.h"

#include "base/memory.h"
#include "rays/methods.h"
#include "scene/points_and_lines.h"
#include "screen/covering.h"

enum { POINTS_PER_TASK = 256 };

rp_status rp_sight_init(rp_sight *sight, const rp_camera_frame *camera, const rp_sight_options *options,
                        double slack) {
    const rp_sight_options own = options ? *options : (rp_sight_options){0};
    const double tolerance = own.has_tolerance ? own.tolerance : 0;
    if (!(tolerance >= 0 && tolerance <= RP_MAX_COORDINATE))
        return RP_FAIL(RP_ERROR_VALUE, "tolerance must be a distance from 0 to 1e30, not %g", tolerance);
    RP_TRY(rp_check_pixel_distance("slack", slack));
    RP_TRY(rp_check_pixel_distance("point_size", own.point_size));
    const double view_size =
        camera->perspective ? 0 : rp_pixel_size(camera) * rp_max(camera->width, camera->height);
    *sight = (rp_sight){
        camera, {tolerance, !own.has_tolerance, camera->eye, view_size}, slack, own.point_size / 2};
    return RP_OK;
}

void rp_aim_at_camera(const rp_camera_frame *camera, rp_ray_row *row) {
    const rp_vec offset = rp_sub(rp_load(row->origin), camera->eye);
    const double z = rp_max(rp_depth_of_offset(camera, offset), camera->padded_near);
    /* `ahead` is the camera's ray through the point, of the length that gains one unit of depth. */
    const bool from_eye = camera->perspective && rp_max_abs(offset) > 0;
    const rp_vec ahead = from_eye ? rp_scale(offset, 1 / z) : rp_apply(&camera->to_world, (rp_vec){0, 0, 1});
    rp_store(row->direction, rp_scale(from_eye ? offset : ahead, -1));
    row->t_min = 0;
    row->t_max = (z - camera->padded_near) * rp_length(ahead);
}

/* Points are often unprojected from the camera, which leaves them some float64 roundings of the eye's
 * coordinates and their own. A tolerance takes the place of the rounding of a narrower type. */
rp_query rp_shadow_query(rp_scene *scene, const rp_sight *sight, rp_rays_ex *rays, bool *hidden) {
    rays->leave = true;
    rays->origin_rounding = rp_max(sight->margin.for_float32 ? rp_origin_rounding(rays) : 0, 0x1p-50);
    rays->origin_error += 0x1p-48 * rp_max_abs(sight->camera->eye);
    rp_query query = rp_ray_query(scene, rays, (rp_output){RP_QUERY_ANY_HIT, .flags = hidden});
    query.origin_error.sight = &sight->margin;
    return query;
}

typedef struct sighting {
    rp_scene *scene;
    const rp_sight *sight;
    const rp_vec *points;
    size_t count;
    bool *hidden;
} sighting;

static void read_shadow_rays(const void *source, size_t first, size_t count, rp_ray_row *out) {
    const sighting *work = source;
    const rp_camera_frame *camera = work->sight->camera;
    const double slack = work->sight->slack * rp_pixel_size(camera); /* in perspective, at a depth of 1 */
    for (size_t i = 0; i < count; i++) {
        rp_store(out[i].origin, work->points[first + i]);
        rp_aim_at_camera(camera, &out[i]);
        const double z = rp_depth_of_offset(camera, rp_sub(work->points[first + i], camera->eye));
        out[i].t_min = slack * (camera->perspective ? z : 1);
    }
}

static rp_status add_covered(void *data, size_t task) {
    const sighting *work = data;
    const size_t end = rp_min_size((task + 1) * POINTS_PER_TASK, work->count);
    for (size_t i = task * POINTS_PER_TASK; i < end; i++)
        if (!work->hidden[i])
            RP_TRY(rp_is_covered(work->scene, work->sight->camera, work->sight->point_radius, work->points[i],
                                 &work->hidden[i]));
    return RP_OK;
}

rp_status rp_find_hidden(rp_scene *scene, const rp_sight *sight, const rp_vec *points, size_t count,
                         bool *hidden) {
    sighting work = {scene, sight, points, count, hidden};
    memset(hidden, 0, count * sizeof *hidden);
    if (!rp_box_is_empty(scene->box)) {
        rp_rays_ex rays = {.base.count = count, .read = read_shadow_rays, .source = &work};
        const rp_query query = rp_shadow_query(scene, sight, &rays, hidden);
        RP_TRY(rp_run_cpu_bvh(&query));
    }
    if (sight->point_radius == 0)
        return RP_OK;
    RP_TRY(rp_scene_update_points_and_lines(scene));
    return rp_parallel(rp_divide_up(count, POINTS_PER_TASK), 2, add_covered, &work);
}

rp_sight_queue *rp_sight_queue_create(rp_scene *scene, const rp_sight *sight, rp_list *seen) {
    rp_sight_queue *queue = rp_alloc(1, sizeof *queue);
    if (queue) {
        queue->scene = scene;
        queue->sight = sight;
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
    RP_TRY(rp_find_hidden(queue->scene, queue->sight, queue->points, queue->count, queue->hidden));
    const size_t size = sizeof *queue->labels;
    if (!rp_list_reserve(queue->seen, queue->count, size))
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < queue->count; i++)
        if (!queue->hidden[i])
            memcpy((char *)queue->seen->items + size * queue->seen->count++, queue->labels[i], size);
    queue->count = 0;
    return rp_poll();
}
