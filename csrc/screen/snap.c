/* Snapping to the vertex or the edge that is nearest to a cursor. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "camera/camera_rays.h"
#include "scene/entry.h"
#include "scene/points_and_lines.h"
#include "scene/scene_bvh.h"
#include "screen/screen_search.h"
#include "screen/sight.h"

enum { PIXELS_PER_TASK = 32 };

/* In pixels. A segment that looks shorter than this is seen end on. It is a threshold, not a bound. */
static const double END_ON = 1e-9;

typedef struct snapping {
    rp_scene *scene;
    rp_camera_frame camera;
    const double *xy;
    size_t count;
    double radius;
    rp_snap_options options;
    rp_sight sight;
    rp_snap_hit *hits;
} snapping;

typedef struct candidate {
    double distance, z, u;
    int32_t object, index, other, primitive;
} candidate;

typedef struct snap_search {
    rp_screen_search screen;
    const snapping *work;
    bool to_edges;
    candidate best;
    rp_snap_hit *hit; /* the record of `best` */
} snap_search;

static double bound_box(const rp_screen_search *screen, const rp_screen_box *box) {
    const snapping *work = ((const snap_search *)screen)->work;
    const double x = rp_clamp(0, box->area.x0, box->area.x1), y = rp_clamp(0, box->area.y0, box->area.y1);
    const double distance = sqrt(x * x + y * y);
    if (distance > work->radius)
        return NAN;
    return work->options.prefer == RP_PREFER_EYE ? box->z : distance;
}

static bool outranks(rp_prefer prefer, const candidate *a, const candidate *b) {
    if (a->distance != b->distance && (prefer == RP_PREFER_CURSOR || a->z == b->z))
        return a->distance < b->distance;
    if (a->z != b->z)
        return a->z < b->z;
    if (a->object != b->object)
        return a->object < b->object;
    if (a->index != b->index)
        return a->index < b->index;
    return a->other != b->other ? a->other < b->other : a->primitive < b->primitive;
}

/* Takes a candidate at `point`, in camera coordinates, if it is the best so far. Its shadow ray comes last,
 * since it costs the most. */
static rp_status offer(snap_search *search, candidate own, rp_vec point) {
    const snapping *work = search->work;
    const rp_camera_frame *camera = &work->camera;
    const rp_instance *instance = search->screen.instance;
    double xy[2];
    rp_project_to_pixel(camera, point, xy);
    own.distance = rp_length((rp_vec){xy[0] - search->screen.x, xy[1] - search->screen.y, 0});
    own.z = rp_depth_of(camera, point);
    own.object = instance->id;
    if (!(own.distance <= work->radius) ||
        (search->hit->hit && !outranks(work->options.prefer, &own, &search->best)))
        return RP_OK;

    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    const rp_vec first = rp_vertex_at(snapshot, (size_t)own.index);
    const rp_vec position = rp_transform_point(
        &instance->transform,
        own.other < 0 ? first : rp_lerp(first, rp_vertex_at(snapshot, (size_t)own.other), own.u));
    bool hidden = false;
    if (!work->options.through)
        RP_TRY(rp_find_hidden(work->scene, &work->sight, &position, 1, &hidden));
    if (hidden)
        return RP_OK;
    rp_ray ray;
    search->best = own;
    search->screen.limit = work->options.prefer == RP_PREFER_EYE ? own.z : own.distance;
    *search->hit = (rp_snap_hit){.hit = true,
                                 .object = own.object,
                                 .index = own.index,
                                 .other = own.other,
                                 .primitive = own.primitive,
                                 .u = own.u,
                                 .distance = own.distance,
                                 .t = own.z * rp_camera_ray(camera, xy[0], xy[1], &ray),
                                 .position = {position.x, position.y, position.z}};
    return RP_OK;
}

/* Homogeneous pixel coordinates, measured from the cursor. They are linear along a segment in space. */
static rp_vec from_cursor(const rp_screen_search *screen, rp_vec point) {
    const rp_camera_frame *camera = screen->camera;
    const double w = camera->perspective ? point.z : 1;
    return (rp_vec){(point.x - w * rp_ndc_x(camera, screen->x)) * camera->width / 2,
                    (point.y - w * rp_ndc_y(camera, screen->y)) * camera->height / 2, w};
}

/* The fraction of the way from a to b, in space, whose image is nearest to the cursor. That image is square
 * to the way that the segment runs on screen. The dot product of the two has the sign of a function that is
 * linear in the fraction. */
static double nearest_fraction(const rp_screen_search *screen, rp_vec a, rp_vec b) {
    const rp_vec start = from_cursor(screen, a), end = from_cursor(screen, b);
    const rp_vec way = {end.x / end.z - start.x / start.z, end.y / end.z - start.y / start.z, 0};
    if (rp_max_abs(way) < END_ON)
        return b.z < a.z;
    const double before = rp_dot(way, start), after = rp_dot(way, end);
    return before >= 0 ? 0 : after <= 0 ? 1 : before / (before - after);
}

static rp_status offer_edge(snap_search *search, uint32_t index, uint32_t other, uint32_t row) {
    const rp_camera_frame *camera = search->screen.camera;
    const rp_vec a = rp_vertex_in_view(camera, search->screen.instance, index),
                 b = rp_vertex_in_view(camera, search->screen.instance, other);
    double range[2] = {0, 1};
    if (!rp_clip_to_planes(camera, a, b, range) ||
        !rp_shows_segment(search->screen.scene, search->screen.instance, index, other, range))
        return RP_OK;
    const rp_vec start = rp_clipped_point(camera, a, b, range[0]),
                 end = rp_clipped_point(camera, a, b, range[1]);
    const double fraction = nearest_fraction(&search->screen, start, end);
    const double u = fraction == 1 ? range[1] : range[0] + fraction * (range[1] - range[0]);
    return offer(
        search,
        (candidate){.u = u, .index = (int32_t)index, .other = (int32_t)other, .primitive = (int32_t)row},
        rp_clipped_point(camera, start, end, fraction));
}

static rp_status offer_edges(snap_search *search, uint32_t row) {
    uint32_t vertices[3];
    const int count = rp_vertices_of(search->screen.instance->mesh_ref->mesh, row, vertices);
    if (count == 2)
        return offer_edge(search, vertices[0], vertices[1], row);
    for (int i = 0; count == 3 && i < 3; i++) {
        const uint32_t a = vertices[i], b = vertices[(i + 1) % 3];
        if (a != b)
            RP_TRY(offer_edge(search, a < b ? a : b, a < b ? b : a, row));
    }
    return RP_OK;
}

static rp_status offer_vertices(snap_search *search, uint32_t row) {
    uint32_t vertices[3];
    const int count = rp_vertices_of(search->screen.instance->mesh_ref->mesh, row, vertices);
    for (int i = 0; i < count; i++) {
        const rp_instance *instance = search->screen.instance;
        const rp_vec own = rp_vertex_at(instance->mesh_ref->snapshot, vertices[i]);
        const rp_vec point = rp_object_to_camera(search->screen.camera, &instance->transform, own);
        if (rp_between_planes(search->screen.camera, point) &&
            rp_shows_point(search->screen.scene, instance, own))
            RP_TRY(offer(search,
                         (candidate){.index = (int32_t)vertices[i], .other = -1, .primitive = (int32_t)row},
                         point));
    }
    return RP_OK;
}

static rp_status visit_rows(rp_screen_search *screen, const uint32_t rows[RP_BVH_WIDTH]) {
    snap_search *search = (snap_search *)screen;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        if (rows[slot] != RP_NONE)
            RP_TRY(search->to_edges ? offer_edges(search, rows[slot]) : offer_vertices(search, rows[slot]));
    return RP_OK;
}

static rp_status search_scene(snap_search *search, bool to_edges) {
    search->to_edges = to_edges;
    RP_TRY(rp_search_points_and_lines(&search->screen));
    return search->work->options.skip_triangles ? RP_OK : rp_search_triangles(&search->screen);
}

static rp_status snap_pixel(const snapping *work, size_t index) {
    const double x = work->xy[2 * index], y = work->xy[2 * index + 1];
    rp_snap_hit *hit = &work->hits[index];
    *hit = (rp_snap_hit){.object = -1,
                         .index = -1,
                         .other = -1,
                         .primitive = -1,
                         .u = NAN,
                         .distance = INFINITY,
                         .t = INFINITY,
                         .position = {NAN, NAN, NAN}};
    if (!rp_pixel_in_image(&work->camera, x, y))
        return RP_OK;
    snap_search search = {.screen = {.scene = work->scene,
                                     .camera = &work->camera,
                                     .x = x,
                                     .y = y,
                                     .limit = INFINITY,
                                     .bound = bound_box,
                                     .visit = visit_rows},
                          .work = work,
                          .hit = hit};
    if (work->options.to != RP_SNAP_TO_EDGE)
        RP_TRY(search_scene(&search, false));
    if (work->options.to != RP_SNAP_TO_VERTEX && !hit->hit)
        RP_TRY(search_scene(&search, true));
    return RP_OK;
}

static rp_status run_task(void *data, size_t task) {
    const snapping *work = data;
    for (size_t i = task * PIXELS_PER_TASK; i < rp_min_size((task + 1) * PIXELS_PER_TASK, work->count); i++)
        RP_TRY(snap_pixel(work, i));
    return RP_OK;
}

static rp_status run_entered(rp_scene *scene, void *data) {
    snapping *work = data;
    RP_TRY(rp_scene_update_bvhs(scene));
    RP_TRY(rp_scene_update_points_and_lines(scene));
    return rp_parallel(rp_divide_up(work->count, PIXELS_PER_TASK), 2, run_task, work);
}

rp_status rp_snap_with(rp_scene *scene, const rp_camera_ex *camera, const double *xy, size_t count,
                       double radius, const rp_snap_options *options, const rp_sight_options *sight,
                       rp_snap_hit *hits) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_snap_with(scene, camera, xy, count, radius, options, sight, hits));
    snapping work = {.scene = scene,
                     .xy = xy,
                     .count = count,
                     .radius = radius,
                     .options = options ? *options : (rp_snap_options){0},
                     .hits = hits};
    RP_TRY(rp_camera_frame_init(&work.camera, camera));
    RP_TRY(rp_check_pixels("xy", xy, count));
    if (count && !xy)
        return RP_FAIL(RP_ERROR_VALUE, "xy is NULL");
    RP_TRY(rp_check_pixel_distance("radius", radius));
    RP_TRY(rp_sight_init(&work.sight, &work.camera, sight, work.options.slack));
    if ((unsigned)work.options.to > RP_SNAP_TO_EDGE || (unsigned)work.options.prefer > RP_PREFER_EYE)
        return RP_FAIL(RP_ERROR_VALUE, "to or prefer is none of its enum's values");
    if (work.options.to != RP_SNAP_TO_VERTEX)
        RP_TRY(rp_require_pinhole(&work.camera, "snapping to edges", "snap to=\"vertex\""));
    return rp_with_scene(scene, run_entered, &work);
}
