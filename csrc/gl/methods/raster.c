#include "gl/methods/raster.h"

#include "base/memory.h"
#include "gl/context/objects.h"
#include "gl/context/programs.h"
#include "gl/context/targets.h"
#include "gl/context/throttle.h"
#include "gl/context/upload.h"
#include "gl/methods/formats.h"

_Static_assert(RP_MAX_CLIP_PLANES == 6, "raster.vert has two vec3 of heights");

/* One instance's attributes, as raster.vert reads them. */
typedef struct draw_instance {
    float rows[3][4];
    uint32_t instance, clockwise, padding[2];
} draw_instance;

rp_frustum rp_rect_frustum(const rp_camera_frame *camera, rp_rect rect) {
    return rp_area_frustum(
        camera, (rp_area){rect.x - 0.5, rect.y - 0.5, rect.x + rect.width - 0.5, rect.y + rect.height - 0.5});
}

rp_rect rp_tile_at(const rp_query *query, int32_t x, int32_t y) {
    const int32_t side = query->context->info.max_target_side;
    x -= x % side;
    y -= y % side;
    return (rp_rect){x, y, (int32_t)rp_min(side, query->camera->width - x),
                     (int32_t)rp_min(side, query->camera->height - y)};
}

/* The depth at which the scene starts, if that is far compared with how deep it is; otherwise 0. Float32
 * depths from the eye would spend most of their bits on the empty way there. */
static double base_depth(const rp_scene *scene, const rp_camera_frame *camera) {
    const rp_vec axis = camera->from_world.row[2];
    const double middle = rp_dot(axis, rp_sub(rp_box_centre(scene->box), camera->eye));
    const double half = rp_dot(rp_abs(axis), rp_box_half(scene->box));
    const bool far = !rp_box_is_empty(scene->box) && fabs(middle) > 8 * rp_max_abs(rp_box_half(scene->box));
    return far ? middle - copysign(half, middle) : 0;
}

/* A plane's depth from the base, in the distance unit. A point on the near or the far plane is in view, so
 * the plane moves outwards by 16 float32 roundings of the depths that are interpolated. */
static float widened(const rp_raster *raster, double depth, double outwards) {
    const double from_base = rp_clamp(depth / raster->unit, -2, 2) - raster->base_depth / raster->unit;
    const double size = raster->base_depth == 0 ? 0 : rp_sum_abs(rp_box_half(raster->query->scene->box));
    return (float)(from_base + outwards * 0x1p-20 * (fabs(from_base) + 2 * size / raster->unit));
}

rp_status rp_raster_begin(rp_raster *raster, const rp_query *query, rp_program program) {
    rp_context *context = query->context;
    const rp_camera_frame *camera = query->camera;
    *raster = (rp_raster){.query = query,
                          .unit = rp_distance_unit(query->scene, camera),
                          .base_depth = base_depth(query->scene, camera)};
    RP_TRY(rp_scene_update_clusters(query->scene));
    const unsigned variant = rp_variant_for(query->scene) | rp_variant_with(&query->method_options);
    RP_TRY(rp_use_program(context, program, variant, query->options.faces));
    /* A perspective near plane must stay above zero, since clipping by it keeps w positive. */
    const double near_depth =
        camera->perspective ? rp_max(camera->padded_near, 0x1p-60 * raster->unit) : camera->padded_near;
    context->gl.Uniform2f(context->uniforms->depth_range, widened(raster, near_depth, -1),
                          widened(raster, camera->padded_far, 1));
    context->gl.Uniform1f(context->uniforms->base_depth, (float)(raster->base_depth / raster->unit));
    context->gl.Uniform1f(context->uniforms->clip_depth, (float)(rp_min(near_depth / raster->unit, 2) / 2));
    context->gl.Uniform1i(context->uniforms->perspective, camera->perspective);
    if (variant & RP_WITH_PROJECTED_DEPTH) {
        float projection[3];
        rp_find_depth_projection(camera, query->method_options.depth_format, raster->base_depth, raster->unit,
                                 projection);
        context->gl.Uniform3fv(context->uniforms->depth_projection, 1, projection);
    }
    return RP_OK;
}

rp_status rp_raster_target(const rp_raster *raster, rp_target_kind kind, int32_t width, int32_t height) {
    const rp_method_options *options = &raster->query->method_options;
    if (options->depth_format == RP_DEPTH_LOSSLESS && !options->barycentric_bits)
        return rp_use_target(raster->query->context, kind, width, height);
    return rp_use_target_of(raster->query->context, rp_formats_of(options), width, height);
}

void rp_raster_end(rp_raster *raster) {
    rp_list_clear(&raster->instances);
}

/* From camera coordinates to the viewport's clip x and y, and depth in the distance unit. In perspective x
 * and y are divided by that depth, so they are scaled to the unit too. */
static rp_affine window_map(const rp_raster *raster) {
    const rp_camera_frame *camera = raster->query->camera;
    const rp_rect window = raster->window;
    const double k = 1 / raster->unit, zoom_x = (double)camera->width / window.width,
                 zoom_y = -(double)camera->height / window.height;
    const double x = -zoom_x * rp_ndc_x(camera, window.x + (window.width - 1) / 2.0);
    const double y = -zoom_y * rp_ndc_y(camera, window.y + (window.height - 1) / 2.0);
    return camera->perspective
               ? (rp_affine){{{{zoom_x * k, 0, x * k}, {0, zoom_y * k, y * k}, {0, 0, k}}}, {0, 0, 0}}
               : (rp_affine){{{{zoom_x, 0, 0}, {0, zoom_y, 0}, {0, 0, k}}}, {x, y, 0}};
}

static double work_of(const rp_raster *raster, const rp_instance *instance) {
    const rp_area cover = rp_screen_bounds(raster->query->camera, instance->box);
    const double pixels = rp_min(cover.x1 - cover.x0, raster->scissor.width) *
                          rp_min(cover.y1 - cover.y0, raster->scissor.height);
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    return RP_TRIANGLE_WORK * (double)mesh->triangle_count +
           (pixels > RP_TRIANGLE_WORK ? pixels * rp_overdraw(instance->mesh_ref->snapshot) : 0);
}

static rp_status add_instance(rp_raster *raster, uint32_t index) {
    const rp_instance *instance = rp_instance_at(raster->query->scene, index);
    const rp_local_frame *frame = &instance->mesh_ref->snapshot->frame;
    const rp_affine to_camera =
                        rp_centred_to_camera(raster->query->camera, &instance->transform, frame->centre),
                    to_window = window_map(raster);
    const rp_linear linear = rp_compose(&to_window.linear, &to_camera.linear);
    rp_vec shift = rp_transform_point(&to_window, to_camera.translation);
    shift.z -= raster->base_depth / raster->unit;
    draw_instance *added = rp_list_append(&raster->instances, 1, sizeof *added);
    if (!added)
        return RP_ERROR_MEMORY;
    *added = (draw_instance){.instance = index, .clockwise = rp_det(&linear) > 0};
    for (int row = 0; row < 3; row++) {
        rp_store_floats(added->rows[row], rp_scale(linear.row[row], 1 / frame->scale));
        added->rows[row][3] = (float)rp_axis(shift, row);
    }
    raster->mesh_ref = instance->mesh_ref;
    raster->work = (raster->instances.count > 1 ? raster->work : 0) + work_of(raster, instance);
    return RP_OK;
}

/* Gives raster.vert each clip plane as a function of the point that it computes, in the distance unit. */
static void send_clip_planes(const rp_raster *raster) {
    const rp_camera_frame *camera = raster->query->camera;
    const rp_clipping *clipping = &raster->query->scene->clipping;
    const rp_affine to_window = window_map(raster);
    const rp_linear from_window = rp_inverse(&to_window.linear);
    const rp_vec shift = rp_sub((rp_vec){0, 0, raster->base_depth / raster->unit}, to_window.translation);
    float planes[RP_MAX_CLIP_PLANES][4] = {{0}};
    for (int i = 0; i < clipping->count; i++) {
        const rp_plane *plane = &clipping->planes[i];
        const rp_vec normal = rp_scale(plane->normal, 1 / raster->unit);
        const rp_vec slope =
            rp_apply_transposed(&from_window, rp_apply_transposed(&camera->to_world, normal));
        /* The plane moves out by the float64 rounding of the coordinates. */
        const double pad =
            0x1p-48 * rp_dot(rp_abs(normal), rp_add(rp_abs(camera->eye), rp_abs(plane->point)));
        const double offset = rp_dot(normal, rp_sub(camera->eye, plane->point)) + rp_dot(slope, shift) + pad;
        rp_store_floats(planes[i], slope);
        planes[i][3] = (float)rp_clamp(offset, -1e30, 1e30);
    }
    rp_context *context = raster->query->context;
    context->gl.Uniform4fv(context->uniforms->clip_planes, RP_MAX_CLIP_PLANES, *planes);
}

/* Gives raster.vert the size of half the viewport, in steps of the grid that corners are snapped to. */
static void send_grid(const rp_raster *raster) {
    rp_context *context = raster->query->context;
    const float half_steps_per_pixel = ldexpf(0.5F, raster->query->method_options.subpixel_bits);
    context->gl.Uniform2f(context->uniforms->grid_steps, half_steps_per_pixel * (float)raster->window.width,
                          half_steps_per_pixel * (float)raster->window.height);
}

/* Uploads the queued instances and their mesh, ready to be drawn. */
static rp_status send(rp_raster *raster, const rp_upload **upload) {
    rp_context *context = raster->query->context;
    RP_TRY(rp_use_mesh(context, raster->mesh_ref, RP_UPLOAD_FOR_RASTERISER, upload));
    rp_gl_fill(context, GL_ARRAY_BUFFER, &context->instances, raster->instances.items,
               raster->instances.count * sizeof(draw_instance), GL_STREAM_DRAW);
    rp_use_vertices(context, true);
    if (raster->query->scene->clipping.count)
        send_clip_planes(raster);
    if (raster->query->method_options.snap_corners)
        send_grid(raster);
    raster->instances.count = 0;
    return RP_OK;
}

static rp_status draw(const rp_raster *raster, const rp_upload *upload, size_t first, size_t end,
                      size_t instances) {
    rp_context *context = raster->query->context;
    const double work_each = raster->work / (double)raster->mesh_ref->mesh->triangle_count;
    for (size_t count; first < end; first += count) {
        count =
            rp_min_size(rp_triangles_in_page(upload, first, end), (size_t)(RP_WORK_BUDGET / work_each) + 1);
        context->gl.Uniform1ui(context->uniforms->first_triangle, (GLuint)first);
        rp_draw_triangles(context, upload, first, count, instances);
        RP_COUNT(raster->query, triangles_tested, count * instances);
        RP_TRY(rp_gl_throttle(context, work_each * (double)count));
    }
    return RP_OK;
}

rp_status rp_raster_flush(rp_raster *raster) {
    const size_t instances = raster->instances.count;
    const rp_upload *upload;
    if (instances == 0)
        return RP_OK;
    RP_TRY(send(raster, &upload));
    return draw(raster, upload, 0, raster->mesh_ref->mesh->triangle_count, instances);
}

rp_status rp_raster_queue(rp_raster *raster, uint32_t instance) {
    const rp_mesh_ref *mesh_ref = rp_instance_at(raster->query->scene, instance)->mesh_ref;
    const size_t after = raster->instances.count + 1;
    if (mesh_ref != raster->mesh_ref || 2 * raster->work > RP_WORK_BUDGET ||
        after * sizeof(draw_instance) > raster->query->context->info.max_buffer_bytes)
        RP_TRY(rp_raster_flush(raster));
    return add_instance(raster, instance);
}

static rp_status send_alone(rp_raster *raster, uint32_t instance, const rp_upload **upload) {
    RP_TRY(rp_raster_flush(raster));
    RP_TRY(add_instance(raster, instance));
    return send(raster, upload);
}

rp_status rp_raster_clusters(rp_raster *raster, uint32_t instance, const rp_frustum *frustum) {
    const rp_instance *placed = rp_instance_at(raster->query->scene, instance);
    const rp_clusters *clusters = placed->mesh_ref->snapshot->clusters;
    const rp_upload *upload = NULL;
    for (size_t first = 0, end = 0; first < clusters->count; first = ++end) {
        while (end < clusters->count && rp_cluster_in_frustum(placed, end, frustum))
            end++;
        if (end == first)
            continue;
        if (end - first == clusters->count)
            return rp_raster_queue(raster, instance);
        if (!upload)
            RP_TRY(send_alone(raster, instance, &upload));
        RP_TRY(draw(raster, upload, clusters->offsets[first], clusters->offsets[end], 1));
    }
    return RP_OK;
}

rp_status rp_raster_decode(const rp_raster *raster, const rp_readback *readback, size_t index, uint64_t entry,
                           rp_raw_hit *raw) {
    RP_TRY(rp_decode_hit(raster->query, readback, index, raw));
    raw->ray = (uint32_t)entry;
    if (raw->instance == RP_NONE)
        return RP_OK;
    int32_t x, y;
    rp_ray ray;
    rp_entry_pixel(raster->query, entry, &x, &y);
    const rp_depth_format format = raster->query->method_options.depth_format;
    const double depth = format == RP_DEPTH_LOSSLESS
                             ? raw->at.t * raster->unit + raster->base_depth
                             : rp_unproject_depth(raster->query->camera, format, raw->at.t);
    raw->at.t = depth * rp_pixel_ray(raster->query->camera, x, y, &ray);
    return RP_OK;
}
