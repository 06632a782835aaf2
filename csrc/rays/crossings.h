/* From the hits of a ray to the places where it crosses a surface.
 *
 * A ray exactly through an edge or a corner hits every triangle there. How many surfaces it crosses is found
 * by simulation of simplicity (Edelsbrunner and Mucke, 1990): the origin is moved sideways by an
 * infinitesimal amount, after which the ray hits each triangle cleanly or not at all. A moved ray's entries
 * into a closed solid and its exits always balance. Several directions are tried, and the one with the fewest
 * hits stands. So a touch has none, a crossing has one, and the wall between two solids that touch has an
 * exit and an entry. */
#ifndef RP_CROSSINGS_H
#define RP_CROSSINGS_H

#include "kernels/batch.h"

/* Reduces all the hits of a batch, whose rays are consecutive, to those that RP_QUERY_ALL_HITS reports, in
 * order. */
void rp_resolve_crossings(const rp_ray_batch *batch, rp_list *raw_hits);

#endif
