/* A ray batch: the 32 rays that a CPU method traces at a time, each in a lane of its own.
 *
 * A method only chooses which triangles to test. rp_intersect decides each test, and rp_accept_hit which hits
 * count. So both CPU methods, every kernel and every thread count give the same answer. */
#ifndef RP_BATCH_H
#define RP_BATCH_H

#include "scene/records.h"

enum {
    RP_LANES = 32,    /* a set of lanes is a uint32_t, with a bit for each */
    RP_ROW_LANES = 8, /* from an image, a batch takes a tile of 8 x 4 rays */
    RP_BATCH_ROWS = RP_LANES / RP_ROW_LANES,
    RP_MIN_VECTOR_LANES = 5 /* with fewer rays, kernels work lane by lane and never read an unused lane */
};

/* A vector for each lane, as a structure of arrays. */
typedef struct rp_lane_vec {
    double x[RP_LANES], y[RP_LANES], z[RP_LANES];
} rp_lane_vec;

typedef struct rp_ray_batch {
    _Alignas(64) rp_lane_vec origins; /* these five are the members of rp_ray, in the world */
    rp_lane_vec directions;
    double lengths[RP_LANES], t_min[RP_LANES];
    double t_max[RP_LANES]; /* shrinks to the nearest hit so far, if that is all that the query wants */

    /* The triangles that a kernel tests together. An idle lane keeps an earlier one, or zeros. */
    rp_lane_vec corners[3];
    bool has_corners;

    rp_raw_hit nearest[RP_LANES];
    rp_surface surfaces[RP_LANES];
    uint32_t has_surface; /* the lanes for which `surfaces` holds that of `nearest` */
    uint32_t back_hits;   /* the lanes whose nearest hit has been on a back face at some time */
    uint32_t active;      /* the lanes whose search goes on */

    const rp_query *query;
    size_t pitch; /* rays from one row of the tile to the next; RP_ROW_LANES if the rays are consecutive */
    rp_list *raw_hits; /* collects every hit, for the kinds of query that have a list */
    rp_faces faces;    /* those that rp_accept_hit takes */
    bool wants_surface, profiled, clipped;
    uint64_t triangles_tested, nodes_visited; /* kept only if `profiled` */
    size_t work_since_poll;
    rp_status status; /* a failure is kept here, and makes every lane inactive */
} rp_ray_batch;

/* A CPU method: the three stages of a batch, compiled for one instruction set. */
typedef struct rp_ray_kernel {
    /* Does what rp_load_batch does. */
    rp_status (*load)(rp_ray_batch *batch, size_t first, size_t count);
    /* Calls rp_accept_hit for at least every intersection of an active lane that could matter. */
    void (*trace)(rp_ray_batch *batch);
    /* Does what rp_record_batch does. */
    void (*record)(const rp_ray_batch *batch, size_t count);
} rp_ray_kernel;

/* Sets what stays the same while a thread loads one set of rays after another into the batch. */
void rp_batch_init(rp_ray_batch *batch, const rp_query *query, rp_list *raw_hits);
/* Reads `count` of the query's rays into the lanes, starting at ray `first`. The other lanes are inactive. */
rp_status rp_load_batch(rp_ray_batch *batch, size_t first, size_t count);
/* For a query with `leave`: whether a lane skips a triangle. `ray` is the lane's, in object space. */
bool rp_batch_leaves(const rp_ray_batch *batch, int lane, rp_ray ray, uint32_t instance, uint32_t row);
/* For a scene with clip planes. The first narrows each lane's range to little more than what the planes keep,
 * and the second decides whether they keep a hit. */
void rp_clip_batch(rp_ray_batch *batch);
bool rp_batch_keeps(const rp_ray_batch *batch, int lane, double t, uint32_t instance, uint32_t row);
/* rp_take_facing_twin, for each lane's nearest hit. */
rp_status rp_take_facing_twins(rp_ray_batch *batch);
/* The rare paths of rp_accept_hit and rp_batch_count_work. */
void rp_batch_collect(rp_ray_batch *batch, const rp_raw_hit *raw);
void rp_batch_poll(rp_ray_batch *batch);

/* The index of a lane's ray, counted from that of lane 0. */
RP_INLINE size_t rp_lane_offset(const rp_ray_batch *batch, size_t lane) {
    return lane / RP_ROW_LANES * batch->pitch + lane % RP_ROW_LANES;
}

/* The lanes in the first so many columns and rows of a batch. */
RP_INLINE uint32_t rp_lanes_within(int columns, int rows) {
    const uint32_t in_row = columns < RP_ROW_LANES ? (1U << columns) - 1 : UINT8_MAX;
    const uint32_t in_rows = rows < RP_BATCH_ROWS ? (1U << rows * RP_ROW_LANES) - 1 : UINT32_MAX;
    return in_row * 0x01010101U & in_rows;
}

RP_INLINE rp_vec rp_lane(const rp_lane_vec *vectors, int lane) {
    return (rp_vec){vectors->x[lane], vectors->y[lane], vectors->z[lane]};
}

RP_INLINE void rp_set_lane(rp_lane_vec *vectors, int lane, rp_vec value) {
    vectors->x[lane] = value.x;
    vectors->y[lane] = value.y;
    vectors->z[lane] = value.z;
}

RP_INLINE void rp_set_lane_ray(rp_ray_batch *batch, int lane, const rp_ray *ray) {
    rp_set_lane(&batch->origins, lane, ray->origin);
    rp_set_lane(&batch->directions, lane, ray->direction);
    batch->lengths[lane] = ray->length;
    batch->t_min[lane] = ray->t_min;
    batch->t_max[lane] = ray->t_max;
}

/* Loops over a set of lanes take its lowest bit, and then clear that with `lanes &= lanes - 1`. */
RP_INLINE int rp_lowest_bit(uint32_t bits) {
    RP_ASSERT(bits != 0);
#if defined(__GNUC__) || defined(__clang__)
    return __builtin_ctz(bits);
#else
    int index = 0;
    while (!(bits >> index & 1))
        index++;
    return index;
#endif
}

/* Starts the search of the `count` loaded rays with no hits. Lane 0 is ray `first`. */
RP_INLINE void rp_clear_batch_hits(rp_ray_batch *batch, size_t first, size_t count) {
    batch->has_surface = 0;
    for (size_t start = 0, row = first; start < count; start += RP_ROW_LANES, row += batch->pitch)
        for (size_t i = 0; i < RP_ROW_LANES && start + i < count; i++)
            rp_set_miss(&batch->nearest[start + i], row + i);
}

/* Loads `count` of the query's rays, starting at ray `first`, and traces them. */
RP_INLINE rp_status rp_load_and_trace(const rp_ray_kernel *kernel, rp_ray_batch *batch, size_t first,
                                      size_t count) {
    RP_TRY(kernel->load(batch, first, count));
    if (batch->clipped)
        rp_clip_batch(batch);
    rp_clear_batch_hits(batch, first, count);
    batch->back_hits = 0;
    kernel->trace(batch);
    return batch->back_hits && batch->status == RP_OK ? rp_take_facing_twins(batch) : batch->status;
}

/* Whether the query sees an instance at all. */
RP_INLINE bool rp_batch_wants(const rp_ray_batch *batch, const rp_instance *instance) {
    return rp_is_shown(batch->query->scene, instance) &&
           (!batch->query->wants || batch->query->wants(instance));
}

/* Copies one member of each lane's nearest hit to a field. With a constant `size`, each is a single move. */
RP_INLINE void rp_write_column(const rp_ray_batch *batch, void *field, size_t stride, const void *member,
                               size_t size) {
    if (!field)
        return;
    const size_t pitch = batch->pitch * stride;
    char *row = (char *)field + batch->nearest[0].ray * stride;
    for (size_t start = 0; start < RP_LANES; start += RP_ROW_LANES, row += pitch)
        for (size_t i = 0; i < RP_ROW_LANES; i++)
            memcpy(row + i * stride, (const char *)member + (start + i) * sizeof(rp_raw_hit), size);
}

/* The fields of a full batch that its raw hits hold as they are, or nearly. */
RP_INLINE void rp_record_columns(const rp_ray_batch *batch) {
    const rp_query *query = batch->query;
    const rp_fields fields = *query->fields;
    const rp_raw_hit *raw = batch->nearest;
    rp_write_column(batch, fields.t, fields.stride, &raw->at.t, sizeof(double));
    rp_write_column(batch, fields.u, fields.stride, &raw->at.u, sizeof(double));
    rp_write_column(batch, fields.v, fields.stride, &raw->at.v, sizeof(double));
    rp_write_column(batch, fields.triangle, fields.stride, &raw->triangle,
                    sizeof(int32_t)); /* RP_NONE is -1 */
    rp_write_column(batch, fields.front, fields.stride, &raw->at.front, sizeof(bool));
    if (!fields.hit && !fields.ray && !fields.object)
        return;
    for (; raw < batch->nearest + RP_LANES; raw++) {
        const size_t offset = raw->ray * fields.stride;
        const int32_t ray = rp_ray_number(query, raw),
                      object =
                          raw->instance == RP_NONE ? -1 : rp_instance_at(query->scene, raw->instance)->id;
        if (fields.hit)
            fields.hit[offset] = object >= 0;
        if (fields.ray)
            memcpy((char *)fields.ray + offset, &ray, sizeof ray);
        if (fields.object)
            memcpy((char *)fields.object + offset, &object, sizeof object);
    }
}

/* Writes the record of each lane's nearest hit. */
RP_INLINE void rp_record_batch(const rp_ray_batch *batch, size_t count) {
    for (size_t lane = 0; batch->query->records && lane < count; lane += RP_ROW_LANES)
        rp_clear_records(batch->query, batch->nearest[lane].ray,
                         count - lane < RP_ROW_LANES ? count - lane : RP_ROW_LANES);
    if (batch->query->fields && count == RP_LANES && !batch->wants_surface && !batch->query->fields->part) {
        rp_record_columns(batch);
        return;
    }
    /* These are copies, so the compiler knows that writing a record leaves them alone. */
    rp_query query = *batch->query;
    if (query.fields) {
        const rp_fields fields = *query.fields;
        query.fields = &fields;

        for (size_t lane = 0; lane < count; lane++)
            rp_record_fields(&query, &batch->nearest[lane],
                             batch->has_surface >> lane & 1 ? &batch->surfaces[lane] : NULL);
        return;
    }
    for (size_t lane = 0; lane < count; lane++) {
        const rp_raw_hit *raw = &batch->nearest[lane];
        if (batch->has_surface >> lane & 1)
            rp_record_surface(&query, raw, batch->surfaces[lane], &query.hits[raw->ray]);
        else
            rp_record(&query, raw, &query.hits[raw->ray]);
    }
}

/* Polls for an interrupt after every so many triangle tests, since even one batch can take long. */
RP_INLINE void rp_batch_count_work(rp_ray_batch *batch, size_t triangles) {
    batch->work_since_poll += triangles;
    if (batch->work_since_poll >= 1 << 14)
        rp_batch_poll(batch);
}

/* Takes an intersection within the lane's range of t, unless the query's filters reject it. Returns true if
 * the query wants only the nearest hit, and this is now it. */
RP_INLINE bool rp_accept_hit(rp_ray_batch *batch, int lane, rp_intersection at, uint32_t instance,
                             const rp_mesh_ref *mesh_ref, uint32_t row) {
    const rp_query *query = batch->query;
    rp_raw_hit *nearest = &batch->nearest[lane];
    RP_ASSERT(at.t >= batch->t_min[lane] && at.t <= batch->t_max[lane]);
    if (!rp_faces_allow(batch->faces, at.front))
        return false;
    if (mesh_ref->mesh->alpha_mask && !query->ignore_alpha && rp_is_hole(mesh_ref->mesh, row, at.u, at.v))
        return false;
    if (batch->clipped && !rp_batch_keeps(batch, lane, at.t, instance, row))
        return false;
    if (query->kind == RP_QUERY_NEAREST_HIT) {
        if (!rp_comes_before(&(rp_raw_hit){.at.t = at.t, .instance = instance, .triangle = row}, nearest))
            return false;
        batch->t_max[lane] = at.t;
        nearest->at.t = at.t;
        nearest->at.u = at.u;
        nearest->at.v = at.v;
        nearest->at.front = at.front;
        nearest->instance = instance;
        nearest->triangle = row;
        batch->has_surface &= ~(1U << lane);
        batch->back_hits |= (uint32_t)!at.front << lane;
    } else if (query->kind == RP_QUERY_ANY_HIT) {
        nearest->instance = instance;
        batch->active &= ~(1U << lane);
    } else {
        rp_batch_collect(batch, &(rp_raw_hit){at, nearest->ray, instance, row, 0});
    }
    return query->kind == RP_QUERY_NEAREST_HIT;
}

/* Rays along an axis often pass through a grid's vertices. If one plainly passes through a corner, any hit is
 * there, so its t is known without exact arithmetic. This is true if that loses to the lane's nearest hit. */
RP_INLINE bool rp_loses_at_corner(const rp_raw_hit *nearest, const rp_ray *ray, const rp_triangle *triangle,
                                  uint32_t instance, uint32_t row) {
    if (!(nearest->at.t < INFINITY) ||
        (ray->direction.x == 0) + (ray->direction.y == 0) + (ray->direction.z == 0) != 2)
        return false;
    rp_vec corner = triangle->c;
    if (rp_plainly_through(ray, triangle->a))
        corner = triangle->a;
    else if (rp_plainly_through(ray, triangle->b))
        corner = triangle->b;
    return rp_plainly_through(ray, corner) &&
           !rp_comes_before(&(rp_raw_hit){.at.t = rp_distance_to_corner(ray, corner),
                                          .instance = instance,
                                          .triangle = row},
                            nearest);
}

/* Tests one lane against one triangle. `origin` and `direction` are the lane's, in object space. */
RP_INLINE void rp_test_triangle(rp_ray_batch *batch, int lane, rp_vec origin, rp_vec direction,
                                uint32_t instance, const rp_mesh_ref *mesh_ref, uint32_t row) {
    const rp_triangle triangle = rp_triangle_at(mesh_ref->snapshot, row);
    /* A ray from a corner can hit only there, at t = 0. */
    if ((batch->query->leave || batch->t_min[lane] > 0) && rp_is_corner(origin, &triangle))
        return;
    const rp_ray ray = {origin, direction, batch->lengths[lane], batch->t_min[lane], batch->t_max[lane]};
    if (rp_loses_at_corner(&batch->nearest[lane], &ray, &triangle, instance, row) ||
        (batch->query->leave && rp_batch_leaves(batch, lane, ray, instance, row)))
        return;
    rp_intersection at;
    if (rp_intersect(&ray, &triangle, &at))
        rp_accept_hit(batch, lane, at, instance, mesh_ref, row);
}

#endif
