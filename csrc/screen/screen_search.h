/* A traversal of the BVHs by where their boxes lie in a camera's image. Snapping, selecting vertices and
 * drawing points and lines each give it a bound function and a leaf function. */
#ifndef RP_SCREEN_SEARCH_H
#define RP_SCREEN_SEARCH_H

#include "scene/scene.h"

/* What is in a box, and between the near and far planes, lies within this area and no nearer than `z`. The
 * area is measured from the search's pixel. */
typedef struct rp_screen_box {
    rp_area area;
    double z;
} rp_screen_box;

/* From a BVH's local frame to (x, y, z), where x and y are pixels from the search's, in perspective times z.
 */
typedef struct rp_screen_map {
    rp_affine map;
    rp_vec error;
} rp_screen_map;

typedef struct rp_screen_search rp_screen_search;

/* A query has one as its first member, and sets all down to `visit`. */
struct rp_screen_search {
    rp_scene *scene;
    const rp_camera_frame *camera;
    double x, y;  /* the pixel near which the bounds are tightest */
    double limit; /* these three are as in bvh/nearest_first.h. A bound of NaN skips a box */
    double (*bound)(const rp_screen_search *search, const rp_screen_box *box);
    rp_status (*visit)(rp_screen_search *search, const uint32_t rows[RP_BVH_WIDTH]); /* RP_NONE is no row */

    const rp_instance *instance; /* the one that is being visited */
    rp_screen_map top, bottom;
};

/* These need the BVHs that they search up to date. */
rp_status rp_search_instance(rp_screen_search *search, const rp_instance *instance);
rp_status rp_search_triangles(rp_screen_search *search);
rp_status rp_search_points_and_lines(rp_screen_search *search);

/* The vertices of a triangle, a segment or a point. Returns how many there are. */
RP_INLINE int rp_vertices_of(const rp_mesh *mesh, size_t row, uint32_t vertices[3]) {
    if (mesh->point_line_count) {
        rp_point_line_ends(mesh, row, vertices);
        return mesh->segments ? 2 : 1;
    }
    memcpy(vertices, mesh->indices + 3 * row, 3 * sizeof *vertices);
    return 3;
}

/* The camera coordinates of one of an instance's vertices. */
RP_INLINE rp_vec rp_vertex_in_view(const rp_camera_frame *camera, const rp_instance *instance, size_t index) {
    return rp_object_to_camera(camera, &instance->transform,
                               rp_vertex_at(instance->mesh_ref->snapshot, index));
}

#endif
