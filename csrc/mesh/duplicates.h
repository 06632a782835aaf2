/* Triangles that are stored more than once or face the wrong way, as in double-sided and badly merged models.
 */
#ifndef RP_DUPLICATES_H
#define RP_DUPLICATES_H

#include "mesh/half_edges.h"

/* Gives each row a weight, so that every triangle counts once. A triangle's first copy gets 1, and later
 * copies get 0. A triangle that is stored in both windings takes the winding that agrees with its neighbours,
 * so its first copy may get -1, which turns it over.
 *
 * *weights is NULL if nothing is stored twice. The caller frees it, also on failure. */
rp_status rp_weigh_triangles(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t **weights);
/* Writes weights that drop only the copies with the same winding as an earlier one. Returns whether some
 * triangle is stored in only one winding. */
bool rp_weigh_each_winding(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t *weights);
/* Turns triangles over, by the sign of their weights, until neighbours agree. Each connected patch faces the
 * way that most of it did. */
rp_status rp_orient_triangles(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t *weights);

#endif
