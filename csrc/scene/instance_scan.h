/* Finding the instances that a few rays may hit, by testing the box of every instance.
 *
 * After an edit the top-level BVH is stale. Refitting it costs as much as scanning for several rays, and
 * building it anew costs several times that. So the first few rays after an edit scan, and the top level is
 * brought up to date only when more rays follow. */
#ifndef RP_INSTANCE_SCAN_H
#define RP_INSTANCE_SCAN_H

#include "scene/query.h"

enum {
    RP_MAX_SCANNED_RAYS = 8, /* for one version of a scene, in all queries together */
    RP_MAX_SHORTLIST = 256
};

/* The instances whose boxes a query's rays meet. */
struct rp_shortlist {
    size_t count;
    uint32_t instances[RP_MAX_SHORTLIST];
    uint32_t rays[RP_MAX_SHORTLIST]; /* for each instance, a bit for each ray that meets its box */
};

/* Makes a shortlist for the query, and returns true. Returns false if the top level is the better way: it is
 * up to date, or the rays are too many, or they meet too many boxes. */
bool rp_scan_instances(const rp_query *query, rp_shortlist *shortlist);

/* Whether a line passes a world box by. It is the separating axis test, which needs no division. The box is
 * padded by 2^-22 of its size and its distance, which covers what the kernels' float32 margins do. */
RP_INLINE bool rp_line_passes_by(rp_vec origin, rp_vec direction, rp_box box) {
    const rp_vec centre = rp_box_centre(box), tight = rp_box_half(box);
    const rp_vec offset = rp_sub(origin, centre), size = rp_abs(direction);
    const double least_pad = 0x1p-22 * rp_sum_abs(tight) + 0x1p-48 * rp_sum_abs(centre);
    const rp_vec half = rp_add(tight, rp_splat(least_pad + 0x1p-22 * rp_sum_abs(offset)));
    const rp_vec gap = rp_abs(rp_cross(offset, direction));
    return (gap.x > half.y * size.z + half.z * size.y) | (gap.y > half.z * size.x + half.x * size.z) |
           (gap.z > half.x * size.y + half.y * size.x);
}

#endif
