/* The layer that joins the public queries to the methods. */
#ifndef RP_RADIUS_H
#define RP_RADIUS_H

#include "scene/query.h"

typedef rp_status (*rp_runner)(const rp_query *query);

/* Replaces each miss of a finished pick with the nearest hit within its radius. */
rp_status rp_search_radius(const rp_query *query, rp_runner run);

#endif
