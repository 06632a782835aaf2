/* Triangles that are stored more than once or face the wrong way, as in double-sided and badly merged models.
 */
#ifndef RP_DUPLICATES_H
#define RP_DUPLICATES_H

#include "mesh/half_edges.h"

/* Gives each row a weight with which every triangle counts once: 0 for a later copy, and for the first 1, or
 * -1 if it should be turned over. That is only for a triangle stored in both windings, which takes the one
 * that agrees with its neighbours. *weights is NULL if nothing is stored twice. The caller frees it, also on
 * failure. */
rp_status rp_weigh_triangles(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t **weights);
/* Writes weights that drop only the copies with the same winding as an earlier one. Returns whether some
 * triangle is stored in only one winding. */
bool rp_weigh_each_winding(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t *weights);
/* Turns triangles over, by the sign of their weights, until neighbours agree. Each connected patch faces the
 * way that most of it did. */
rp_status rp_orient_triangles(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t *weights);

#endif
