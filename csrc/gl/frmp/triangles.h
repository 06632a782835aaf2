/* The triangles in the boxes that passed, and their hits: the GL side of frmp's steps 6 to 8. */
#ifndef RP_FRMP_TRIANGLES_H
#define RP_FRMP_TRIANGLES_H

#include "gl/frmp/boxes.h"

/* Draws them into the wave's target, with the depth test on, under one occlusion query. */
rp_status rp_test_triangles(const rp_objects *objects, const rp_layer *boxes, bool *any_hit);
/* Reads that target, and gives its hits to the wave's batch. */
rp_status rp_read_back_hits(const rp_objects *objects, const rp_layer *boxes);

#endif
