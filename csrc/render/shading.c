/* Neighbouring samples mostly show the same instance, and often the same triangle. What depends only on those
 * is kept from one sample to the next. */
#include "render/shading.h"

#include "camera/camera_rays.h"
#include "mesh/colors.h"

static const rp_vec GREY = {0.75, 0.75, 0.75}, BLACK = {0, 0, 0}, CREAM = {1, 0.97, 0.9},
                    RUST = {0.9, 0.38, 0.05};

typedef struct shader {
    const rp_shading *all;
    rp_vec right, up, back, key; /* unit vectors in the world. The last two point at the lights */
    double back_light;           /* 1 if the lights also shine from the opposite side, and otherwise 0 */
    double pixel_size;

    uint32_t index;
    const rp_instance *instance;
    const rp_mesh_data *data; /* never NULL */
    rp_vec plain_color;       /* for where the data gives none */
    bool has_colors;
    rp_marks marks, vertex_marks;
    double nearest, per_depth; /* points: the z at which their box starts, and 1 over its depth */

    uint32_t row;
    bool front, marked, shows_edges;
    rp_vec normal;            /* in object space, on the side that is seen */
    rp_vec corner_normals[3]; /* the mesh's own, if it has some */
    rp_triangle_colors colors;
    double light;
    /* If it shows edges: lines whose dot product with (x, y, 1) is a distance in pixels. With a lens, they
     * are the world normals of the planes through the eye and each edge. */
    rp_vec edges[3];
} shader;

static rp_vec unit(rp_vec a) {
    return rp_scale(a, 1 / rp_length(a));
}

/* A key light from the upper left, and one at the eye. Nothing gets as bright as the background. A wide lens
 * also sees what faces away from both, so for it each light has a twin on the opposite side. */
RP_INLINE double light_in_world(const shader *state, rp_vec normal) {
    const double key = rp_dot(normal, state->key), back = rp_dot(normal, state->back);
    const double direct =
        0.55 * rp_max(key, -key * state->back_light) + 0.2 * rp_max(back, -back * state->back_light);
    return rp_min(0.3 + direct / rp_length(normal), 0.985);
}

RP_INLINE double light_on(const shader *state, rp_vec own_normal) {
    return light_in_world(state, rp_apply_transposed(&state->instance->inverse, own_normal));
}

/* A smooth wave that is 1 at whole numbers, and 0 halfway between. */
static double wave(double at) {
    const double x = fabs(2 * (at - (int)at) - 1);
    return x * x * (3 - 2 * x);
}

/* Steps of the golden ratio keep the hues of nearby ids apart. */
static rp_vec hue_of(int32_t id) {
    const double hue = 1.58 + id % 4096 * 0.618034;
    return rp_add(rp_splat(0.55),
                  rp_scale((rp_vec){wave(hue), wave(hue - 1 / 3.0), wave(hue - 2 / 3.0)}, 0.37));
}

static void enter_instance(shader *state, uint32_t index) {
    static const rp_mesh_data NO_DATA = {0};
    const rp_shading *all = state->all;
    const rp_instance *instance = rp_instance_at(all->scene, index);
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    if (!state->instance || state->instance->mesh_ref != instance->mesh_ref) {
        const rp_mesh_data *data = rp_find_mesh_data(&all->sorted_data, mesh);
        state->data = data ? data : &NO_DATA;
        state->has_colors = state->data->attribute.values || state->data->material_count ||
                            all->options.coloring == RP_COLOR_NORMALS;
    }
    state->index = index;
    state->instance = instance;
    state->row = RP_NONE;
    state->plain_color = all->options.coloring == RP_COLOR_OWN ? hue_of(instance->id) : GREY;
    state->marks = rp_marks_of(all->marks, instance->id);
    if (mesh->point_line_count) {
        const rp_box box = rp_shown_point_line_box(all->scene, instance);
        const rp_vec axis = all->camera->from_world.row[2];
        const double half = rp_is_wide(&all->camera->lens) ? rp_length(rp_box_half(box))
                                                           : rp_dot(rp_abs(axis), rp_box_half(box));
        state->nearest = rp_depth_of_offset(all->camera, rp_sub(rp_box_centre(box), all->camera->eye)) - half;
        state->per_depth = 0.5 / rp_max(half, 0.1 * rp_max_abs(rp_box_half(box)));
        state->vertex_marks = rp_marks_of(all->vertex_marks, instance->id);
    }
}

/* The line through two points, in homogeneous coordinates, is their cross product. That holds behind the eye
 * too. */
static void find_edges(shader *state, const rp_triangle *triangle) {
    const rp_camera_frame *camera = state->all->camera;
    rp_vec corners[3] = {triangle->a, triangle->b, triangle->c};
    for (int i = 0; i < 3; i++) {
        const rp_vec point = rp_object_to_camera(camera, &state->instance->transform, corners[i]);
        const double w = camera->perspective ? point.z : 1;
        corners[i] = (rp_vec){(point.x * camera->width + w * (camera->width - 1)) / 2,
                              (w * (camera->height - 1) - point.y * camera->height) / 2, w};
    }
    for (int i = 0; i < 3; i++) {
        const rp_vec line = rp_cross(corners[i], corners[(i + 1) % 3]);
        state->edges[i] = rp_scale(line, 1 / sqrt(line.x * line.x + line.y * line.y));
    }
}

static void find_edge_planes(shader *state, const rp_triangle *triangle) {
    rp_vec corners[3] = {triangle->a, triangle->b, triangle->c};
    for (int i = 0; i < 3; i++)
        corners[i] =
            rp_sub(rp_transform_point(&state->instance->transform, corners[i]), state->all->camera->eye);
    for (int i = 0; i < 3; i++)
        state->edges[i] = rp_cross(corners[i], corners[(i + 1) % 3]);
}

/* The distances in pixels from a sample to its triangle's edges. A lens bends the edges, but near the sample
 * it is nearly linear. So each is the height of the sample's ray over the edge's plane, divided by how fast
 * that height changes across the image. */
static void measure_edges(const shader *state, double x, double y, double distances[3]) {
    const rp_camera_frame *camera = state->all->camera;
    if (!rp_has_lens(camera)) {
        for (int i = 0; i < 3; i++)
            distances[i] = fabs(rp_dot(state->edges[i], (rp_vec){x, y, 1}));
        return;
    }
    const double step = 0x1p-6;
    rp_ray own, right, below;
    rp_camera_ray(camera, x, y, &own);
    rp_camera_ray(camera, x + step, y, &right);
    rp_camera_ray(camera, x, y + step, &below);
    for (int i = 0; i < 3; i++) {
        const double height = rp_dot(state->edges[i], own.direction);
        const rp_vec rise = {rp_dot(state->edges[i], right.direction) - height,
                             rp_dot(state->edges[i], below.direction) - height, 0};
        distances[i] = step * fabs(height) / rp_length(rise);
    }
}

RP_INLINE rp_vec normal_at_corner(const shader *state, const rp_mesh_point *at, size_t corner) {
    const rp_attribute *normals = &state->data->normals;
    const size_t first = rp_value_index(normals, at, corner);
    return (rp_vec){rp_real_at(normals, first), rp_real_at(normals, first + 1),
                    rp_real_at(normals, first + 2)};
}

RP_INLINE void read_colors(shader *state, const rp_mesh_point *at) {
    const rp_coloring coloring = state->all->options.coloring;
    if (state->has_colors && (coloring == RP_COLOR_OWN || coloring == RP_COLOR_RGB))
        rp_read_colors(state->data, at, &state->colors);
}

RP_INLINE void enter_triangle(shader *state, const rp_raw_hit *hit) {
    const rp_triangle triangle = rp_triangle_at(state->instance->mesh_ref->snapshot, hit->triangle);
    state->row = hit->triangle;
    state->front = hit->at.front;
    state->normal = rp_scale(rp_normal(&triangle), hit->at.front ? 1 : -1);
    const rp_mesh *mesh = state->instance->mesh_ref->mesh;
    const rp_mesh_point at = {
        .mesh = mesh, .row = hit->triangle, .corners = mesh->indices + 3 * (size_t)hit->triangle};
    for (size_t corner = 0; state->data->normals.values && corner < 3; corner++)
        state->corner_normals[corner] = normal_at_corner(state, &at, corner);
    read_colors(state, &at);
    if (!state->data->normals.values)
        state->light = light_on(state, state->normal);
    state->marked = state->marks.count && rp_is_marked(state->marks, hit->triangle);
    const bool marks_need_edges = state->all->options.tint ? state->marked : state->marks.count > 0;
    state->shows_edges = marks_need_edges || state->all->wireframe;
    if (state->shows_edges && rp_has_lens(state->all->camera))
        find_edge_planes(state, &triangle);
    else if (state->shows_edges)
        find_edges(state, &triangle);
}

static rp_vec mapped_color(const rp_render_options *options, const rp_attribute *own,
                           const rp_mesh_point *at) {
    double value;
    if (rp_is_real(own->type))
        rp_blend(own, at, 1, &value);
    else
        value = rp_real_at(own, rp_value_index(own, at, rp_nearest_corner(at)));
    if (isnan(value))
        return GREY;
    /* Halving keeps the differences finite. */
    const double fraction =
        (value / 2 - options->limits[0] / 2) / (options->limits[1] / 2 - options->limits[0] / 2);
    const double count = (double)options->color_count;
    return rp_load(options->color_map + 3 * (size_t)rp_clamp(fraction * count, 0, count - 1));
}

/* `normal` is in object space, and zero if there is none. */
RP_INLINE rp_vec color_at(const shader *state, const rp_mesh_point *at, rp_vec normal) {
    const rp_render_options *options = &state->all->options;
    if (options->coloring == RP_COLOR_SCALARS)
        return state->data->attribute.values ? mapped_color(options, &state->data->attribute, at) : GREY;
    if (options->coloring == RP_COLOR_NORMALS)
        return rp_max_abs(normal) > 0
                   ? rp_add(rp_scale(unit(rp_apply_transposed(&state->instance->inverse, normal)), 0.5),
                            rp_splat(0.5))
                   : GREY;
    double color[4];
    rp_color_at(&state->colors, at->u, at->v, color);
    return isnan(color[0] + color[1] + color[2])
               ? GREY
               : rp_upper(rp_lower(rp_load(color), rp_splat(1)), rp_splat(0));
}

/* Whether a normal of the mesh's own is finite, and neither vast nor near zero. */
RP_INLINE bool is_usable(rp_vec normal) {
    return rp_sum_abs(normal) > 1e-30 && rp_sum_abs(normal) < 1e30;
}

/* How much of a sample an edge of its triangle covers. Edges fade out where triangles are too small to show
 * them. */
static double edge_coverage(const shader *state, double x, double y) {
    double distances[3], nearest = INFINITY, size = 0;
    measure_edges(state, x, y, distances);
    for (int i = 0; i < 3; i++) {
        nearest = rp_min(distances[i], nearest);
        size += distances[i];
    }
    return rp_clamp(1.1 - 1.25 * nearest, 0, 1) * rp_clamp(size / 6, 0.4, 1);
}

/* A tint, the marks of Figure 3 of Zhao et al., or else a wireframe. */
static rp_vec with_edges(const shader *state, rp_vec color, double light, double x, double y) {
    const bool tint = state->all->options.tint;
    if (state->marked && !tint)
        return BLACK;
    const double line = edge_coverage(state, x, y);
    if (state->marked)
        return rp_scale(rp_lerp(rp_lerp(color, RP_ORANGE, 0.85), rp_scale(RUST, 0.8), line), light);
    if (state->marks.count && !tint)
        return rp_scale(rp_lerp(CREAM, RUST, line), 0.5 + 0.5 * light);
    return rp_scale(color, light * (1 - 0.6 * line));
}

RP_INLINE rp_vec shade_triangle(shader *state, const rp_raw_hit *hit, double x, double y) {
    if (hit->triangle != state->row || hit->at.front != state->front)
        enter_triangle(state, hit);
    const rp_mesh *mesh = state->instance->mesh_ref->mesh;
    const rp_mesh_point at = {mesh, hit->triangle, mesh->indices + 3 * (size_t)hit->triangle, hit->at.u,
                              hit->at.v};
    rp_vec normal = rp_scale(state->normal, hit->at.front ? 1 : -1);
    double light = state->light;
    if (state->data->normals.values) {
        const rp_vec *corners = state->corner_normals;
        const rp_vec blended = rp_add(rp_scale(corners[0], 1 - at.u - at.v),
                                      rp_add(rp_scale(corners[1], at.u), rp_scale(corners[2], at.v)));
        normal = is_usable(blended) ? blended : normal;
        light = light_on(state, rp_scale(normal, rp_dot(normal, state->normal) < 0 ? -1 : 1));
    }
    const rp_vec color = state->has_colors ? color_at(state, &at, normal) : state->plain_color;
    return state->shows_edges ? with_edges(state, color, light, x, y) : rp_scale(color, light);
}

/* The light on the surface that a cloud seems to have at a sample, from the depths around it. */
static double light_on_cloud(const shader *state, const rp_tile *tile, int x, int y) {
    enum { SPAN = 3 };
    const double z = tile->z[y * RP_TILE_SIDE + x],
                 pixel = state->pixel_size * (state->all->camera->perspective ? z : 1);
    double slopes[2];
    for (int axis = 0; axis < 2; axis++) {
        const int at = axis ? y : x, end = axis ? tile->height : tile->width, step = axis ? RP_TILE_SIDE : 1;
        double rise = 0, run = 0;
        for (int side = -1; side <= 1; side += 2) {
            const int reach = (int)rp_min(SPAN, side < 0 ? at : end - 1 - at);
            const double change = tile->z[y * RP_TILE_SIDE + x + side * reach * step] - z;
            if (fabs(change) < RP_STEEPEST * reach * pixel) {
                rise += side * change;
                run += reach;
            }
        }
        slopes[axis] = run > 0 ? rise / (run * pixel) : 0;
    }
    return light_in_world(state, rp_add(state->back, rp_sub(rp_scale(state->right, slopes[0]),
                                                            rp_scale(state->up, slopes[1]))));
}

/* With no normals, a point darkens towards its rim. It is also lit by the depths around it and darkens with
 * distance, since a cloud would look flat otherwise. Only a cloud with an RGB for each point is left unlit:
 * a scan's colours have their light in them already. */
static rp_vec shade_splat(shader *state, const rp_tile *tile, int x, int y) {
    const rp_raw_hit *hit = &tile->hits[y * RP_TILE_SIDE + x];
    const rp_mesh *mesh = state->instance->mesh_ref->mesh;
    uint32_t corners[3];
    rp_point_line_ends(mesh, hit->triangle, corners);
    corners[2] = corners[1];
    const rp_mesh_point at = {mesh, hit->triangle, corners, mesh->segments ? hit->at.u : 0, 0};
    rp_vec normal =
        state->data->normals.values ? normal_at_corner(state, &at, rp_nearest_corner(&at)) : rp_splat(0);
    const bool has_normal = is_usable(normal);
    normal = has_normal ? normal : rp_splat(0);
    read_colors(state, &at);
    rp_vec color = state->has_colors ? color_at(state, &at, normal) : state->plain_color;
    if (state->marks.count && !state->all->options.tint)
        color = RUST;
    if (rp_is_marked(state->vertex_marks, corners[rp_nearest_corner(&at)]))
        color = state->all->options.tint ? RP_ORANGE : BLACK;

    if (mesh->segments)
        return rp_scale(color, state->has_colors ? 0.92 : 0.7);
    if (has_normal) {
        const double facing = rp_dot(rp_apply_transposed(&state->instance->inverse, normal), state->back);
        return rp_scale(color, light_on(state, rp_scale(normal, facing < 0 ? -1 : 1)));
    }
    if (state->data->attribute.values && state->all->options.coloring != RP_COLOR_SCALARS)
        return rp_scale(color, 0.985 - 0.25 * hit->at.u);
    const double depth = rp_clamp((tile->z[y * RP_TILE_SIDE + x] - state->nearest) * state->per_depth, 0, 1);
    return rp_scale(color, light_on_cloud(state, tile, x, y) * (1 - 0.1 * hit->at.u) * (1 - 0.3 * depth));
}

void rp_shade_tile(const rp_shading *shading, const rp_tile *tile, float sums[RP_TILE_SAMPLES][4]) {
    const rp_linear *axes = &shading->camera->to_world;
    const rp_vec right = unit(rp_apply(axes, (rp_vec){1, 0, 0})),
                 up = unit(rp_apply(axes, (rp_vec){0, 1, 0}));
    const rp_vec back = rp_scale(shading->camera->from_world.row[2], -1);
    shader state = {.all = shading,
                    .right = right,
                    .up = up,
                    .back = back,
                    .back_light = rp_is_wide(&shading->camera->lens),
                    .pixel_size = rp_pixel_size(shading->camera),
                    .index = RP_NONE,
                    .key = rp_apply_transposed(&(rp_linear){{right, up, back}}, (rp_vec){-0.36, 0.48, 0.8})};
    for (int y = 0; y < tile->height; y++)
        for (int x = 0; x < tile->width; x++) {
            const int sample = y * RP_TILE_SIDE + x;
            const rp_raw_hit *hit = &tile->hits[sample];
            if (hit->instance == RP_NONE)
                continue;
            if (hit->instance != state.index || !state.instance)
                enter_instance(&state, hit->instance);
            const rp_vec color = state.instance->mesh_ref->mesh->point_line_count
                                     ? shade_splat(&state, tile, x, y)
                                     : shade_triangle(&state, hit, tile->first_x + x, tile->first_y + y);
            float *sum = sums[sample];
            sum[0] += (float)color.x;
            sum[1] += (float)color.y;
            sum[2] += (float)color.z;
            sum[3] += 1;
        }
}
