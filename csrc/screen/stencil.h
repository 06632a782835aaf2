/* Which parts of its bounding rectangle a region of the image has: those in a lasso, or in a mask. */
#ifndef RP_STENCIL_H
#define RP_STENCIL_H

#include "screen/lasso.h"

/* In pixels. A rectangle or a mask is shrunk by this, so that a triangle that only touches it from outside is
 * left out. A lasso's bounds are grown by it, since its outline counts. */
#define RP_EDGE_TOLERANCE 1e-7

/* With neither a lasso nor a mask, it is the whole rectangle. */
typedef struct rp_stencil {
    const rp_lasso *lasso;
    const uint8_t *mask;   /* as in rp_region_ex */
    int32_t width, height; /* of the image */
} rp_stencil;

RP_INLINE bool rp_is_rectangle(const rp_stencil *stencil) {
    return !stencil->lasso && !stencil->mask;
}

/* The first and last columns and rows that a mask has. They are in the wrong order if it is empty. */
rp_area rp_mask_bounds(const rp_stencil *stencil);
/* For a point in the image. It is in a mask if its nearest pixel is. */
bool rp_stencil_contains(const rp_stencil *stencil, rp_point point);
/* For a convex polygon in the rectangle. */
bool rp_stencil_overlaps(const rp_stencil *stencil, const rp_point *corners, int count);

#endif
