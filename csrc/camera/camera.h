/* A camera's matrices, factored into an eye point and a linear map.
 *
 * That map takes a point's offset from the eye to camera coordinates (x, y, depth). Depth is the world
 * distance along the view axis. The image spans -1 to 1 in x and y, after they are divided by depth if the
 * camera is a perspective one. Subtracting the eye first keeps the precision of map coordinates, and a depth
 * that is linear does not lose precision when far / near is large, as clip z does.
 *
 * With a lens, x and y are in world units too, and lens.h takes them to the image. If the lens can see behind
 * itself, depth is the distance from the eye: see rp_depth_of. The GL methods and the rasteriser of tiles are
 * never given a lens. */
#ifndef RP_CAMERA_H
#define RP_CAMERA_H

#include "camera/lens.h"
#include "math/polygon.h"

typedef struct rp_camera_frame {
    bool perspective;
    int32_t width, height;
    rp_vec eye;
    rp_linear from_world, to_world; /* between offsets from the eye and camera coordinates */
    rp_linear view;                 /* from offsets from the eye to view space, */
    rp_vec eye_in_view;             /* where the eye is at the origin unless the projection moves it */
    double z_slope, z_offset;       /* clip z is z_slope * depth + z_offset */
    double near_plane, far_plane;   /* the planes' depths, as the projection matrix gives them */
    double padded_near,
        padded_far; /* the same, moved apart by their rounding error, so that a point on either is in view */
    rp_lens_frame lens;
    rp_stretch stretch; /* of to_world; only with a lens */
} rp_camera_frame;

/* A rectangle of the image, in pixel coordinates that need not be whole. */
typedef struct rp_area {
    double x0, y0, x1, y1;
} rp_area;

/* The points p with dot(normal, p - eye) + offset >= 0 for every plane. */
typedef struct rp_frustum {
    rp_vec eye, normals[6];
    rp_vec abs_normals[6];
    double offsets[6];
} rp_frustum;

/* Checks a camera, and factors it. */
rp_status rp_camera_frame_init(rp_camera_frame *camera, const rp_camera_ex *given);
/* Fails if the camera has a lens. The message starts with `what`, and ends with `cure`. */
rp_status rp_require_pinhole(const rp_camera_frame *camera, const char *what, const char *cure);
rp_status rp_check_pixels(const char *name, const double *xy, size_t count);
/* Fails unless a distance in pixels is finite, and 0 or more. */
rp_status rp_check_pixel_distance(const char *name, double pixels);
/* What a pinhole sees through an area of the image, from the near to the far plane. */
rp_frustum rp_area_frustum(const rp_camera_frame *camera, rp_area area);
bool rp_frustum_contains(const rp_frustum *frustum, rp_box box);
/* An area that contains a pinhole's image of a world box. It is infinite if the box extends behind the eye.
 */
rp_area rp_screen_bounds(const rp_camera_frame *camera, rp_box box);

RP_INLINE bool rp_has_lens(const rp_camera_frame *camera) {
    return camera->lens.model != RP_LENS_PINHOLE;
}

static inline rp_area rp_area_grow(rp_area area, double x, double y) {
    return (rp_area){rp_min(area.x0, x), rp_min(area.y0, y), rp_max(area.x1, x), rp_max(area.y1, y)};
}

static inline rp_area rp_image_area(const rp_camera_frame *camera) {
    return (rp_area){-0.5, -0.5, camera->width - 0.5, camera->height - 0.5};
}

RP_INLINE bool rp_pixel_in_image(const rp_camera_frame *camera, double x, double y) {
    return x >= -0.5 && y >= -0.5 && x < camera->width - 0.5 && y < camera->height - 0.5;
}

/* Pixel coordinates to normalised device coordinates, which run from -1 to 1 with y up. */
RP_INLINE double rp_ndc_x(const rp_camera_frame *camera, double x) {
    return (2 * x + 1 - camera->width) / camera->width;
}

RP_INLINE double rp_ndc_y(const rp_camera_frame *camera, double y) {
    return (camera->height - 1 - 2 * y) / camera->height;
}

/* And back. */
RP_INLINE double rp_pixel_x(const rp_camera_frame *camera, double ndc) {
    return (ndc * camera->width + (camera->width - 1)) / 2;
}

RP_INLINE double rp_pixel_y(const rp_camera_frame *camera, double ndc) {
    return ((camera->height - 1) - ndc * camera->height) / 2;
}

/* The height of a pixel in the world; in perspective, at a depth of 1. With a lens, it is that on the axis.
 */
RP_INLINE double rp_pixel_size(const rp_camera_frame *camera) {
    if (rp_has_lens(camera))
        return 1 / camera->lens.focal_length;
    return rp_length(rp_apply(&camera->to_world, (rp_vec){0, 2.0 / camera->height, 0}));
}

/* The case of rp_project_to_pixel that has a lens. */
void rp_project_through_lens(const rp_camera_frame *camera, rp_vec point, double xy[2]);

/* The pixel (x, y) of a point in camera coordinates. It is NaN past the limit of a lens. */
RP_INLINE void rp_project_to_pixel(const rp_camera_frame *camera, rp_vec point, double xy[2]) {
    if (rp_has_lens(camera)) {
        rp_project_through_lens(camera, point, xy);
        return;
    }
    const double w = camera->perspective ? point.z : 1;
    xy[0] = rp_pixel_x(camera, point.x / w);
    xy[1] = rp_pixel_y(camera, point.y / w);
}

/* The depth of a point in camera coordinates, by which the near and far planes cut. */
RP_INLINE double rp_depth_of(const rp_camera_frame *camera, rp_vec point) {
    return rp_is_wide(&camera->lens) ? rp_length(rp_apply(&camera->to_world, point)) : point.z;
}

/* The same for an offset from the eye, in the world. */
RP_INLINE double rp_depth_of_offset(const rp_camera_frame *camera, rp_vec offset) {
    return rp_is_wide(&camera->lens) ? rp_length(offset) : rp_dot(camera->from_world.row[2], offset);
}

/* The public z of an offset from the eye. It differs from depth only for a fisheye. */
RP_INLINE double rp_z_of_offset(const rp_camera_frame *camera, rp_vec offset) {
    return camera->lens.model == RP_LENS_PANORAMA ? rp_length(offset)
                                                  : rp_dot(camera->from_world.row[2], offset);
}

/* Whether a point in camera coordinates lies from the near to the far plane. */
RP_INLINE bool rp_between_planes(const rp_camera_frame *camera, rp_vec point) {
    const double depth = rp_depth_of(camera, point);
    return depth >= camera->padded_near && depth <= camera->padded_far;
}

/* rp_clip_segment for a pinhole's near and far planes, with the ends in camera coordinates. */
RP_INLINE bool rp_clip_to_planes(const rp_camera_frame *camera, rp_vec a, rp_vec b, double range[2]) {
    return rp_clip_segment(a.z - camera->padded_near, b.z - camera->padded_near, range) &&
           rp_clip_segment(camera->padded_far - a.z, camera->padded_far - b.z, range);
}

/* A point of a segment that has been clipped so. Rounding does not take it past a plane again. */
RP_INLINE rp_vec rp_clipped_point(const rp_camera_frame *camera, rp_vec a, rp_vec b, double fraction) {
    rp_vec point = rp_lerp(a, b, fraction);
    point.z = rp_clamp(point.z, camera->padded_near, camera->padded_far);
    return point;
}

/* The ray of a pinhole's pixel, with a unit direction. Returns its t for each unit of depth. */
RP_INLINE double rp_pixel_ray(const rp_camera_frame *camera, double x, double y, rp_ray *ray) {
    const rp_vec across = rp_apply(&camera->to_world, (rp_vec){rp_ndc_x(camera, x), rp_ndc_y(camera, y), 0});
    const rp_vec ahead = {camera->to_world.row[0].z, camera->to_world.row[1].z, camera->to_world.row[2].z};
    /* Perspective rays differ in direction, and orthographic ones in origin. Multiplying by 1 or 0 chooses
     * between them without a branch, so that the kernels can vectorise this. */
    const double spread = camera->perspective;
    const rp_vec step = rp_add(rp_scale(across, spread), ahead);
    const double length = rp_length(step);
    *ray = (rp_ray){rp_add(camera->eye, rp_scale(across, 1 - spread)), rp_scale(step, 1 / length), 1,
                    camera->padded_near * length, camera->padded_far * length};
    return length;
}

/* The camera coordinates of a point in object space. The eye is subtracted first, from the translation. */
RP_INLINE rp_vec rp_object_to_camera(const rp_camera_frame *camera, const rp_affine *transform,
                                     rp_vec point) {
    return rp_apply(&camera->from_world,
                    rp_add(rp_apply(&transform->linear, point), rp_sub(transform->translation, camera->eye)));
}

/* A point of the world in the view space of the camera's own matrices. */
RP_INLINE rp_vec rp_world_to_view(const rp_camera_frame *camera, rp_vec point) {
    return rp_add(rp_apply(&camera->view, rp_sub(point, camera->eye)), camera->eye_in_view);
}

/* The map from offsets from `centre`, in object space, to camera coordinates. */
RP_INLINE rp_affine rp_centred_to_camera(const rp_camera_frame *camera, const rp_affine *transform,
                                         rp_vec centre) {
    return (rp_affine){rp_compose(&camera->from_world, &transform->linear),
                       rp_object_to_camera(camera, transform, centre)};
}

/* The float32 methods may hit just outside a box, and culling should not change their answers. So a box is
 * padded by 16 roundings of 2^-24 of its size and its distance. That is a margin, not a derived bound. */
#define RP_CULLING_PAD 0x1p-20

/* False only if a world box, which must not be empty, lies wholly outside. */
RP_INLINE bool rp_frustum_overlaps(const rp_frustum *frustum, rp_box box) {
    const rp_vec centre = rp_sub(rp_box_centre(box), frustum->eye), half = rp_box_half(box);
    const rp_vec padded_half =
        rp_add(half, rp_splat(RP_CULLING_PAD * (rp_sum_abs(half) + rp_sum_abs(centre))));
    /* Most boxes fail one of two opposite planes. Which one cannot be predicted, so both share a branch. */
    for (int i = 0; i < 6; i += 2) {
        const double first = rp_dot(frustum->normals[i], centre) +
                             rp_dot(frustum->abs_normals[i], padded_half) + frustum->offsets[i];
        const double second = rp_dot(frustum->normals[i + 1], centre) +
                              rp_dot(frustum->abs_normals[i + 1], padded_half) + frustum->offsets[i + 1];
        if (rp_min(first, second) < 0)
            return false;
    }
    return true;
}

#endif
