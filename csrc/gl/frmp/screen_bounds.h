/* Bounds on the screen of an instance's boxes and triangles. No ray outside them can hit in frmp's shaders,
 * float32's rounding included, so culling by them changes no answer. */
#ifndef RP_SCREEN_BOUNDS_H
#define RP_SCREEN_BOUNDS_H

#include "gl/context/shader_constants.h"
#include "scene/scene.h"

typedef struct rp_projector {
    const rp_camera_frame *camera;
    rp_local_frame frame;
    rp_affine to_camera; /* from the mesh's local frame */
    rp_vec per_unit;     /* how far a step of 1 along each local axis can move a point's camera coordinates */
    rp_vec least_pad;    /* the part of the padding that is the same for every point */
} rp_projector;

/* A shader may hit this far outside, for each unit of the magnitudes that it works with. RP_BOX_PAD derives
 * that for boxes. It is doubled, since at a sharp corner a grazing hit may lie further out. */
#define RP_SCREEN_PAD (2 * RP_BOX_PAD)

/* `largest_origin` is the greatest magnitude of a coordinate of the origins of the instance's object rays. */
RP_INLINE rp_projector rp_projector_of(const rp_camera_frame *camera, const rp_instance *instance,
                                       double largest_origin) {
    const rp_local_frame frame = instance->mesh_ref->snapshot->frame;
    rp_projector out = {.camera = camera,
                        .frame = frame,
                        .to_camera = rp_centred_to_camera(camera, &instance->transform, frame.centre)};
    for (int row = 0; row < 3; row++)
        out.to_camera.linear.row[row] = rp_scale(out.to_camera.linear.row[row], 1 / frame.scale);
    out.per_unit = rp_apply_abs(&out.to_camera.linear, rp_splat(1));
    /* Rays reach the local frame in float64, by another way than this. 64 roundings of the world coordinates
     * cover both. */
    const double world = rp_sum_abs(camera->eye) + rp_sum_abs(instance->transform.translation) +
                         rp_sum_abs(rp_apply_abs(&instance->transform.linear, rp_abs(frame.centre)));
    out.least_pad = rp_add(rp_scale(out.per_unit, RP_SCREEN_PAD * largest_origin),
                           rp_apply_abs(&camera->from_world, rp_splat(0x1p-47 * world)));
    return out;
}

/* The padding, in camera coordinates, of what has local coordinates of up to this magnitude. */
RP_INLINE rp_vec rp_padding(const rp_projector *projector, double magnitude) {
    return rp_add(projector->least_pad, rp_scale(projector->per_unit, 2 * RP_SCREEN_PAD * magnitude));
}

/* The bounds of a box in camera coordinates, or of its part that is ahead of a perspective eye. */
RP_INLINE rp_area rp_bounds_in_camera(const rp_camera_frame *camera, rp_box box) {
    if (camera->perspective && box.hi.z <= 0)
        return (rp_area){INFINITY, INFINITY, -INFINITY, -INFINITY};
    const double near = camera->perspective ? rp_max(box.lo.z, 0x1p-200 * box.hi.z) : 1,
                 far = camera->perspective ? box.hi.z : 1;
    const double left = box.lo.x / (box.lo.x > 0 ? far : near),
                 right = box.hi.x / (box.hi.x < 0 ? far : near);
    const double bottom = box.lo.y / (box.lo.y > 0 ? far : near),
                 top = box.hi.y / (box.hi.y < 0 ? far : near);
    return (rp_area){rp_pixel_x(camera, left), rp_pixel_y(camera, top), rp_pixel_x(camera, right),
                     rp_pixel_y(camera, bottom)};
}

/* `box` is in object space, and not empty. */
RP_INLINE rp_area rp_bounds_of_box(const rp_projector *projector, rp_box box) {
    const rp_box local = {rp_upper(rp_to_local(&projector->frame, box.lo), rp_splat(-1)),
                          rp_lower(rp_to_local(&projector->frame, box.hi), rp_splat(1))};
    const rp_vec pad = rp_padding(projector, rp_max_abs(rp_box_magnitude(local)));
    return rp_bounds_in_camera(projector->camera,
                               rp_box_pad(rp_transform_box(&projector->to_camera, local), pad));
}

/* The four sides of the frustum through an area, padded, for offsets from the local frame's centre in object
 * space. Testing a triangle against them costs far less than projecting it. */
typedef struct rp_sides {
    double x[4], y[4], z[4], offset[4];
} rp_sides;

RP_INLINE rp_sides rp_sides_of(const rp_projector *projector, rp_area area) {
    const rp_camera_frame *camera = projector->camera;
    const rp_affine *map = &projector->to_camera;
    const rp_vec pad = rp_padding(projector, 1);
    const double edges[4] = {rp_ndc_x(camera, area.x0), rp_ndc_x(camera, area.x1), rp_ndc_y(camera, area.y1),
                             rp_ndc_y(camera, area.y0)};
    rp_sides sides;
    for (int i = 0; i < 4; i++) {
        const double inwards = i % 2 ? -1 : 1, slope = camera->perspective ? edges[i] : 0;
        const rp_vec normal = rp_scale(rp_sub(map->linear.row[i / 2], rp_scale(map->linear.row[2], slope)),
                                       inwards * projector->frame.scale);
        sides.x[i] = normal.x;
        sides.y[i] = normal.y;
        sides.z[i] = normal.z;
        sides.offset[i] = inwards * (rp_axis(map->translation, i / 2) -
                                     edges[i] * (camera->perspective ? map->translation.z : 1)) +
                          rp_axis(pad, i / 2) + fabs(slope) * pad.z;
    }
    return sides;
}

RP_INLINE bool rp_is_outside(const rp_sides *sides, rp_vec centre, const rp_triangle *triangle) {
    const rp_vec a = rp_sub(triangle->a, centre), b = rp_sub(triangle->b, centre),
                 c = rp_sub(triangle->c, centre);
    double inside[4];
    RP_NO_UNROLL
    for (int i = 0; i < 4; i++) {
        const rp_vec normal = {sides->x[i], sides->y[i], sides->z[i]};
        inside[i] =
            rp_max(rp_max(rp_dot(normal, a), rp_dot(normal, b)), rp_dot(normal, c)) + sides->offset[i];
    }
    return rp_min(rp_min(inside[0], inside[1]), rp_min(inside[2], inside[3])) < 0;
}

typedef struct rp_screen_triangle {
    rp_area bounds;
    bool has_corners; /* false if it comes too near to the plane of the eye to be projected */
    double x[3], y[3], pad_x, pad_y;
} rp_screen_triangle;

RP_INLINE void rp_project_triangle(const rp_projector *projector, const rp_triangle *triangle,
                                   rp_screen_triangle *out) {
    const rp_camera_frame *camera = projector->camera;
    const rp_vec a = rp_to_local(&projector->frame, triangle->a),
                 b = rp_to_local(&projector->frame, triangle->b),
                 c = rp_to_local(&projector->frame, triangle->c);
    const rp_vec pad = rp_padding(projector, rp_max_abs(rp_upper(rp_upper(rp_abs(a), rp_abs(b)), rp_abs(c))));
    const rp_vec corners[3] = {rp_transform_point(&projector->to_camera, a),
                               rp_transform_point(&projector->to_camera, b),
                               rp_transform_point(&projector->to_camera, c)};
    const double nearest = rp_min(rp_min(corners[0].z, corners[1].z), corners[2].z);
    out->has_corners = !camera->perspective || nearest > 2 * pad.z;
    if (!out->has_corners) {
        out->bounds = rp_bounds_in_camera(
            camera, rp_box_pad(rp_triangle_box(&(rp_triangle){corners[0], corners[1], corners[2]}), pad));
        return;
    }
    rp_area bounds = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    double steepest = 0;
    for (int i = 0; i < 3; i++) {
        const double shrink = camera->perspective ? 1 / corners[i].z : 1, x = corners[i].x * shrink,
                     y = corners[i].y * shrink;
        steepest = rp_max(steepest, rp_max(fabs(x), fabs(y)));
        out->x[i] = rp_pixel_x(camera, x);
        out->y[i] = rp_pixel_y(camera, y);
        bounds = rp_area_grow(bounds, out->x[i], out->y[i]);
    }
    /* Moving a point by (dx, dz) moves x / z by at most (dx + |x / z| dz) / (z - dz). */
    const double shrink = camera->perspective ? 1 / (nearest - pad.z) : 1,
                 of_depth = camera->perspective ? steepest * pad.z : 0;
    out->pad_x = (pad.x + of_depth) * shrink * camera->width / 2;
    out->pad_y = (pad.y + of_depth) * shrink * camera->height / 2;
    out->bounds = (rp_area){bounds.x0 - out->pad_x, bounds.y0 - out->pad_y, bounds.x1 + out->pad_x,
                            bounds.y1 + out->pad_y};
}

/* A triangle's edges as limits on x. Edge i is the line through (x, y[i]) on which x grows by slope[i] for
 * each unit of y. That x, padded, is `left[i]` if the triangle is to the right of the edge, and otherwise
 * `right[i]`. The other is infinite, and so are both for an edge that is level. */
typedef struct rp_screen_edges {
    double left[3], right[3], y[3], slope[3];
    double pad_y;
} rp_screen_edges;

/* If rounding gets the winding wrong, the triangle is far thinner than its padding, which then covers it. */
RP_INLINE void rp_find_edges(const rp_screen_triangle *triangle, rp_screen_edges *out) {
    if (!triangle->has_corners) {
        *out = (rp_screen_edges){.left = {-INFINITY, -INFINITY, -INFINITY},
                                 .right = {INFINITY, INFINITY, INFINITY}};
        return;
    }
    const double *x = triangle->x, *y = triangle->y;
    const double winding = copysign(1, (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]));
    for (int i = 2, j = 0; j < 3; i = j++) {
        const double dy = y[j] - y[i];
        const bool is_level = fabs(dy) < 0x1p-200;
        /* Infinity of the one sign leaves a limit as it is, and of the other lifts it. That needs no branch.
         */
        const double side = copysign(INFINITY, winding * dy);
        out->left[i] = is_level ? -INFINITY : rp_min(x[i] - triangle->pad_x, -side);
        out->right[i] = is_level ? INFINITY : rp_max(x[i] + triangle->pad_x, -side);
        out->y[i] = y[i];
        out->slope[i] = is_level ? 0 : (x[j] - x[i]) / dy;
    }
    out->pad_y = triangle->pad_y;
}

/* Narrows the x of a triangle's bounds to its part from y = `top` to `bottom`. Without this, a long slanted
 * sliver would meet as many rays as a square of its length. */
RP_INLINE rp_area rp_bounds_in_band(const rp_screen_edges *edges, rp_area bounds, double top, double bottom) {
    for (int i = 0; i < 3; i++) {
        const double at_top = edges->slope[i] * (top - edges->pad_y - edges->y[i]);
        const double at_bottom = edges->slope[i] * (bottom + edges->pad_y - edges->y[i]);
        bounds.x0 = rp_max(bounds.x0, edges->left[i] + rp_min(at_top, at_bottom));
        bounds.x1 = rp_min(bounds.x1, edges->right[i] + rp_max(at_top, at_bottom));
    }
    return bounds;
}

#endif
