/* The passes that frmp.c puts in the paper's order. */
#ifndef RP_FRMP_PASSES_H
#define RP_FRMP_PASSES_H

#include "gl/methods/readback.h"

enum {
    RP_RUN = 32,               /* rays for one run of a geometry shader */
    RP_BEAM = RP_RUN * RP_RUN, /* the most pixels that share passes */
    RP_SLOTS_SIDE = 64         /* of the target that gives each of them a pixel */
};

/* A ray in the frame of one object's mesh, as object_ray.glsl reads it. */
typedef struct rp_probe {
    float origin[3], start;
    float slope[2], rate;
    uint32_t axis_and_slot; /* the slot, above two bits, is the ray's pixel in the target */
    float t_min, t_max;
    uint32_t object, padding;
} rp_probe;

/* A box with the probes to try on it, as frmp_box.geom reads it. */
typedef struct rp_box_test {
    float lo[3];
    uint32_t first_probe;
    float hi[3];
    uint32_t probe_count;
} rp_box_test;

/* Triangles, by slot, to draw once for each of some probes. */
typedef struct rp_batch {
    uint32_t first_probe, probe_count, first_slot, end_slot;
} rp_batch;

/* The ray of a pixel, with its direction and range in the rp_distance_unit, as rp_make_probe takes it. */
void rp_probe_ray(const rp_lens *lens, const double xy[2], double unit, rp_ray *ray);
void rp_make_probe(const rp_ray *ray, const rp_object *object, uint32_t index, uint32_t slot,
                   rp_probe *probe);
/* A box's query says that some ray met it, not which. This tells which, and never says no where the shader
 * would say yes. */
bool rp_probe_reaches(const rp_probe *probe, const rp_box_test *box);

/* Issues one occlusion query for each rp_box_test, and only then reads them. passed[i] gets the answers. */
rp_status rp_query_boxes(const rp_job *job, const rp_list *boxes, const rp_list *probes, bool *passed);
/* Draws each rp_batch, depth test on, into a square target under one occlusion query. */
rp_status rp_query_triangles(const rp_job *job, const rp_list *batches, const rp_list *probes, int32_t side,
                             bool *passed);

#endif
