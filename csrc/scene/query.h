/* What a method is asked, and how its findings become hit records. */
#ifndef RP_QUERY_H
#define RP_QUERY_H

#include "math/camera.h"
#include "scene/scene.h"

typedef enum rp_goal {
    RP_GOAL_NEAREST,    /* into `hits` */
    RP_GOAL_ANY,        /* into `flags` */
    RP_GOAL_PER_OBJECT, /* into `list` */
    RP_GOAL_EVERY,      /* into `list` */
    RP_GOAL_INSIDE      /* into `flags` */
} rp_goal;

typedef struct rp_job {
    rp_scene *scene; /* entered */
    rp_context *context;
    rp_options options;
    rp_goal goal;
    size_t count;

    const rp_rays *rays; /* either rays, */
    const rp_lens *lens; /* or pixels: */
    const double *xy;    /* NULL is every pixel */

    rp_hit *hits;
    bool *flags;
    rp_list *list;
} rp_job;

typedef struct rp_found {
    rp_crossing at;
    uint32_t ray;
    uint32_t object;   /* an index; RP_NONE for a miss */
    uint32_t triangle; /* a row; RP_NONE if the method knows none */
} rp_found;

RP_INLINE void rp_job_pixel(const rp_job *job, size_t index, double xy[2]) {
    if (job->xy) {
        xy[0] = job->xy[2 * index], xy[1] = job->xy[2 * index + 1];
    } else {
        const uint32_t width = (uint32_t)job->lens->width, row = (uint32_t)index / width;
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
rp_status rp_job_ray(const rp_job *job, size_t index, rp_ray *ray);

/* Threads meet bad rays in any order. Passes a job's status on, with the message for the first of them. */
rp_status rp_name_first_bad_ray(const rp_job *job, rp_status status);

RP_INLINE bool rp_faces_allow(rp_faces faces, bool front) {
    return faces != (front ? RP_FACES_BACK : RP_FACES_FRONT);
}

/* The order of findings along one ray. */
RP_INLINE bool rp_comes_before(const rp_found *a, const rp_found *b) {
    if (a->at.t != b->at.t)
        return a->at.t < b->at.t;
    return a->object != b->object ? a->object < b->object : a->triangle < b->triangle;
}

/* Here and in rp_record, members are set one by one: building a struct and copying it stalls the processor.
 */
RP_INLINE void rp_find_nothing(rp_found *found, size_t ray) {
    found->at.t = INFINITY;
    found->ray = (uint32_t)ray;
    found->object = found->triangle = RP_NONE;
}

void rp_record_point(const rp_job *job, const rp_found *found, rp_hit *hit);

/* Where a finding lies in the world, and which way it faces. */
typedef struct rp_surface {
    rp_vec position, normal;
} rp_surface;

/* `normal` is the triangle's rp_normal. */
RP_INLINE rp_surface rp_surface_at(const rp_object *object, const rp_triangle *triangle, rp_vec normal,
                                   double u, double v) {
    const rp_vec along =
        rp_add(rp_scale(rp_sub(triangle->b, triangle->a), u), rp_scale(rp_sub(triangle->c, triangle->a), v));
    const rp_vec facing = rp_apply_transposed(&object->inverse, normal);
    return (rp_surface){rp_place(&object->map, rp_add(triangle->a, along)),
                        rp_scale(facing, 1 / rp_length(facing))};
}

RP_INLINE int32_t rp_ray_number(const rp_job *job, const rp_found *found) {
    return (int32_t)(found->ray + (job->rays ? job->rays->first : 0));
}

RP_INLINE void rp_record_surface(const rp_job *job, const rp_found *found, rp_surface surface, rp_hit *hit) {
    const rp_object *object = rp_object_at(job->scene, found->object);
    const rp_mesh *mesh = object->holding->mesh;
    hit->hit = true;
    hit->front = found->at.front;
    hit->padding[0] = hit->padding[1] = 0;
    hit->ray = rp_ray_number(job, found);
    hit->object = object->id;
    hit->part = mesh->part_offsets ? rp_part_of(mesh, found->triangle) : 0;
    hit->triangle = (int32_t)found->triangle;
    hit->t = found->at.t, hit->u = found->at.u, hit->v = found->at.v;
    hit->position[0] = surface.position.x, hit->position[1] = surface.position.y,
    hit->position[2] = surface.position.z;
    rp_store_floats(hit->normal, surface.normal);
}

/* Makes the record of any finding. t, u and v stay as the method found them. */
RP_INLINE void rp_record(const rp_job *job, const rp_found *found, rp_hit *hit) {
    static const rp_hit MISS = {.object = -1,
                                .part = -1,
                                .triangle = -1,
                                .t = INFINITY,
                                .u = NAN,
                                .v = NAN,
                                .position = {NAN, NAN, NAN},
                                .normal = {NAN, NAN, NAN}};
    if (found->triangle == RP_NONE) {
        memcpy(hit, &MISS, sizeof MISS);
        hit->ray = rp_ray_number(job, found);
        if (found->object != RP_NONE)
            rp_record_point(job, found, hit);
        return;
    }
    const rp_object *object = rp_object_at(job->scene, found->object);
    const rp_triangle triangle =
        rp_triangle_at(object->holding->mesh, object->holding->shape->vertices, found->triangle);
    rp_record_surface(job, found,
                      rp_surface_at(object, &triangle, rp_normal(&triangle), found->at.u, found->at.v), hit);
}

rp_status rp_keep_finding(rp_list *findings, const rp_found *found);
/* Sorts rp_found by ray and t, and drops what the goal does not want: a second report of one crossing, or all
 * but each object's nearest up to the limit. */
void rp_settle(const rp_job *job, rp_list *findings);
/* Appends the records of settled findings to the job's list. */
rp_status rp_record_all(const rp_job *job, const rp_list *findings);

/* Adds the time since *clock to a stage of the job's profile, if it has one, and restarts the clock. */
void rp_lap(const rp_job *job, rp_stage stage, double *clock);

#define RP_COUNT(job, counter, amount)                                                                       \
    ((job)->options.profile ? (void)((job)->options.profile->counter += (amount)) : (void)0)

#endif
