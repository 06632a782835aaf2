/* A slab is the space between two parallel planes, with one body wholly on each side.
 *
 * Between flat faces that are far apart, each triangle is almost equally near to thousands of the other face,
 * and float32 cannot tell which are nearest. If the second body is moved across the slab, the way between the
 * faces drops out of every distance, and what is left is small enough to compare. */
#ifndef RP_SLAB_H
#define RP_SLAB_H

#include "contact/body.h"

typedef struct rp_slab {
    rp_vec normal; /* of unit length, from the first body's side to the second's */
    double width;  /* never more than the true one. It is 0 if the planes would cross */
} rp_slab;

/* The wider of the slabs that are parallel to two triangles, one of each body. It reads every vertex. */
rp_slab rp_find_slab(const rp_body bodies[2], const rp_triangle triangles[2]);

#endif
