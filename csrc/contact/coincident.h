/* Instances of one mesh with one transform are sure to touch. Counting those takes no search, so a result
 * that they would make too large is refused at once. */
#ifndef RP_COINCIDENT_H
#define RP_COINCIDENT_H

#include "contact/object_pairs.h"

/* Fails if more than RP_MAX_PAIRS pairs of objects coincide, and are not ignored. */
rp_status rp_check_coincident_objects(const rp_sides *sides);

#endif
