/* A traversal of the BVHs by where their boxes lie in a camera's image. Snapping, selecting vertices and
 * drawing points and lines each give it a bound function and a leaf function. */
#ifndef RP_SCREEN_SEARCH_H
#define RP_SCREEN_SEARCH_H

#include "scene/scene.h"

/* What is in a box, and between the near and far planes, lies within this area and no nearer than the depth
 * `z`. The area is measured from the search's pixel. */
typedef struct rp_screen_box {
    rp_area area;
    double z;
} rp_screen_box;

/* From a BVH's local frame to (x, y, z), where x and y are pixels from the search's, in perspective times z.
 * With a lens it is to camera coordinates. */
typedef struct rp_screen_map {
    rp_affine map;
    rp_vec error;
} rp_screen_map;

typedef struct rp_screen_search rp_screen_search;

/* A query has one as its first member, and sets all down to `limit_by_instance`. */
struct rp_screen_search {
    rp_scene *scene;
    const rp_camera_frame *camera;
    double x, y;  /* the pixel near which the bounds are tightest */
    double limit; /* these three are as in bvh/nearest_first.h. A bound of NaN skips a box */
    double (*bound)(const rp_screen_search *search, const rp_screen_box *box);
    rp_status (*visit)(rp_screen_search *search, const uint32_t rows[RP_BVH_WIDTH]); /* RP_NONE is no row */
    bool limit_by_instance; /* what `visit` does to `limit` lasts only until that instance is done */

    const rp_instance *instance; /* the one that is being visited */
    rp_screen_map top, bottom;
};

/* These need the BVHs that they search up to date. */
rp_status rp_search_instance(rp_screen_search *search, const rp_instance *instance);
rp_status rp_search_triangles(rp_screen_search *search);
rp_status rp_search_points_and_lines(rp_screen_search *search);

/* The bound function of a search that wants all within an area of the image, in any order. */
RP_INLINE double rp_bound_by_area(const rp_screen_search *search, const rp_screen_box *box, rp_area area) {
    const bool overlaps = box->area.x1 >= area.x0 - search->x && box->area.x0 <= area.x1 - search->x &&
                          box->area.y1 >= area.y0 - search->y && box->area.y0 <= area.y1 - search->y;
    return overlaps ? 0 : NAN;
}

/* The camera coordinates of one of an instance's vertices. */
RP_INLINE rp_vec rp_vertex_in_view(const rp_camera_frame *camera, const rp_instance *instance, size_t index) {
    return rp_object_to_camera(camera, &instance->transform,
                               rp_vertex_at(instance->mesh_ref->snapshot, index));
}

#endif
