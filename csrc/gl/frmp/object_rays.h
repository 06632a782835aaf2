/* frmp's object-space rays. The host takes each pixel's ray into the local frame of each instance's mesh, in
 * float64, so the shaders transform nothing, and float32 sees only numbers of the mesh's own size. */
#ifndef RP_OBJECT_RAYS_H
#define RP_OBJECT_RAYS_H

#include "gl/context/shader_constants.h"
#include "scene/query.h"

/* As object_ray.glsl reads it. The ray is in the form that the watertight test takes: `axis` is that of the
 * direction's largest component, and z is the distance from `origin` along that axis. */
typedef struct rp_object_ray {
    float origin[3], start; /* t is start + rate * z, from the ray's base, in the rp_distance_unit */
    float slope[2], rate;   /* `slope` is the direction's other two components over that one */
    uint32_t axis;
    float t_min, t_max;
    float t_floor;  /* the t of the instance's rp_near_depth. No hit is reported as nearer than this */
    uint32_t pixel; /* for the host: its index in the batch */
} rp_object_ray;

_Static_assert(sizeof(rp_object_ray) == 16ULL * RP_OBJECT_RAY_TEXELS, "a texel is 16 bytes");

/* The same ray for frmp_chosen.geom: an origin and a unit direction, in the frame that the options name. */
typedef struct rp_plain_ray {
    float origin[3], start; /* t is start + rate * the distance from `origin` */
    float direction[3], rate;
    float t_min, t_max, padding[2];
} rp_plain_ray;

_Static_assert(sizeof(rp_plain_ray) == 16ULL * RP_PLAIN_RAY_TEXELS, "a texel is 16 bytes");

/* Whether the options choose anything but our own test in the local frame. */
static inline bool rp_has_chosen_test(const rp_query *query) {
    return query->method_options.intersect != RP_INTERSECT_WATERTIGHT ||
           query->method_options.space != RP_SPACE_OBJECT;
}

/* The world ray of a pixel, with its direction and its range scaled to the rp_distance_unit.
 *
 * Shaders measure t from `base`, not from the eye. A float32 t has an error in proportion to its size, so
 * from a far eye it could not tell near surfaces apart. The base is where the ray first comes to the box of
 * an instance. That depends only on the pixel and the scene, so neither the batch nor the options change an
 * answer. */
typedef struct rp_scaled_ray {
    rp_ray ray;
    rp_vec reciprocal;  /* of the direction */
    double t_per_depth; /* how much t grows for each world unit of depth from the eye */
    double base;        /* infinite until rp_lower_base has found a box */
} rp_scaled_ray;

void rp_scaled_pixel_ray(const rp_camera_frame *camera, const double xy[2], double unit,
                         rp_scaled_ray *scaled);
/* If the ray passes through a world box, moves its base there, unless that is further from the eye. */
void rp_lower_base(rp_scaled_ray *scaled, rp_box box);

static inline double rp_base_of(const rp_scaled_ray *scaled) {
    return scaled->base < INFINITY ? scaled->base : 0;
}

/* For each clip plane, the height by which float32 may move a face of an instance that lies in that plane. */
void rp_find_clip_pads(const rp_clipping *clipping, const rp_instance *instance,
                       double pads[RP_MAX_CLIP_PLANES]);
/* Narrows a ray's range to what the planes keep, when they are moved out by those pads. */
void rp_clip_scaled_ray(const rp_clipping *clipping, const double *pads, rp_scaled_ray *scaled);

/* A depth from the eye that is less than that of any point of an instance's triangles.
 *
 * On a triangle that is seen nearly edge on, rounding can put a hit well before it. The shader moves such a
 * hit back to this depth. So a ray that ends before this depth is certain to find nothing in the instance. */
double rp_near_depth(const rp_camera_frame *camera, const rp_instance *instance);

/* Takes such a ray into an instance. The ray's `pixel` is left to the caller. */
void rp_make_object_ray(const rp_scaled_ray *scaled, const rp_instance *instance, double near_depth,
                        rp_object_ray *out);
void rp_make_plain_ray(const rp_query *query, const rp_scaled_ray *scaled, const rp_instance *instance,
                       rp_plain_ray *out);

#endif
