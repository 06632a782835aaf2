/* A camera, taken apart. Lens coordinates are (x, y, depth), linear in the offset from the eye: depth is the
 * world distance along the view axis, and the image spans -1 to 1 in x and y (over depth, in perspective).
 * Working from the eye keeps map coordinates exact, and no z row is there to squeeze the depth range. */
#ifndef RP_CAMERA_H
#define RP_CAMERA_H

#include "math/triangle.h"

typedef struct rp_lens {
    bool perspective;
    int32_t width, height;
    rp_vec eye;
    rp_linear from_world, to_world;
    double z_slope, z_offset;     /* clip z is z_slope * depth + z_offset */
    double near_plane, far_plane; /* depths, as the matrix has them */
    double near_depth, far_depth; /* the same, widened by its rounding, so that both planes count */
} rp_lens;

/* An area of the image, in pixels. */
typedef struct rp_area {
    double x0, y0, x1, y1;
} rp_area;

/* The points p with dot(normal, p - eye) + offset >= 0 for every plane. */
typedef struct rp_frustum {
    rp_vec eye, normals[6];
    rp_vec spreads[6]; /* the normals without their signs */
    double offsets[6];
} rp_frustum;

rp_status rp_lens_init(rp_lens *lens, const rp_camera *camera);
rp_status rp_check_pixels(const char *name, const double *xy, size_t count);
rp_frustum rp_lens_frustum(const rp_lens *lens, rp_area area);
bool rp_frustum_holds(const rp_frustum *frustum, rp_box box);
/* An area that holds the image of the box: the whole plane if the box reaches behind the eye. */
rp_area rp_lens_cover(const rp_lens *lens, rp_box box);

static inline rp_area rp_area_grow(rp_area area, double x, double y) {
    return (rp_area){rp_min(area.x0, x), rp_min(area.y0, y), rp_max(area.x1, x), rp_max(area.y1, y)};
}

static inline rp_area rp_lens_window(const rp_lens *lens) {
    return (rp_area){-0.5, -0.5, lens->width - 0.5, lens->height - 0.5};
}

RP_INLINE bool rp_lens_has_pixel(const rp_lens *lens, double x, double y) {
    return x >= -0.5 && y >= -0.5 && x < lens->width - 0.5 && y < lens->height - 0.5;
}

RP_INLINE double rp_lens_x(const rp_lens *lens, double x) {
    return (2 * x + 1 - lens->width) / lens->width;
}

RP_INLINE double rp_lens_y(const rp_lens *lens, double y) {
    return (lens->height - 1 - 2 * y) / lens->height;
}

/* The pixel (x, y) of a point in lens coordinates. */
RP_INLINE void rp_lens_pixel(const rp_lens *lens, rp_vec point, double xy[2]) {
    const double w = lens->perspective ? point.z : 1;
    xy[0] = (point.x / w * lens->width + (lens->width - 1)) / 2;
    xy[1] = ((lens->height - 1) - point.y / w * lens->height) / 2;
}

/* The ray of a pixel, with a unit direction. Returns its t for each unit of depth. */
RP_INLINE double rp_lens_ray(const rp_lens *lens, double x, double y, rp_ray *ray) {
    const rp_vec across = rp_apply(&lens->to_world, (rp_vec){rp_lens_x(lens, x), rp_lens_y(lens, y), 0});
    const rp_vec ahead = {lens->to_world.row[0].z, lens->to_world.row[1].z, lens->to_world.row[2].z};
    const double spread = lens->perspective; /* 1 or 0: no branch, so that kernels can vectorise this */
    const rp_vec step = rp_add(rp_scale(across, spread), ahead);
    const double length = rp_length(step);
    *ray = (rp_ray){rp_add(lens->eye, rp_scale(across, 1 - spread)), rp_scale(step, 1 / length), 1,
                    lens->near_depth * length, lens->far_depth * length};
    return length;
}

/* A mesh's own coordinates to lens coordinates. */
RP_INLINE rp_affine rp_lens_map(const rp_lens *lens, const rp_affine *placement, rp_vec centre) {
    const rp_vec offset = rp_add(rp_apply(&placement->linear, centre), rp_sub(placement->shift, lens->eye));
    return (rp_affine){rp_compose(&lens->from_world, &placement->linear),
                       rp_apply(&lens->from_world, offset)};
}

/* False only if a world box, not empty, lies wholly outside. */
RP_INLINE bool rp_frustum_meets(const rp_frustum *frustum, rp_box box) {
    const rp_vec centre = rp_sub(rp_box_centre(box), frustum->eye), half = rp_box_half(box);
    /* Float32 methods may hit just outside a box, and culling must not change their answers. */
    const rp_vec reach = rp_add(half, rp_splat(0x1p-20 * (rp_sum_abs(half) + rp_sum_abs(centre))));
    for (int i = 0; i < 6;
         i += 2) { /* opposite planes together: one mostly rejects, but which cannot be predicted */
        const double first =
            rp_dot(frustum->normals[i], centre) + rp_dot(frustum->spreads[i], reach) + frustum->offsets[i];
        const double second = rp_dot(frustum->normals[i + 1], centre) +
                              rp_dot(frustum->spreads[i + 1], reach) + frustum->offsets[i + 1];
        if (rp_min(first, second) < 0)
            return false;
    }
    return true;
}

#endif
