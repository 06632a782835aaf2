/* What a camera sees. Each point in the frustum sends a shadow ray towards the near plane, which leaves the
 * surface that the point may be on. */
#include "base/memory.h"
#include "scene/query.h"

enum { POINTS_PER_TASK = 1 << 14, ROWS_AT_ONCE = 32 };

typedef struct sighting {
    const rp_rays_ex *points;
    rp_camera_frame camera;
    bool *seen;
} sighting;

/* Gives a row, which has its origin, the rest of its shadow ray. Its range is empty if it is out of view. */
static void aim_at_camera(const rp_camera_frame *camera, rp_ray_row *row) {
    const rp_vec offset = rp_sub(rp_load(row->origin), camera->eye),
                 point = rp_apply(&camera->from_world, offset);
    double xy[2];
    rp_project_to_pixel(camera, point, xy);
    const bool in_view = row->t_min <= row->t_max && point.z >= camera->padded_near &&
                         point.z <= camera->padded_far && rp_pixel_in_image(camera, xy[0], xy[1]);
    /* `ahead` is the camera's ray through the point, of the length that gains one unit of depth. */
    const rp_vec ahead = camera->perspective && in_view ? rp_scale(offset, 1 / point.z)
                                                        : rp_apply(&camera->to_world, (rp_vec){0, 0, 1});
    rp_store(row->direction, rp_scale(camera->perspective && in_view ? offset : ahead, -1));
    row->t_min = 0;
    row->t_max = in_view ? (point.z - camera->padded_near) * rp_length(ahead) : -1;
}

/* An rp_rays_ex.read. */
static void read_shadow_rays(const void *source, size_t first, size_t count, rp_ray_row *out) {
    const sighting *work = source;
    const rp_rays_ex *points = work->points;
    if (points->read)
        points->read(points->source, first, count, out);
    for (size_t i = 0; i < count; i++) {
        if (!points->read) {
            out[i] = (rp_ray_row){0};
            rp_store(out[i].origin, rp_array_row(points->base.origins, first + i));
        }
        aim_at_camera(&work->camera, &out[i]);
    }
}

/* Turns "is occluded" into "is in view and not occluded". */
static rp_status combine_with_view(void *data, size_t task) {
    const sighting *work = data;
    const size_t end = rp_min_size((task + 1) * POINTS_PER_TASK, work->points->base.count);
    for (size_t first = task * POINTS_PER_TASK; first < end; first += ROWS_AT_ONCE) {
        rp_ray_row rows[ROWS_AT_ONCE];
        const size_t count = rp_min_size(ROWS_AT_ONCE, end - first);
        read_shadow_rays(work, first, count, rows);
        for (size_t i = 0; i < count; i++)
            work->seen[first + i] = rows[i].t_max >= 0 && !work->seen[first + i];
    }
    return RP_OK;
}

rp_status rp_sees(rp_scene *scene, const rp_camera *matrices, const rp_rays_ex *points, bool *seen) {
    sighting work = {.points = points, .seen = seen};
    RP_TRY(rp_camera_frame_init(&work.camera, matrices));
    RP_TRY(rp_check_rows(points, false));
    /* Points are often unprojected from this camera, which leaves them some roundings of the eye's
     * coordinates and their own. */
    const rp_rays_ex rays = {.base = points->base,
                             .read = read_shadow_rays,
                             .source = &work,
                             .leave = true,
                             .origin_rounding = rp_max(rp_origin_rounding(points), 0x1p-50),
                             .origin_error = points->origin_error + 0x1p-48 * rp_max_abs(work.camera.eye)};
    RP_TRY(rp_name_first_bad_point(points, false, rp_occluded_ex(scene, NULL, &rays, NULL, seen)));
    return rp_parallel(rp_divide_up(points->base.count, POINTS_PER_TASK), 2, combine_with_view, &work);
}
