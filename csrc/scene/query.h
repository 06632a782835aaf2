/* What a method is asked, and how its findings become hit records. */
#ifndef RP_QUERY_H
#define RP_QUERY_H

#include "math/camera.h"
#include "scene/scene.h"

typedef enum rp_query_kind {
    RP_QUERY_NEAREST_HIT,        /* into `hits` */
    RP_QUERY_ANY_HIT,            /* into `flags` */
    RP_QUERY_NEAREST_PER_OBJECT, /* into `list` */
    RP_QUERY_ALL_HITS,           /* into `list` */
    RP_QUERY_INSIDE              /* into `flags` */
} rp_query_kind;

typedef struct rp_query {
    rp_scene *scene; /* entered */
    rp_context *context;
    rp_options options;
    rp_query_kind kind;
    size_t count;

    const rp_rays *rays;           /* either rays, */
    const rp_camera_frame *camera; /* or pixels: */
    const double *xy;              /* NULL is every pixel */

    rp_hit *hits;
    bool *flags;
    rp_list *list;
} rp_query;

typedef struct rp_raw_hit {
    rp_intersection at;
    uint32_t ray;
    uint32_t instance; /* an index; RP_NONE for a miss */
    uint32_t triangle; /* a row; RP_NONE if the method knows none */
} rp_raw_hit;

RP_INLINE void rp_query_pixel(const rp_query *query, size_t index, double xy[2]) {
    if (query->xy) {
        xy[0] = query->xy[2 * index], xy[1] = query->xy[2 * index + 1];
    } else {
        const uint32_t width = (uint32_t)query->camera->width, row = (uint32_t)index / width;
        xy[0] = (uint32_t)index - row * width, xy[1] = row;
    }
}

/* The centre of the pixel that holds a coordinate inside the image. */
RP_INLINE int32_t rp_nearest_pixel(double coordinate) {
    const double below = floor(coordinate);
    return (int32_t)below + (coordinate - below >= 0.5);
}

/* Ray `index`, checked, with its direction scaled into a safe range. A pixel outside the image has an empty
 * range of t. */
rp_status rp_query_ray(const rp_query *query, size_t index, rp_ray *ray);

/* Threads meet bad rays in any order. Passes a job's status on, with the message for the first of them. */
rp_status rp_name_first_bad_ray(const rp_query *query, rp_status status);

RP_INLINE bool rp_faces_allow(rp_faces faces, bool front) {
    return faces != (front ? RP_FACES_BACK : RP_FACES_FRONT);
}

/* The order of findings along one ray. */
RP_INLINE bool rp_comes_before(const rp_raw_hit *a, const rp_raw_hit *b) {
    if (a->at.t != b->at.t)
        return a->at.t < b->at.t;
    return a->instance != b->instance ? a->instance < b->instance : a->triangle < b->triangle;
}

/* Here and in rp_record, members are set one by one: building a struct and copying it stalls the processor.
 */
RP_INLINE void rp_set_miss(rp_raw_hit *raw, size_t ray) {
    raw->at.t = INFINITY;
    raw->ray = (uint32_t)ray;
    raw->instance = raw->triangle = RP_NONE;
}

void rp_record_point(const rp_query *query, const rp_raw_hit *raw, rp_hit *hit);

/* Where a finding lies in the world, and which way it faces. */
typedef struct rp_surface {
    rp_vec position, normal;
} rp_surface;

/* `normal` is the triangle's rp_normal. */
RP_INLINE rp_surface rp_surface_at(const rp_instance *instance, const rp_triangle *triangle, rp_vec normal,
                                   double u, double v) {
    const rp_vec along =
        rp_add(rp_scale(rp_sub(triangle->b, triangle->a), u), rp_scale(rp_sub(triangle->c, triangle->a), v));
    const rp_vec facing = rp_apply_transposed(&instance->inverse, normal);
    return (rp_surface){rp_transform_point(&instance->transform, rp_add(triangle->a, along)),
                        rp_scale(facing, 1 / rp_length(facing))};
}

RP_INLINE int32_t rp_ray_number(const rp_query *query, const rp_raw_hit *raw) {
    return (int32_t)(raw->ray + (query->rays ? query->rays->first : 0));
}

RP_INLINE void rp_record_surface(const rp_query *query, const rp_raw_hit *raw, rp_surface surface,
                                 rp_hit *hit) {
    const rp_instance *instance = rp_instance_at(query->scene, raw->instance);
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    hit->hit = true;
    hit->front = raw->at.front;
    hit->padding[0] = hit->padding[1] = 0;
    hit->ray = rp_ray_number(query, raw);
    hit->object = instance->id;
    hit->part = mesh->part_offsets ? rp_part_of(mesh, raw->triangle) : 0;
    hit->triangle = (int32_t)raw->triangle;
    hit->t = raw->at.t, hit->u = raw->at.u, hit->v = raw->at.v;
    hit->position[0] = surface.position.x, hit->position[1] = surface.position.y,
    hit->position[2] = surface.position.z;
    rp_store_floats(hit->normal, surface.normal);
}

/* Makes the record of any finding. t, u and v stay as the method found them. */
RP_INLINE void rp_record(const rp_query *query, const rp_raw_hit *raw, rp_hit *hit) {
    static const rp_hit MISS = {.object = -1,
                                .part = -1,
                                .triangle = -1,
                                .t = INFINITY,
                                .u = NAN,
                                .v = NAN,
                                .position = {NAN, NAN, NAN},
                                .normal = {NAN, NAN, NAN}};
    if (raw->triangle == RP_NONE) {
        memcpy(hit, &MISS, sizeof MISS);
        hit->ray = rp_ray_number(query, raw);
        if (raw->instance != RP_NONE)
            rp_record_point(query, raw, hit);
        return;
    }
    const rp_instance *instance = rp_instance_at(query->scene, raw->instance);
    const rp_triangle triangle =
        rp_triangle_at(instance->mesh_ref->mesh, instance->mesh_ref->snapshot->vertices, raw->triangle);
    rp_record_surface(query, raw,
                      rp_surface_at(instance, &triangle, rp_normal(&triangle), raw->at.u, raw->at.v), hit);
}

rp_status rp_append_raw_hit(rp_list *raw_hits, const rp_raw_hit *raw);
/* Sorts rp_raw_hit by ray and t, and drops what the goal does not want: a second report of one crossing, or
 * all but each object's nearest up to the limit. */
void rp_sort_and_merge_hits(const rp_query *query, rp_list *raw_hits);
/* Appends the records of settled findings to the job's list. */
rp_status rp_record_all(const rp_query *query, const rp_list *raw_hits);

/* Adds the time since *clock to a stage of the job's profile, if it has one, and restarts the clock. */
void rp_end_stage(const rp_query *query, rp_stage stage, double *clock);

#define RP_COUNT(query, counter, amount)                                                                     \
    ((query)->options.profile ? (void)((query)->options.profile->counter += (amount)) : (void)0)

#endif
