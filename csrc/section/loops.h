/* The loops in which one plane cuts one instance. */
#ifndef RP_LOOPS_H
#define RP_LOOPS_H

#include "scene/scene.h"
#include "section/planes.h"

/* A point of a loop, on the triangle that the loop goes on through. */
typedef struct rp_loop_point {
    rp_vec position;
    double u, v;
    uint32_t row;
    float normal[3];
} rp_loop_point;

typedef struct rp_outlines {
    rp_list loops; /* rp_loop, in the order of their lowest rows. Only `start`, `stop` and `closed` are set */
    rp_list points; /* rp_loop_point */
} rp_outlines;

/* The mesh's BVH and solid must be up to date. The caller clears the lists, also on failure. */
rp_status rp_find_outlines(const rp_instance *instance, const rp_planes *planes, double level,
                           rp_outlines *outlines);

#endif
