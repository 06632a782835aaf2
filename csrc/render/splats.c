/* The splats have a depth buffer of their own, in float32. The BVH is traversed from front to back, and a box
 * is skipped if all the samples that it covers show something nearer. At the end, each sample's nearest splat
 * is tested against its triangle. */
#include "render/splats.h"

#include "camera/lens_bounds.h"
#include "screen/screen_search.h"

enum {
    RUN = 4,                    /* samples of a point that are drawn by one vector instruction */
    PITCH = RP_TILE_SIDE + RUN, /* so that a run may reach past the end of its row */
    STRAIGHT_PIXELS = 4,        /* under a lens, so long a piece of a segment is drawn straight */
    MAX_HALVINGS = 48,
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
    if (isnan(at.x))
        return; /* it is past the limit of a lens */
    const double radius = work->point_radius;
    const samples near = samples_near(work->tile, (rp_area){at.x, at.y, at.x, at.y}, radius);
    const double z = rp_depth_of(work->screen.camera, point);
    const float depth = (float)(z - world_size(work, radius, z) - work->base);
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

/* Cuts a segment down to the part that can reach a pinhole's tile. */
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

/* An end of a piece of a segment. */
typedef struct piece_end {
    double fraction; /* along the segment */
    rp_vec point;    /* in camera coordinates */
    rp_vec place;    /* in the tile */
} piece_end;

static piece_end end_at(const splatting *work, double fraction, rp_vec point) {
    return (piece_end){fraction, point, place_in_tile(work, point)};
}

/* Draws a piece whose image is straight. */
static void draw_piece(splatting *work, uint32_t row, const piece_end *start, const piece_end *end) {
    const rp_camera_frame *camera = work->screen.camera;
    const rp_vec from = start->place, to = end->place, way = rp_sub(to, from);
    const double start_z = rp_depth_of(camera, start->point), end_z = rp_depth_of(camera, end->point);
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
                square > 0 ? rp_clamp(rp_dot(offset, way) / square, 0, 1) : end_z < start_z;
            const rp_vec gap = rp_sub(offset, rp_scale(way, on_screen));
            if (rp_dot(gap, gap) > radius * radius)
                continue;
            const double in_space =
                camera->perspective ? on_screen * start_z / (on_screen * start_z + (1 - on_screen) * end_z)
                                    : on_screen;
            const rp_vec point = rp_lerp(start->point, end->point, in_space);
            if (rp_has_lens(camera) && !rp_between_planes(camera, point))
                continue;
            const float depth = (float)(rp_depth_of(camera, point) - work->base);
            const int at = y * PITCH + x;
            if (depth < work->depths[at]) {
                work->depths[at] = depth;
                work->instances[at] = instance_index(work);
                work->rows[at] = row;
                work->fractions[at] = start->fraction + in_space * (end->fraction - start->fraction);
            }
        }
    }
}

/* The area is measured from sample 0. */
static bool reaches_tile(const splatting *work, rp_area area, double margin) {
    const samples near = samples_near(work->tile, area, work->line_radius + margin);
    return near.x0 <= near.x1 && near.y0 <= near.y1;
}

/* The bounds of a box can be loose by any number of pixels, however small the box is. So a piece that spans a
 * small angle is judged by its ends: it strays from them by less than their distance, and if neither has a
 * pixel it has none. That angle is a threshold, not a derived bound. */
static bool may_reach_tile(const splatting *work, const piece_end *start, const piece_end *end) {
    const rp_vec a = start->point, b = end->point, from = start->place, to = end->place;
    if (rp_length(rp_cross(a, b)) <= 0x1p-8 * rp_dot(a, b)) {
        if (isnan(from.x) || isnan(to.x))
            return !isnan(from.x) || !isnan(to.x);
        return reaches_tile(work, (rp_area){from.x, from.y, from.x, from.y}, 2 * rp_length(rp_sub(to, from)));
    }
    const double x = work->tile->first_x, y = work->tile->first_y;
    rp_area area;
    double nearest;
    return rp_bound_through_lens(work->screen.camera, rp_box_grow((rp_box){a, a}, b), &area, &nearest) &&
           reaches_tile(work, (rp_area){area.x0 - x, area.y0 - y, area.x1 - x, area.y1 - y}, 0);
}

/* A lens bends a segment, so it is halved until each piece is short enough to count as straight. The piece
 * that crosses the near or far plane, the lens's limit or the seam of a panorama is halved to the end, and
 * dropped. */
static void draw_bent(splatting *work, uint32_t row, const piece_end *start, const piece_end *end,
                      int halvings) {
    const rp_camera_frame *camera = work->screen.camera;
    const bool is_cut = rp_between_planes(camera, start->point) != rp_between_planes(camera, end->point);
    if (!is_cut && rp_length(rp_sub(end->place, start->place)) <= STRAIGHT_PIXELS) {
        draw_piece(work, row, start, end);
        return;
    }
    if (halvings == MAX_HALVINGS || !may_reach_tile(work, start, end))
        return;
    const piece_end middle =
        end_at(work, (start->fraction + end->fraction) / 2, rp_lerp(start->point, end->point, 0.5));
    draw_bent(work, row, start, &middle, halvings + 1);
    draw_bent(work, row, &middle, end, halvings + 1);
}

static void draw_segment(splatting *work, uint32_t row) {
    const rp_camera_frame *camera = work->screen.camera;
    const uint32_t *ends = work->screen.instance->mesh_ref->mesh->segments + 2 * (size_t)row;
    const rp_vec a = rp_vertex_in_view(camera, work->screen.instance, ends[0]),
                 b = rp_vertex_in_view(camera, work->screen.instance, ends[1]);
    double range[2] = {0, 1};
    if ((!rp_has_lens(camera) && !clip_to_tile(work, a, b, range)) ||
        !rp_shows_segment(work->screen.scene, work->screen.instance, ends[0], ends[1], range))
        return;
    piece_end kept[2];
    for (int i = 0; i < 2; i++)
        kept[i] =
            end_at(work, range[i],
                   rp_has_lens(camera) ? rp_lerp(a, b, range[i]) : rp_clipped_point(camera, a, b, range[i]));
    if (rp_has_lens(camera))
        draw_bent(work, row, &kept[0], &kept[1], 0);
    else
        draw_piece(work, row, &kept[0], &kept[1]);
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
    return rp_dot(normal, offset) >=
           -world_size(work, radius / 2, rp_depth_of(camera, point)) * rp_length(normal);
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
    const double z = rp_depth_of(work->screen.camera, point);
    if (z > work->tile->z[sample] && !pokes_through(work, hit, point, radius))
        return;
    work->tile->z[sample] = z;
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
