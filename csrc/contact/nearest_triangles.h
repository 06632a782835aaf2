/* The searches of two bodies that want one pair of triangles. `findings` starts zeroed. */
#ifndef RP_NEAREST_TRIANGLES_H
#define RP_NEAREST_TRIANGLES_H

#include "contact/pair_search.h"

/* Looks for any pair that meets. */
rp_status rp_find_touch(const rp_body bodies[2], const rp_pair_frame *frame, rp_findings *findings);

/* Looks for the nearest pair within *limit, or with `any` for the first, and lowers the limit to its
 * distance. The bodies must not touch. */
rp_status rp_find_nearest_triangles(const rp_body bodies[2], const rp_pair_frame *frame, bool any,
                                    _Atomic double *limit, rp_findings *findings);

#endif
