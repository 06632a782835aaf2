/* Picking with a radius. */
#ifndef RP_RADIUS_H
#define RP_RADIUS_H

#include "scene/query.h"

/* Replaces each miss of a finished pick with the hit of the nearest pixel within options.radius. `run` is the
 * method that made the pick. */
rp_status rp_search_radius(const rp_query *query, rp_runner run);

#endif
