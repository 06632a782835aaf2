/* Selecting by where single points project: vertices, or the centroids of triangles. */
#ifndef RP_SELECT_POINTS_H
#define RP_SELECT_POINTS_H

#include "screen/sight.h"
#include "screen/stencil.h"

typedef struct rp_point_region {
    const rp_camera_frame *camera;
    rp_area pixels; /* whole pixels of the image, inclusive. A point is in them if its nearest pixel is */
    const rp_stencil *stencil; /* the point must be in that too */
    bool through, centroids;
    bool skip_triangles;
    const rp_sight *sight;
} rp_point_region;

/* Appends the rp_vertex_id of each vertex in the region, or the rp_triangle_id of each centroid, in order.
 * The scene must be entered. */
rp_status rp_select_points(rp_scene *scene, const rp_point_region *region, rp_list *ids);

#endif
