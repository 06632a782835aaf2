#include "rays/ray_grids.h"

#include "base/memory.h"
#include "kernels/choice.h"

enum { MIN_SIDE = RP_LANES, RAYS_PER_TASK = 1 << 15 };

/* The rays of the image's corners. */
enum { TOP_LEFT, TOP_RIGHT, BOTTOM_LEFT, BOTTOM_RIGHT, CORNERS };

static bool is_constant(rp_array values) {
    return !values.data || values.stride == 0;
}

/* A ray that starts behind its origin, or skips the surface there, would not keep to the rasteriser's winner.
 */
static bool may_be_image(const rp_query *query) {
    const rp_rays *rays = &query->rays->base;
    if (query->rays->read || query->leave || !is_constant(rays->t_min) || !is_constant(rays->t_max))
        return false;
    if (rays->columns < MIN_SIDE || rays->count % rays->columns || rays->count / rays->columns < MIN_SIDE)
        return false;
    const double t_min = rays->t_min.data ? rp_array_value(rays->t_min, 0) : 0;
    const double t_max = rays->t_max.data ? rp_array_value(rays->t_max, 0) : INFINITY;
    return t_min >= 0 && t_min <= t_max;
}

static rp_linear with_columns(rp_vec a, rp_vec b, rp_vec c) {
    return (rp_linear){{{a.x, b.x, c.x}, {a.y, b.y, c.y}, {a.z, b.z, c.z}}};
}

/* Finds the steps for one unit of normalised device coordinates, and the point for (0, 0), from three corners
 * of a flat image. */
static void span_image(const rp_camera_frame *camera, const rp_vec *corners, rp_vec *right, rp_vec *up,
                       rp_vec *centre) {
    const double left = rp_ndc_x(camera, 0), top = rp_ndc_y(camera, 0);
    const rp_vec across = rp_sub(corners[TOP_RIGHT], corners[TOP_LEFT]),
                 down = rp_sub(corners[BOTTOM_LEFT], corners[TOP_LEFT]);
    *right = rp_scale(across, 1 / (-2 * left));
    *up = rp_scale(down, 1 / (-2 * top));
    *centre = rp_add(corners[TOP_LEFT], rp_scale(rp_add(across, down), 0.5));
}

/* Directions come in any lengths. In a flat image the corners make a parallelogram, and that fixes them. */
static void fit_perspective(rp_vec eye, const rp_vec *directions, rp_camera_frame *camera) {
    const rp_linear three =
        with_columns(rp_scale(directions[TOP_LEFT], -1), directions[TOP_RIGHT], directions[BOTTOM_LEFT]);
    const rp_linear inverse = rp_inverse(&three);
    const rp_vec lengths = rp_apply(&inverse, directions[BOTTOM_RIGHT]);
    const rp_vec corners[3] = {rp_scale(directions[TOP_LEFT], lengths.x),
                               rp_scale(directions[TOP_RIGHT], lengths.y),
                               rp_scale(directions[BOTTOM_LEFT], lengths.z)};
    rp_vec right, up, ahead;
    span_image(camera, corners, &right, &up, &ahead);
    camera->perspective = true;
    camera->eye = eye;
    camera->to_world = with_columns(right, up, ahead);
}

static void fit_orthographic(const rp_vec *origins, rp_vec direction, rp_camera_frame *camera) {
    rp_vec right, up;
    span_image(camera, origins, &right, &up, &camera->eye);
    camera->to_world = with_columns(right, up, rp_scale(direction, 1 / rp_length(direction)));
    camera->padded_near =
        -RP_GRID_SLACK * rp_pixel_size(camera); /* the origins may be that far from a plane */
}

typedef struct checking {
    const rp_rays *rays;
    const rp_camera_frame *camera;
    size_t task_rows;
    atomic_bool has_stray;
} checking;

static rp_status check_rows(void *data, size_t task) {
    checking *work = data;
    const size_t end = rp_min_size((task + 1) * work->task_rows, (size_t)work->camera->height);
    for (size_t row = task * work->task_rows; row < end && !work->has_stray; row++)
        if (!rp_chosen_kernel()->tiles.row_fits(work->rays, work->camera, row))
            work->has_stray = true;
    return RP_OK;
}

rp_status rp_fit_camera(const rp_query *query, rp_camera_frame *camera, bool *found) {
    const rp_rays *rays = &query->rays->base;
    *found = false;
    if (!may_be_image(query))
        return RP_OK;
    const size_t places[CORNERS] = {0, rays->columns - 1, rays->count - rays->columns, rays->count - 1};
    rp_vec origins[CORNERS], directions[CORNERS];
    for (int i = 0; i < CORNERS; i++) {
        origins[i] = rp_array_row(rays->origins, places[i]);
        directions[i] = rp_array_row(rays->directions, places[i]);
        if (!rp_in_range(rp_scale(origins[i], 2)) || !rp_in_range(directions[i]))
            return RP_OK;
    }
    *camera = (rp_camera_frame){.width = (int32_t)rays->columns,
                                .height = (int32_t)(rays->count / rays->columns),
                                .padded_far = INFINITY};
    if (rp_equal(origins[TOP_LEFT], origins[BOTTOM_RIGHT]))
        fit_perspective(origins[TOP_LEFT], directions, camera);
    else
        fit_orthographic(origins, directions[TOP_LEFT], camera);
    if (rp_is_singular(&camera->to_world))
        return RP_OK;
    camera->from_world = rp_inverse(&camera->to_world);

    checking work = {rays, camera, .task_rows = rp_divide_up(RAYS_PER_TASK, rays->columns)};
    /* Most arrays that are no image fail here, before any thread is started. */
    if (!rp_chosen_kernel()->tiles.row_fits(rays, camera, (size_t)camera->height / 3))
        return RP_OK;
    RP_TRY(rp_parallel(rp_divide_up((size_t)camera->height, work.task_rows), 2, check_rows, &work));
    *found = !work.has_stray;
    return RP_OK;
}
