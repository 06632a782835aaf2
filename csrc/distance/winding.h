/* Generalised winding numbers (Jacobson, Kavan and Sorkine-Hornung, 2013).
 *
 * A mesh's number at a point is the signed solid angle of its triangles, over 4 pi. The antipodal method
 * (arXiv 2605.01536) gets that exactly without visiting them: it is the signed crossings of one ray along d,
 * plus the spherical triangle (-d, a, b) for each edge (a, b) of the boundary. A mesh whose boundary is long
 * uses distance/multipoles.h instead. */
#ifndef RP_WINDING_H
#define RP_WINDING_H

#include "distance/grouping.h"
#include "kernels/batch.h"

/* The rays of a batch of points, with all their hits: see point_rays.h. */
typedef struct rp_winding_batch {
    const rp_ray_batch *rays;
    size_t first_hit[RP_LANES + 1]; /* a lane's hits end where the next lane's start */
    uint32_t doubtful;              /* the lanes that need another direction */
    size_t terms_since_poll;
} rp_winding_batch;

/* A winding number at one point. */
typedef struct rp_winding {
    double number;
    bool touches; /* the point is on one of the triangles that were counted */
} rp_winding;

/* Whether a shell's number needs the hits of a ray. */
RP_INLINE bool rp_is_crossed(const rp_shell *shell) {
    return shell->boundary_count <= RP_MAX_SHORT_BOUNDARY;
}

/* Must come before rp_sum_terms, for each rp_term in the list. */
rp_status rp_prepare_terms(const rp_scene *scene, const rp_list *terms);

void rp_winding_batch_init(rp_winding_batch *batch, const rp_ray_batch *rays);
/* What a lane's hits on one instance add to its number, which is all of it if the shell has no boundary. They
 * start at raw_hits[first]. */
rp_winding rp_sum_crossings(rp_winding_batch *batch, size_t first, const rp_shell *shell);
/* Sets sums[lane] for each of `lanes`. Multipoles are used from `reach` times their own reach. */
rp_status rp_sum_terms(rp_winding_batch *batch, const rp_term *terms, size_t count, uint32_t lanes,
                       double reach, rp_winding sums[RP_LANES]);

/* The scene's winding number at each point. Its BVHs and solids must be up to date. */
rp_status rp_run_winding_numbers(rp_scene *scene, const rp_rays_ex *points, double *numbers);

#endif
