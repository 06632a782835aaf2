/* The records of points that are chosen on the surface, and that no ray has found. */
#ifndef RP_POINT_RECORDS_H
#define RP_POINT_RECORDS_H

#include "scene/records.h"

/* Makes a query that only has somewhere to put `count` records. */
static inline rp_status rp_surface_query(rp_scene *scene, size_t count, rp_hit *hits, const rp_fields *fields,
                                         rp_query *query) {
    if (count && !hits == !fields)
        return RP_FAIL(RP_ERROR_VALUE, "one of hits and fields must be given, and the other NULL");
    *query = rp_query_for(scene, count, (rp_output){RP_QUERY_NEAREST_HIT, .hits = hits, .fields = fields});
    return RP_OK;
}

/* Such a point counts as a hit on the front, at a t of 0. */
RP_INLINE void rp_record_surface_point(const rp_query *query, size_t index, uint32_t instance, uint32_t row,
                                       double u, double v) {
    rp_record_nearest(query, &(rp_raw_hit){{.u = u, .v = v, .front = true}, (uint32_t)index, instance, row, 0});
}

#endif
