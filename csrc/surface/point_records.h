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

/* What the records of all the points of one triangle share. */
typedef struct rp_surface_triangle {
    const rp_instance *instance;
    uint32_t row;
    int32_t part;
    rp_triangle corners; /* in object space */
    rp_vec normal;       /* a unit vector in the world */
} rp_surface_triangle;

/* Returns false if the triangle has no area. */
RP_INLINE bool rp_prepare_surface_triangle(const rp_instance *instance, uint32_t row,
                                           rp_surface_triangle *triangle) {
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    triangle->instance = instance;
    triangle->row = row;
    triangle->part = mesh->part_offsets ? rp_part_of(mesh, row) : 0;
    triangle->corners = rp_triangle_at(instance->mesh_ref->snapshot, row);
    const rp_vec normal = rp_normal(&triangle->corners);
    triangle->normal = rp_surface_at(instance, &triangle->corners, normal, 0, 0).normal;
    return rp_max_abs(normal) > 0;
}

RP_INLINE void rp_fill_surface_point(rp_hit *hit, size_t index, const rp_surface_triangle *on,
                                     rp_point weights) {
    const rp_vec position =
        rp_transform_point(&on->instance->transform, rp_point_on(&on->corners, weights.x, weights.y));
    hit->hit = true;
    hit->front = true;
    memset(hit->padding, 0, sizeof hit->padding);
    hit->ray = (int32_t)index;
    hit->object = on->instance->id;
    hit->part = on->part;
    hit->triangle = (int32_t)on->row;
    hit->t = 0;
    hit->u = weights.x;
    hit->v = weights.y;
    hit->position[0] = position.x;
    hit->position[1] = position.y;
    hit->position[2] = position.z;
    rp_store_floats(hit->normal, on->normal);
}

/* Such a point counts as a hit on the front, at a t of 0. */
RP_INLINE void rp_record_surface_point(const rp_query *query, size_t index, const rp_surface_triangle *on,
                                       rp_point weights) {
    if (query->fields) {
        rp_hit hit;
        rp_fill_surface_point(&hit, index, on, weights);
        rp_write_fields(query->fields, index, &hit);
    } else {
        rp_fill_surface_point(&query->hits[index], index, on, weights);
    }
}

#endif
