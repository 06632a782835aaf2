/* Whether triangles hide a point from a camera. The point sends a shadow ray to the near plane, which leaves
 * the surface that the point may be on. */
#ifndef RP_SIGHT_H
#define RP_SIGHT_H

#include "scene/query.h"

/* Gives a row, whose origin lies between the near and far planes, the rest of its shadow ray. */
void rp_aim_at_camera(const rp_camera_frame *camera, rp_ray_row *row);
/* Makes `rays` leave their surfaces. Points are often unprojected from the camera, which leaves them some
 * roundings of the eye's coordinates and their own. */
void rp_set_shadow_margins(const rp_camera_frame *camera, rp_rays_ex *rays);
/* For world points between the planes. The scene must be entered. */
rp_status rp_find_hidden(rp_scene *scene, const rp_camera_frame *camera, double slack, const rp_vec *points,
                         size_t count, bool *hidden);

enum { RP_SIGHT_QUEUE_SIZE = 1 << 15 };

/* Collects points, so that all threads can share their rays. Each has a label of two numbers. The labels of
 * those that are seen are appended to `seen`, in order. */
typedef struct rp_sight_queue {
    rp_scene *scene;
    const rp_camera_frame *camera;
    double slack;
    rp_list *seen;
    size_t count;
    rp_vec points[RP_SIGHT_QUEUE_SIZE];
    int32_t labels[RP_SIGHT_QUEUE_SIZE][2];
    bool hidden[RP_SIGHT_QUEUE_SIZE];
} rp_sight_queue;

/* NULL if memory ran out. Give it to rp_free. */
rp_sight_queue *rp_sight_queue_create(rp_scene *scene, const rp_camera_frame *camera, double slack,
                                      rp_list *seen);
rp_status rp_queue_sight(rp_sight_queue *queue, rp_vec point, int32_t first, int32_t second);
rp_status rp_flush_sights(rp_sight_queue *queue);

#endif
