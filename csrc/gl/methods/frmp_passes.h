/* The passes that frmp.c puts in the paper's order. */
#ifndef RP_FRMP_PASSES_H
#define RP_FRMP_PASSES_H

#include "gl/methods/readback.h"

enum {
    RP_RAYS_PER_INVOCATION = 32, /* rays for one run of a geometry shader */
    RP_PIXELS_PER_BATCH =
        RP_RAYS_PER_INVOCATION * RP_RAYS_PER_INVOCATION, /* the most pixels that share passes */
    RP_PAIRS_SIDE = 64                                   /* of the target that gives each of them a pixel */
};

/* A ray in the frame of one object's mesh, as object_ray.glsl reads it. */
typedef struct rp_object_ray {
    float origin[3], start;
    float slope[2], rate;
    uint32_t axis_and_pixel; /* the slot, above two bits, is the ray's pixel in the target */
    float t_min, t_max;
    uint32_t instance, padding;
} rp_object_ray;

/* A box with the probes to try on it, as frmp_box.geom reads it. */
typedef struct rp_box_test {
    float lo[3];
    uint32_t first_ray;
    float hi[3];
    uint32_t ray_count;
} rp_box_test;

/* Triangles, by slot, to draw once for each of some probes. */
typedef struct rp_triangle_draw {
    uint32_t first_ray, ray_count, first_triangle, end_triangle;
} rp_triangle_draw;

/* The ray of a pixel, with its direction and range in the rp_distance_unit, as rp_make_object_ray takes it.
 */
void rp_scaled_pixel_ray(const rp_camera_frame *camera, const double xy[2], double unit, rp_ray *ray);
void rp_make_object_ray(const rp_ray *ray, const rp_instance *instance, uint32_t index, uint32_t pixel,
                        rp_object_ray *out);
/* A box's query says that some ray met it, not which. This tells which, and never says no where the shader
 * would say yes. */
bool rp_ray_may_hit_box(const rp_object_ray *out, const rp_box_test *box);

/* Issues one occlusion query for each rp_box_test, and only then reads them. passed[i] gets the answers. */
rp_status rp_box_pass(const rp_query *query, const rp_list *boxes, const rp_list *object_rays, bool *passed);
/* Draws each rp_triangle_draw, depth test on, into a square target under one occlusion query. */
rp_status rp_triangle_pass(const rp_query *query, const rp_list *draws, const rp_list *object_rays,
                           int32_t side, bool *passed);

#endif
