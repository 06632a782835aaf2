/* From raw hits to hit records.
 *
 * A method finds only a raw hit: an instance, a triangle, t, u and v. The rest of the public record, such as
 * the position and the normal, is worked out here, in the same way for every method. */
#ifndef RP_RECORDS_H
#define RP_RECORDS_H

#include "scene/query.h"

typedef struct rp_raw_hit {
    rp_intersection at;
    uint32_t ray;      /* an index in the query */
    uint32_t instance; /* an index in the scene; RP_NONE for a miss */
    uint32_t triangle; /* a row; RP_NONE for a miss, and for the method that finds only a depth */
    uint32_t rank;     /* in a list, orders hits of equal t; see rp_sort_hits_by_distance */
} rp_raw_hit;

/* The order of hits along one ray: by t, and on a tie the lowest instance and then the lowest triangle. */
RP_INLINE bool rp_comes_before(const rp_raw_hit *a, const rp_raw_hit *b) {
    if (a->at.t != b->at.t)
        return a->at.t < b->at.t;
    return a->instance != b->instance ? a->instance < b->instance : a->triangle < b->triangle;
}

/* Here and below, members are set one by one. Building a struct and then copying it would read wide what was
 * just written narrow, which stalls the processor's store forwarding. */
RP_INLINE void rp_set_miss(rp_raw_hit *raw, size_t ray) {
    raw->at.t = INFINITY;
    raw->at.u = raw->at.v = NAN;
    raw->at.front = false;
    raw->ray = (uint32_t)ray;
    raw->instance = raw->triangle = RP_NONE;
}

/* The rare path of rp_take_facing_twin. */
rp_status rp_look_for_twin(const rp_query *query, rp_raw_hit *raw);

/* Where a face is stored once for each side, a ray hits both copies at one point, and rounding would choose
 * between them. This moves a nearest hit from the back of one copy to the front of the other. */
RP_INLINE rp_status rp_take_facing_twin(const rp_query *query, rp_raw_hit *raw) {
    if (raw->at.front || raw->triangle == RP_NONE || query->options.faces != RP_FACES_BOTH)
        return RP_OK;
    const rp_snapshot *snapshot = rp_instance_at(query->scene, raw->instance)->mesh_ref->snapshot;
    return snapshot->has_twins && !snapshot->twins ? RP_OK : rp_look_for_twin(query, raw);
}

/* A hit's position and unit normal, in the world. */
typedef struct rp_surface {
    rp_vec position, normal;
} rp_surface;

/* `normal` is the triangle's rp_normal. Normals transform by the inverse transpose. */
RP_INLINE rp_surface rp_surface_at(const rp_instance *instance, const rp_triangle *triangle, rp_vec normal,
                                   double u, double v) {
    const rp_vec facing = rp_apply_transposed(&instance->inverse, normal);
    return (rp_surface){rp_transform_point(&instance->transform, rp_point_on(triangle, u, v)),
                        rp_scale(facing, 1 / rp_length(facing))};
}

/* The ray number to report: its index in the query, plus rp_rays.first. */
RP_INLINE int32_t rp_ray_number(const rp_query *query, const rp_raw_hit *raw) {
    return (int32_t)(raw->ray + (query->rays ? query->rays->base.first : 0));
}

/* The record of a hit on a triangle, without its position and normal. */
RP_INLINE void rp_record_intersection(const rp_query *query, const rp_raw_hit *raw, bool with_part,
                                      rp_hit *hit) {
    const rp_instance *instance = rp_instance_at(query->scene, raw->instance);
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    RP_ASSERT(mesh->point_line_count ||
              (rp_is_shown(query->scene, instance) && raw->triangle < mesh->triangle_count));
    hit->hit = true;
    hit->front = raw->at.front;
    hit->padding[0] = hit->padding[1] = 0;
    hit->ray = rp_ray_number(query, raw);
    hit->object = instance->id;
    hit->part = with_part && mesh->part_offsets ? rp_part_of(mesh, raw->triangle) : 0;
    hit->triangle = (int32_t)raw->triangle;
    hit->t = raw->at.t;
    hit->u = raw->at.u;
    hit->v = raw->at.v;
}

/* The record of a hit on a triangle whose surface is known already. */
RP_INLINE void rp_record_surface(const rp_query *query, const rp_raw_hit *raw, rp_surface surface,
                                 rp_hit *hit) {
    rp_record_intersection(query, raw, true, hit);
    hit->position[0] = surface.position.x;
    hit->position[1] = surface.position.y;
    hit->position[2] = surface.position.z;
    rp_store_floats(hit->normal, surface.normal);
}

/* Turns the record of a miss into that of a hit with a t but no triangle, on the ray of its pixel's centre.
 */
void rp_record_point(const rp_query *query, const rp_raw_hit *raw, rp_hit *hit);

/* This is no static constant, since the Windows SDK's NAN is not a constant expression. */
RP_INLINE rp_hit rp_miss_record(int32_t ray) {
    return (rp_hit){.ray = ray,
                    .object = -1,
                    .part = -1,
                    .triangle = -1,
                    .t = INFINITY,
                    .u = NAN,
                    .v = NAN,
                    .position = {NAN, NAN, NAN},
                    .normal = {NAN, NAN, NAN}};
}

/* The record of any raw hit, or of a miss. t, u and v stay as the method found them. */
RP_INLINE void rp_record(const rp_query *query, const rp_raw_hit *raw, rp_hit *hit) {
    if (raw->triangle == RP_NONE) {
        *hit = rp_miss_record(rp_ray_number(query, raw));
        if (raw->instance != RP_NONE)
            rp_record_point(query, raw, hit);
        return;
    }
    const rp_instance *instance = rp_instance_at(query->scene, raw->instance);
    const rp_triangle triangle = rp_triangle_at(instance->mesh_ref->snapshot, raw->triangle);
    rp_record_surface(query, raw,
                      rp_surface_at(instance, &triangle, rp_normal(&triangle), raw->at.u, raw->at.v), hit);
}

/* Copies the fields that are wanted of a record. */
RP_INLINE void rp_write_fields(const rp_fields *fields, size_t index, const rp_hit *hit) {
#define WRITE(name)                                                                                          \
    if (fields->name)                                                                                        \
    memcpy((char *)fields->name + index * fields->stride, &hit->name, sizeof hit->name)
    WRITE(hit);
    WRITE(front);
    WRITE(ray);
    WRITE(object);
    WRITE(part);
    WRITE(triangle);
    WRITE(t);
    WRITE(u);
    WRITE(v);
    WRITE(position);
    WRITE(normal);
#undef WRITE
}

/* Writes the query's `fields` of a raw hit or a miss. `surface` may be NULL if that is not known yet. */
RP_INLINE void rp_record_fields(const rp_query *query, const rp_raw_hit *raw, const rp_surface *surface) {
    const rp_fields *fields = query->fields;
    rp_hit hit = {0};
    if (raw->triangle == RP_NONE || (!surface && rp_wants_surface(query)))
        rp_record(query, raw, &hit);
    else if (surface)
        rp_record_surface(query, raw, *surface, &hit);
    else
        rp_record_intersection(query, raw, fields->part, &hit);
    rp_write_fields(fields, raw->ray, &hit);
}

/* Writes a raw hit or a miss as the answer for its ray, wherever the query wants that. */
RP_INLINE void rp_record_nearest(const rp_query *query, const rp_raw_hit *raw) {
    if (query->fields)
        rp_record_fields(query, raw, NULL);
    else
        rp_record(query, raw, &query->hits[raw->ray]);
}

/* Zeroes some of the query's `records`, if it has them. Each is zeroed just before its fields are written. */
RP_INLINE void rp_clear_records(const rp_query *query, size_t first, size_t count) {
    if (query->fields && query->records)
        memset((char *)query->records + first * query->fields->stride, 0, count * query->fields->stride);
}

/* Writes misses for `rows` runs of `columns` rays. The runs start at `first`, and are `pitch` rays apart. */
void rp_record_misses(const rp_query *query, size_t first, size_t columns, size_t rows, size_t pitch);

/* Appends the record of each rp_raw_hit in a list to the query's list. */
rp_status rp_record_all(const rp_query *query, const rp_list *raw_hits);

#endif
