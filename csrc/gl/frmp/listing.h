/* For many pixels, testing every triangle of a box against every ray of that box would waste nearly all the
 * tests. So each triangle is listed once for each run of rays inside its bounds on the screen, and the work
 * follows the triangles plus the pixels. Nothing here calls GL. */
#ifndef RP_FRMP_LISTING_H
#define RP_FRMP_LISTING_H

#include "gl/frmp/boxes.h"

/* As frmp_triangle.geom reads it. */
typedef struct rp_triangle_run {
    uint32_t triangle; /* a sorted index */
    uint32_t first_ray, end_ray;
    uint32_t row; /* for the host */
} rp_triangle_run;

/* Consecutive runs whose triangles are of one mesh. */
typedef struct rp_mesh_runs {
    const rp_mesh_ref *mesh_ref;
    size_t end;
} rp_mesh_runs;

/* The triangles of the boxes that passed are listed a part at a time, which bounds the memory. */
typedef struct rp_listing {
    rp_list runs;    /* rp_triangle_run */
    rp_list meshes;  /* rp_mesh_runs */
    size_t box;      /* the next part starts in this box, */
    uint32_t listed; /* after this many of its triangles */
} rp_listing;

/* Lists the first part of a wave. */
rp_status rp_start_listing(rp_listing *listing, const rp_objects *objects, const rp_layer *boxes);
/* Replaces the part with the next. There are no runs in it once all have been listed. */
rp_status rp_list_next_part(rp_listing *listing, const rp_objects *objects, const rp_layer *boxes);
void rp_free_listing(rp_listing *listing);

#endif
