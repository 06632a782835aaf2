/* Whether something hides a point from a camera. For triangles, the point sends a shadow ray to the near
 * plane, which leaves the surface that the point may be on. For the points of clouds, see covering.h. */
#ifndef RP_SIGHT_H
#define RP_SIGHT_H

#include "scene/query.h"

/* What decides whether a point is hidden. */
typedef struct rp_sight {
    const rp_camera_frame *camera;
    rp_sight_margin margin;
    double slack;        /* as in rp_snap_options */
    double point_radius; /* in pixels; 0 if points hide nothing */
} rp_sight;

/* Checks the options, which may be NULL. */
rp_status rp_sight_init(rp_sight *sight, const rp_camera_frame *camera, const rp_sight_options *options,
                        double slack);
/* Gives a row, whose origin lies between the near and far planes, the rest of its shadow ray. */
void rp_aim_at_camera(const rp_camera_frame *camera, rp_ray_row *row);
/* A query of whether shadow rays hit anything. It changes `rays` so that they leave their surfaces. */
rp_query rp_shadow_query(rp_scene *scene, const rp_sight *sight, rp_rays_ex *rays, bool *hidden);
/* For world points between the planes. The scene must be entered. */
rp_status rp_find_hidden(rp_scene *scene, const rp_sight *sight, const rp_vec *points, size_t count,
                         bool *hidden);

enum { RP_SIGHT_QUEUE_SIZE = 1 << 15 };

/* Collects points, so that all threads can share their rays. Each has a label of two numbers. The labels of
 * those that are seen are appended to `seen`, in order. */
typedef struct rp_sight_queue {
    rp_scene *scene;
    const rp_sight *sight;
    rp_list *seen;
    size_t count;
    rp_vec points[RP_SIGHT_QUEUE_SIZE];
    int32_t labels[RP_SIGHT_QUEUE_SIZE][2];
    bool hidden[RP_SIGHT_QUEUE_SIZE];
} rp_sight_queue;

/* NULL if memory ran out. Give it to rp_free. */
rp_sight_queue *rp_sight_queue_create(rp_scene *scene, const rp_sight *sight, rp_list *seen);
rp_status rp_queue_sight(rp_sight_queue *queue, rp_vec point, int32_t first, int32_t second);
rp_status rp_flush_sights(rp_sight_queue *queue);

#endif
