/* What a camera sees: the points in its frustum that nothing hides. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "rays/methods.h"
#include "scene/entry.h"
#include "screen/sight.h"

enum { POINTS_PER_TASK = 1 << 14, ROWS_AT_ONCE = 32 };

typedef struct sighting {
    const rp_rays_ex *points;
    rp_camera_frame camera;
    rp_sight sight;
    bool *seen;
    const rp_clipping *clipping;
    rp_origin_error error; /* of the points */
} sighting;

/* A point may be a hit at a cut, which has the error of its t besides its own rounding. */
static bool is_kept(const sighting *work, rp_vec point) {
    if (!work->clipping->count)
        return true;
    const double distance = work->error.distance + RP_T_ERROR * rp_sum_abs(rp_sub(point, work->camera.eye));
    return rp_keeps_world_point(work->clipping, point,
                                rp_add(rp_scale(rp_abs(point), work->error.rounding), rp_splat(distance)));
}

/* Gives a row, which has its origin, the rest of its shadow ray. Its range is empty if it is out of view. */
static void aim_if_in_view(const sighting *work, rp_ray_row *row) {
    const rp_camera_frame *camera = &work->camera;
    const rp_vec point = rp_apply(&camera->from_world, rp_sub(rp_load(row->origin), camera->eye));
    double xy[2];
    rp_project_to_pixel(camera, point, xy);
    if (row->t_min <= row->t_max && rp_between_planes(camera, point) &&
        rp_pixel_in_image(camera, xy[0], xy[1]) && is_kept(work, rp_load(row->origin))) {
        rp_aim_at_camera(camera, row);
    } else {
        rp_store(row->direction, rp_splat(1));
        row->t_min = 0;
        row->t_max = -1;
    }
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
        aim_if_in_view(work, &out[i]);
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

static rp_status run_entered(rp_scene *scene, void *data) {
    sighting *work = data;
    const rp_rays_ex *points = work->points;
    rp_rays_ex rays = {.base = points->base,
                       .read = read_shadow_rays,
                       .source = work,
                       .skip_invalid = points->skip_invalid,
                       .origin_rounding = points->origin_rounding,
                       .origin_error = points->origin_error};
    const rp_query query = rp_shadow_query(scene, &work->sight, &rays, work->seen);
    work->clipping = &scene->clipping;
    work->error = query.origin_error;
    RP_TRY(rp_name_first_bad_point(points, false, rp_run_cpu_bvh(&query)));
    return rp_parallel(rp_divide_up(points->base.count, POINTS_PER_TASK), 2, combine_with_view, work);
}

rp_status rp_sees_with(rp_scene *scene, const rp_camera_ex *camera, const rp_rays_ex *points,
                       const rp_sight_options *options, bool *seen) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_sees_with(scene, camera, points, options, seen));
    sighting work = {.points = points, .seen = seen};
    RP_TRY(rp_camera_frame_init(&work.camera, camera));
    RP_TRY(rp_sight_init(&work.sight, &work.camera, options, 0));
    if (work.sight.point_radius > 0)
        return RP_FAIL(RP_ERROR_VALUE, "point_size is only for snapping and selecting vertices");
    RP_TRY(rp_check_rows(points, false));
    return rp_with_scene(scene, run_entered, &work);
}
