/* Sums over a surface's triangles, and the test on them that tells a sheet from a solid with holes. */
#ifndef RP_SURFACE_MEASURES_H
#define RP_SURFACE_MEASURES_H

#include "math/box.h"

typedef struct rp_surface_measures {
    rp_box box;
    double area;
    rp_vec vector_area; /* the sum of each triangle's area times its unit normal */
    double volume; /* of the cone from the centre of `box` to the surface; negative if that faces inwards */
} rp_surface_measures;

RP_INLINE rp_surface_measures rp_no_surface(void) {
    return (rp_surface_measures){.box = rp_empty_box()};
}

/* The volume of the cone from another apex to the surface. */
RP_INLINE double rp_volume_about(const rp_surface_measures *surface, rp_vec apex) {
    if (rp_box_is_empty(surface->box))
        return 0;
    return surface->volume + rp_dot(rp_sub(rp_box_centre(surface->box), apex), surface->vector_area) / 3;
}

RP_INLINE rp_surface_measures rp_join_surfaces(const rp_surface_measures *a, const rp_surface_measures *b) {
    const rp_box box = rp_box_join(a->box, b->box);
    const rp_vec centre = rp_box_centre(box);
    return (rp_surface_measures){box, a->area + b->area, rp_add(a->vector_area, b->vector_area),
                                 rp_volume_about(a, centre) + rp_volume_about(b, centre)};
}

/* The length of the vector area is the area that the surface's boundary spans. Over the surface's own area,
 * that is 1 for a plane, 1/2 for a hemisphere or a scan from one side, 1/5 for a cube with no lid, and 0 for
 * a closed surface. The threshold lies between the hemisphere and the cube. */
#define RP_SHEET_THRESHOLD 0.35

RP_INLINE bool rp_is_sheet(const rp_surface_measures *surface) {
    return rp_length(surface->vector_area) >= RP_SHEET_THRESHOLD * surface->area;
}

#endif
