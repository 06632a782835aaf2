/* Whether one of two objects, whose surfaces do not touch, is inside the other.
 *
 * It is if some connected piece of it lies wholly inside. Inside is what rp_contains_by says of the outer
 * object alone, so that must be closed, or an open surface that is no sheet. */
#ifndef RP_NESTING_H
#define RP_NESTING_H

#include "contact/object_pairs.h"

typedef struct rp_nesting {
    bool found;
    int inner;    /* 0 or 1 */
    uint32_t row; /* of a triangle of the inner object, */
    rp_vec point; /* and one of its corners, in the world */
} rp_nesting;

/* `bodies` are the pair's, under `pose`. */
rp_status rp_find_nesting(const rp_sides *sides, const rp_object_pair *pair, const rp_affine *pose,
                          const rp_body bodies[2], rp_nesting *nesting);

#endif
