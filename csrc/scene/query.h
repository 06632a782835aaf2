/* A query: what a method is asked, and where its answers go. */
#ifndef RP_QUERY_H
#define RP_QUERY_H

#include "scene/leaving.h"
#include "scene/scene.h"

typedef enum rp_query_kind {
    RP_QUERY_NEAREST_HIT,        /* for each ray, a record in `hits`, or else in `fields` */
    RP_QUERY_ANY_HIT,            /* for each ray, whether it hits anything, in `flags` */
    RP_QUERY_NEAREST_PER_OBJECT, /* each ray's nearest hit on each object, appended to `list` */
    RP_QUERY_ALL_HITS            /* every hit of each ray, appended to `list` */
} rp_query_kind;

/* What a query finds, and where that goes. Only the member that its kind names is set. */
typedef struct rp_output {
    rp_query_kind kind;
    rp_hit *hits;
    const rp_fields *fields;
    bool *flags;
    rp_list *list;
    void *records; /* may come with `fields`: see rp_cast_records */
} rp_output;

typedef struct rp_shortlist rp_shortlist;

/* rp_ray_query and rp_pixel_query make these. */
typedef struct rp_query {
    rp_scene *scene; /* entered for as long as the query runs */
    rp_context *context;
    rp_options options;
    rp_method_options method_options;
    rp_gl_profile *gl_profile;
    rp_query_kind kind;

    /* There are `count` rays. Either `rays` has them, or they are the camera's, through the pixels in `xy`.
     * A NULL `xy` is every pixel, row by row. */
    size_t count;
    const rp_rays_ex *rays;
    const rp_camera_frame *camera;
    const double *xy;

    /* Filters for the CPU methods, besides options.faces. With `wants`, only the instances that it accepts
     * are seen. */
    bool (*wants)(const rp_instance *instance);
    bool ignore_alpha;
    /* If set, cpu_bvh uses this in place of the top level: see instance_scan.h. */
    const rp_shortlist *shortlist;

    bool leave; /* as in rp_rays_ex, */
    rp_origin_error origin_error;
    bool drop_touches; /* for RP_QUERY_ALL_HITS */

    rp_hit *hits;
    const rp_fields *fields;
    bool *flags;
    rp_list *list;
    void *records;
} rp_query;

/* A method. */
typedef rp_status (*rp_runner)(const rp_query *query);

RP_INLINE void rp_query_pixel(const rp_query *query, size_t index, double xy[2]) {
    if (query->xy) {
        xy[0] = query->xy[2 * index];
        xy[1] = query->xy[2 * index + 1];
    } else {
        const uint32_t width = (uint32_t)query->camera->width, row = (uint32_t)index / width;
        xy[0] = (uint32_t)index - row * width;
        xy[1] = row;
    }
}

/* The nearest pixel centre to a coordinate inside the image. A half rounds up. */
RP_INLINE int32_t rp_nearest_pixel(double coordinate) {
    const double below = floor(coordinate);
    return (int32_t)below + (coordinate - below >= 0.5);
}

/* A direction whose largest component lies outside this range is scaled into it, so that no product of it
 * with two coordinates of up to RP_MAX_COORDINATE comes near to overflow. */
#define RP_MIN_DIRECTION 0x1p-40
#define RP_MAX_DIRECTION 0x1p40

/* Reads and checks ray `index`. The ray of a pixel that is outside the image or has none, and an invalid ray
 * that is to be skipped, have t_min > t_max, so they hit nothing. */
rp_status rp_query_ray(const rp_query *query, size_t index, rp_ray *ray);
/* One row of a query that takes points. */
typedef struct rp_query_point {
    rp_vec at;
    double max_distance;
    size_t index; /* in the query */
} rp_query_point;

/* Reads and checks origin `index`. If `limited`, its t_max is the max_distance, which is otherwise infinite.
 * With points->skip_invalid, the point may come back not finite. */
rp_status rp_read_point(const rp_rays_ex *points, size_t index, bool limited, rp_query_point *point);

/* Fails if the arrays that are needed are NULL, or if there are too many rows. */
rp_status rp_check_rows(const rp_rays_ex *rays, bool needs_directions);

/* Threads reach bad rows in any order, but the error should name the first. These return the status of a
 * query that has run. If that is RP_ERROR_VALUE, they first read the rows again to set its message. */
rp_status rp_name_first_bad_ray(const rp_query *query, rp_status status);
rp_status rp_name_first_bad_point(const rp_rays_ex *points, bool limited, rp_status status);

static inline double rp_origin_rounding(const rp_rays_ex *rays) {
    return rays->origin_rounding > 0     ? rays->origin_rounding
           : rays->base.origins.is_float ? 0x1p-24
                                         : 0x1p-53;
}

static inline rp_query rp_query_for(rp_scene *scene, size_t count, rp_output output) {
    return (rp_query){.scene = scene,
                      .kind = output.kind,
                      .count = count,
                      .hits = output.hits,
                      .fields = output.fields,
                      .flags = output.flags,
                      .list = output.list,
                      .records = output.records};
}

/* A query of rays, or of their origins alone, with the default options. */
static inline rp_query rp_ray_query(rp_scene *scene, const rp_rays_ex *rays, rp_output output) {
    rp_query query = rp_query_for(scene, rays->base.count, output);
    query.rays = rays;
    query.leave = rays->leave;
    query.origin_error = (rp_origin_error){rp_origin_rounding(rays), rays->origin_error, NULL};
    return query;
}

/* A query of a camera's pixels, with the default options. */
static inline rp_query rp_pixel_query(rp_scene *scene, const rp_camera_frame *camera, const double *xy,
                                      size_t count, rp_output output) {
    rp_query query = rp_query_for(scene, count, output);
    query.camera = camera;
    query.xy = xy;
    return query;
}

/* Whether a hit's position or normal is wanted. */
RP_INLINE bool rp_wants_surface(const rp_query *query) {
    return !query->fields || query->fields->position || query->fields->normal;
}

RP_INLINE bool rp_faces_allow(rp_faces faces, bool front) {
    return faces != (front ? RP_FACES_BACK : RP_FACES_FRONT);
}

/* If the query is profiled, adds the time since *clock to a stage, and restarts the clock. */
void rp_end_stage(const rp_query *query, rp_stage stage, double *clock);

/* If the query is profiled, adds to one of the profile's counters. */
#define RP_COUNT(query, counter, amount)                                                                     \
    ((query)->options.profile ? (void)((query)->options.profile->counter += (amount)) : (void)0)

#endif
