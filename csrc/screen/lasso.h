/* A polygon in the image, filled by the even-odd rule. Its bounds are cut into horizontal bands, and each
 * band lists the edges that cross it, so that a test looks at only a few edges. */
#ifndef RP_LASSO_H
#define RP_LASSO_H

#include "camera/camera.h"

enum { RP_LASSO_BANDS = 128 };

typedef struct rp_lasso {
    const double *xy;
    size_t count;
    rp_area bounds;
    double bands_per_pixel;
    size_t starts[RP_LASSO_BANDS + 1]; /* where each band's list starts in `edges` */
    uint32_t *edges;
} rp_lasso;

/* The lasso keeps the pointer `xy`, so that must outlive it. */
rp_status rp_lasso_init(rp_lasso *lasso, const double *xy, size_t count);
void rp_lasso_free(rp_lasso *lasso);
/* The outline itself counts, as the border pixels of a rectangle do. */
bool rp_lasso_contains(const rp_lasso *lasso, rp_point point);
/* Whether a polygon and the lasso have a point in common. */
bool rp_lasso_overlaps(const rp_lasso *lasso, const rp_point *corners, int count);

#endif
