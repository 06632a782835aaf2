/* A camera, taken apart. Lens coordinates are (x, y, depth), linear in the offset from the eye: depth is the
 * world distance along the view axis, and the image spans -1 to 1 in x and y (over depth, in perspective).
 * Working from the eye keeps map coordinates exact, and no z row is there to squeeze the depth range. */
#ifndef RP_CAMERA_H
#define RP_CAMERA_H

#include "math/triangle.h"

typedef struct rp_camera_frame {
    bool perspective;
    int32_t width, height;
    rp_vec eye;
    rp_linear from_world, to_world;
    double z_slope, z_offset;     /* clip z is z_slope * depth + z_offset */
    double near_plane, far_plane; /* depths, as the matrix has them */
    double near_depth, far_depth; /* the same, widened by its rounding, so that both planes count */
} rp_camera_frame;

/* An area of the image, in pixels. */
typedef struct rp_area {
    double x0, y0, x1, y1;
} rp_area;

/* The points p with dot(normal, p - eye) + offset >= 0 for every plane. */
typedef struct rp_frustum {
    rp_vec eye, normals[6];
    rp_vec abs_normals[6]; /* the normals without their signs */
    double offsets[6];
} rp_frustum;

rp_status rp_camera_frame_init(rp_camera_frame *camera, const rp_camera *matrices);
rp_status rp_check_pixels(const char *name, const double *xy, size_t count);
rp_frustum rp_area_frustum(const rp_camera_frame *camera, rp_area area);
bool rp_frustum_contains(const rp_frustum *frustum, rp_box box);
/* An area that holds the image of the box: the whole plane if the box reaches behind the eye. */
rp_area rp_screen_bounds(const rp_camera_frame *camera, rp_box box);

static inline rp_area rp_area_grow(rp_area area, double x, double y) {
    return (rp_area){rp_min(area.x0, x), rp_min(area.y0, y), rp_max(area.x1, x), rp_max(area.y1, y)};
}

static inline rp_area rp_image_area(const rp_camera_frame *camera) {
    return (rp_area){-0.5, -0.5, camera->width - 0.5, camera->height - 0.5};
}

RP_INLINE bool rp_pixel_in_image(const rp_camera_frame *camera, double x, double y) {
    return x >= -0.5 && y >= -0.5 && x < camera->width - 0.5 && y < camera->height - 0.5;
}

RP_INLINE double rp_ndc_x(const rp_camera_frame *camera, double x) {
    return (2 * x + 1 - camera->width) / camera->width;
}

RP_INLINE double rp_ndc_y(const rp_camera_frame *camera, double y) {
    return (camera->height - 1 - 2 * y) / camera->height;
}

/* The pixel (x, y) of a point in lens coordinates. */
RP_INLINE void rp_project_to_pixel(const rp_camera_frame *camera, rp_vec point, double xy[2]) {
    const double w = camera->perspective ? point.z : 1;
    xy[0] = (point.x / w * camera->width + (camera->width - 1)) / 2;
    xy[1] = ((camera->height - 1) - point.y / w * camera->height) / 2;
}

/* The ray of a pixel, with a unit direction. Returns its t for each unit of depth. */
RP_INLINE double rp_pixel_ray(const rp_camera_frame *camera, double x, double y, rp_ray *ray) {
    const rp_vec across = rp_apply(&camera->to_world, (rp_vec){rp_ndc_x(camera, x), rp_ndc_y(camera, y), 0});
    const rp_vec ahead = {camera->to_world.row[0].z, camera->to_world.row[1].z, camera->to_world.row[2].z};
    const double spread = camera->perspective; /* 1 or 0: no branch, so that kernels can vectorise this */
    const rp_vec step = rp_add(rp_scale(across, spread), ahead);
    const double length = rp_length(step);
    *ray = (rp_ray){rp_add(camera->eye, rp_scale(across, 1 - spread)), rp_scale(step, 1 / length), 1,
                    camera->near_depth * length, camera->far_depth * length};
    return length;
}

/* A mesh's own coordinates to lens coordinates. */
RP_INLINE rp_affine rp_local_to_camera(const rp_camera_frame *camera, const rp_affine *transform,
                                       rp_vec centre) {
    const rp_vec offset = rp_add(rp_apply(&transform->linear, centre), rp_sub(transform->shift, camera->eye));
    return (rp_affine){rp_compose(&camera->from_world, &transform->linear),
                       rp_apply(&camera->from_world, offset)};
}

/* False only if a world box, not empty, lies wholly outside. */
RP_INLINE bool rp_frustum_overlaps(const rp_frustum *frustum, rp_box box) {
    const rp_vec centre = rp_sub(rp_box_centre(box), frustum->eye), half = rp_box_half(box);
    /* Float32 methods may hit just outside a box, and culling must not change their answers. */
    const rp_vec padded_half = rp_add(half, rp_splat(0x1p-20 * (rp_sum_abs(half) + rp_sum_abs(centre))));
    for (int i = 0; i < 6;
         i += 2) { /* opposite planes together: one mostly rejects, but which cannot be predicted */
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
