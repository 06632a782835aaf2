/* The splats have a depth buffer of their own, in float32. The BVH is traversed from front to back, and a box
 * is skipped if all the samples that it covers show something nearer. At the end, each sample's nearest splat
 * is tested against its triangle. */
#include "render/splats.h"

#include "screen/screen_search.h"

enum {
    RUN = 4,                    /* samples of a point that are drawn by one vector instruction */
    PITCH = RP_TILE_SIDE + RUN, /* so that a run may reach past the end of its row */
};

typedef struct splatting {
    rp_screen_search screen;
    rp_tile *tile;
    double point_radius, line_radius, most_radius; /* in pixels */
    double pixel_size;                             /* in the world; in perspective, at a depth of 1 */
    double base;                                   /* the z that `depths` are measured from */
    float depths[RP_TILE_SIDE * PITCH];
    uint32_t instances[RP_TILE_SIDE * PITCH], rows[RP_TILE_SIDE * PITCH];
    double fractions[RP_TILE_SIDE * PITCH]; /* along a segment */
} splatting;

/* Columns and rows of samples, inclusive. */
typedef struct samples {
    int x0, y0, x1, y1;
} samples;

RP_INLINE double world_size(const splatting *work, double pixels, double z) {
    return pixels * work->pixel_size * (work->screen.camera->perspective ? z : 1);
}

/* The first and the last whole number of a range, kept to [0, count) or made an empty range. */
RP_INLINE int first_within(double low, int count) {
    return count - (int)(count - rp_clamp(low, 0, count));
}

RP_INLINE int last_within(double high, int count) {
    return (int)(rp_clamp(high, -1, count - 1) + 1) - 1;
}

/* The samples within `radius` of an area that is measured from sample 0. */
RP_INLINE samples samples_near(const rp_tile *tile, rp_area area, double radius) {
    return (samples){first_within(area.x0 - radius, tile->width),
                     first_within(area.y0 - radius, tile->height), last_within(area.x1 + radius, tile->width),
                     last_within(area.y1 + radius, tile->height)};
}

static double bound_box(const rp_screen_search *screen, const rp_screen_box *box) {
    const splatting *work = (const splatting *)screen;
    const double x = screen->x - work->tile->first_x, y = screen->y - work->tile->first_y;
    const samples near = samples_near(
        work->tile, (rp_area){box->area.x0 + x, box->area.y0 + y, box->area.x1 + x, box->area.y1 + y},
        work->most_radius);
    const float depth = (float)(box->z - world_size(work, work->point_radius, box->z) - work->base);
    for (int row = near.y0; row <= near.y1; row++)
        for (int column = near.x0; column <= near.x1; column++)
            if (depth < work->depths[row * PITCH + column])
                return box->z;
    return NAN;
}

RP_INLINE uint32_t instance_index(const splatting *work) {
    return (uint32_t)(work->screen.instance - rp_instance_at(work->screen.scene, 0));
}

RP_INLINE rp_vec place_in_tile(const splatting *work, rp_vec point) {
    double xy[2];
    rp_project_to_pixel(work->screen.camera, point, xy);
    return (rp_vec){xy[0] - work->tile->first_x, xy[1] - work->tile->first_y, 0};
}

/* Sample i is in the disc if (left + i)^2 <= room. There is no branch: none could be predicted. */
RP_INLINE void draw_run(float *restrict depths, uint32_t *restrict instances, uint32_t *restrict rows,
                        float left, float room, float depth, uint32_t instance, uint32_t row) {
    RP_NO_UNROLL
    for (int i = 0; i < RUN; i++) {
        const float own = (left + (float)i) * (left + (float)i) <= room ? depth : INFINITY;
        const uint32_t wins = own < depths[i] ? UINT32_MAX : 0;
        instances[i] ^= (instances[i] ^ instance) & wins;
        rows[i] ^= (rows[i] ^ row) & wins;
        depths[i] = rp_minf(own, depths[i]);
    }
}

/* A point is sorted by its front, so that it covers the lines that end in it. */
RP_INLINE void draw_point(splatting *work, uint32_t row) {
    const rp_vec own = rp_vertex_at(work->screen.instance->mesh_ref->snapshot, row);
    const rp_vec point = rp_object_to_camera(work->screen.camera, &work->screen.instance->transform, own);
    if (!rp_between_planes(work->screen.camera, point) ||
        !rp_shows_point(work->screen.scene, work->screen.instance, own))
        return;
    const rp_vec at = place_in_tile(work, point);
    const double radius = work->point_radius;
    const samples near = samples_near(work->tile, (rp_area){at.x, at.y, at.x, at.y}, radius);
    const float depth = (float)(point.z - world_size(work, radius, point.z) - work->base);
    const uint32_t instance = instance_index(work);
    for (int x = near.x0; x <= near.x1; x += RUN)
        for (int y = near.y0; y <= near.y1; y++) {
            const float left = (float)(x - at.x), room = (float)(radius * radius - (y - at.y) * (y - at.y));
            float *depths = work->depths + (ptrdiff_t)y * PITCH + x;
            uint32_t *instances = work->instances + (ptrdiff_t)y * PITCH + x,
                     *rows = work->rows + (ptrdiff_t)y * PITCH + x;
            draw_run(depths, instances, rows, left, room, depth, instance, row);
        }
}

/* Cuts a segment down to the part that can reach the tile. */
static bool clip_to_tile(const splatting *work, rp_vec a, rp_vec b, double range[2]) {
    const rp_camera_frame *camera = work->screen.camera;
    const double margin = work->line_radius + 1, x = work->tile->first_x, y = work->tile->first_y;
    const double left = rp_ndc_x(camera, x - margin), right = rp_ndc_x(camera, x + RP_TILE_SIDE + margin),
                 top = rp_ndc_y(camera, y - margin), bottom = rp_ndc_y(camera, y + RP_TILE_SIDE + margin);
    const double wa = camera->perspective ? a.z : 1, wb = camera->perspective ? b.z : 1;
    return rp_clip_segment(a.x - left * wa, b.x - left * wb, range) &&
           rp_clip_segment(right * wa - a.x, right * wb - b.x, range) &&
           rp_clip_segment(a.y - bottom * wa, b.y - bottom * wb, range) &&
           rp_clip_segment(top * wa - a.y, top * wb - b.y, range) && rp_clip_to_planes(camera, a, b, range);
}

static void draw_segment(splatting *work, uint32_t row) {
    const rp_camera_frame *camera = work->screen.camera;
    const uint32_t *ends = work->screen.instance->mesh_ref->mesh->segments + 2 * (size_t)row;
    const rp_vec a = rp_vertex_in_view(camera, work->screen.instance, ends[0]),
                 b = rp_vertex_in_view(camera, work->screen.instance, ends[1]);
    double range[2] = {0, 1};
    if (!clip_to_tile(work, a, b, range) ||
        !rp_shows_segment(work->screen.scene, work->screen.instance, ends[0], ends[1], range))
        return;
    const rp_vec start = rp_clipped_point(camera, a, b, range[0]),
                 end = rp_clipped_point(camera, a, b, range[1]);
    const rp_vec from = place_in_tile(work, start), to = place_in_tile(work, end), way = rp_sub(to, from);
    const double radius = work->line_radius, square = rp_dot(way, way);
    const samples near =
        samples_near(work->tile, rp_area_grow((rp_area){from.x, from.y, from.x, from.y}, to.x, to.y), radius);
    for (int y = near.y0; y <= near.y1; y++) {
        /* Unless the segment is nearly level, only a short span of each row is near it. */
        const bool level = fabs(way.y) < 1;
        const double middle = level ? 0 : from.x + (y - from.y) * way.x / way.y,
                     half = level ? INFINITY : radius * sqrt(square) / fabs(way.y);
        const int last = last_within(rp_min(middle + half, near.x1), work->tile->width);
        for (int x = first_within(rp_max(middle - half, near.x0), work->tile->width); x <= last; x++) {
            const rp_vec offset = {x - from.x, y - from.y, 0};
            const double on_screen =
                square > 0 ? rp_clamp(rp_dot(offset, way) / square, 0, 1) : end.z < start.z;
            const rp_vec gap = rp_sub(offset, rp_scale(way, on_screen));
            if (rp_dot(gap, gap) > radius * radius)
                continue;
            const double in_space =
                camera->perspective ? on_screen * start.z / (on_screen * start.z + (1 - on_screen) * end.z)
                                    : on_screen;
            const float depth = (float)(rp_lerp(start, end, in_space).z - work->base);
            const int at = y * PITCH + x;
            if (depth < work->depths[at]) {
                work->depths[at] = depth;
                work->instances[at] = instance_index(work);
                work->rows[at] = row;
                work->fractions[at] = range[0] + in_space * (range[1] - range[0]);
            }
        }
    }
}

static rp_status visit_rows(rp_screen_search *screen, const uint32_t rows[RP_BVH_WIDTH]) {
    const rp_mesh_ref *mesh_ref = screen->instance->mesh_ref;
    for (int slot = 0; !mesh_ref->mesh->segments && slot < RP_BVH_WIDTH; slot++)
        RP_PREFETCH(mesh_ref->snapshot->vertices + (rows[slot] == RP_NONE ? 0 : 3 * (size_t)rows[slot]));
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        if (rows[slot] != RP_NONE && mesh_ref->mesh->segments)
            draw_segment((splatting *)screen, rows[slot]);
        else if (rows[slot] != RP_NONE)
            draw_point((splatting *)screen, rows[slot]);
    return RP_OK;
}

/* Whether a point in camera coordinates is no more than half of `radius` behind the plane of a hit. */
static bool pokes_through(const splatting *work, const rp_raw_hit *hit, rp_vec point, double radius) {
    const rp_camera_frame *camera = work->screen.camera;
    const rp_instance *instance = rp_instance_at(work->screen.scene, hit->instance);
    const rp_triangle triangle = rp_triangle_at(instance->mesh_ref->snapshot, hit->triangle);
    const rp_vec normal =
        rp_apply_transposed(&instance->inverse, rp_scale(rp_normal(&triangle), hit->at.front ? 1 : -1));
    const rp_vec offset = rp_apply(
        &camera->to_world, rp_sub(point, rp_object_to_camera(camera, &instance->transform, triangle.a)));
    return rp_dot(normal, offset) >= -world_size(work, radius / 2, point.z) * rp_length(normal);
}

/* Gives a sample to its nearest splat, unless the triangle there hides that. */
static void resolve(const splatting *work, int x, int y) {
    const int at = y * PITCH + x, sample = y * RP_TILE_SIDE + x;
    const rp_instance *instance = rp_instance_at(work->screen.scene, work->instances[at]);
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    uint32_t ends[2];
    rp_point_line_ends(mesh, work->rows[at], ends);
    rp_vec point = rp_vertex_in_view(work->screen.camera, instance, ends[0]);
    if (mesh->segments)
        point =
            rp_lerp(point, rp_vertex_in_view(work->screen.camera, instance, ends[1]), work->fractions[at]);
    rp_raw_hit *hit = &work->tile->hits[sample];
    const double radius = mesh->segments ? work->line_radius : work->point_radius;
    if (point.z > work->tile->z[sample] && !pokes_through(work, hit, point, radius))
        return;
    work->tile->z[sample] = point.z;
    hit->instance = work->instances[at];
    hit->triangle = work->rows[at];
    if (mesh->segments) {
        hit->at.u = work->fractions[at];
    } else {
        const rp_vec offset = rp_sub(place_in_tile(work, point), (rp_vec){x, y, 0});
        hit->at.u = rp_dot(offset, offset) / (radius * radius);
    }
}

rp_status rp_draw_splats(rp_scene *scene, const rp_camera_frame *camera, const rp_render_options *options,
                         rp_tile *tile) {
    splatting work;
    work.screen = (rp_screen_search){.scene = scene,
                                     .camera = camera,
                                     .x = tile->first_x + tile->width / 2.0,
                                     .y = tile->first_y + tile->height / 2.0,
                                     .limit = INFINITY,
                                     .bound = bound_box,
                                     .visit = visit_rows};
    work.tile = tile;
    /* Anything smaller could fall between the samples. */
    work.point_radius = rp_max(options->point_size / 2, 0.71);
    work.line_radius = rp_max(options->line_width / 2, 0.5);
    work.most_radius = rp_max(work.point_radius, work.line_radius);
    work.pixel_size = rp_pixel_size(camera);
    work.base = camera->perspective ? 0
                                    : rp_dot(camera->from_world.row[2],
                                             rp_sub(scene->owner->point_line_bvh->frame.centre, camera->eye));
    memset(work.instances, 0xff, sizeof work.instances);
    memset(work.rows, 0, sizeof work.rows);
    for (int y = 0; y < tile->height; y++)
        for (int x = 0; x < PITCH; x++) {
            const double z = x < tile->width ? tile->z[y * RP_TILE_SIDE + x] : -INFINITY;
            work.depths[y * PITCH + x] =
                (float)(z + world_size(&work, RP_STEEPEST * work.most_radius, z) - work.base);
        }
    RP_TRY(rp_search_points_and_lines(&work.screen));
    for (int y = 0; y < tile->height; y++)
        for (int x = 0; x < tile->width; x++)
            if (work.instances[y * PITCH + x] != RP_NONE)
                resolve(&work, x, y);
    return RP_OK;
}
