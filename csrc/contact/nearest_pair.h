/* The narrow phase of collisions, clearances and contacts: the nearest points of one pair of objects. */
#ifndef RP_NEAREST_PAIR_H
#define RP_NEAREST_PAIR_H

#include "contact/object_pairs.h"

typedef struct rp_nearness {
    const rp_sides *sides;
    const rp_affine *pose; /* may be NULL */
    bool solid;            /* an object inside another is at distance 0 */
    bool any;              /* any pair within the limit will do, and only `hit` is wanted */
} rp_nearness;

/* Fills in a zeroed contact if the objects are within *limit, and lowers that to their distance. Other
 * threads may lower it meanwhile, and then a contact beyond it may be left out or be wrong. */
rp_status rp_find_nearest_pair(const rp_nearness *asked, const rp_object_pair *pair, _Atomic double *limit,
                               rp_contact *contact);

#endif
