/* Choosing where to split primitives by the surface area heuristic (SAH) with bins, after Wald, "On fast
 * Construction of SAH-based Bounding Volume Hierarchies" (2007). */
#ifndef RP_BINNING_H
#define RP_BINNING_H

#include "bvh/primitive.h"

typedef struct rp_split_plane {
    bool found; /* false if no plane separates the primitives; the rest then means nothing */
    int axis;
    float position;   /* a primitive is on the near side if its rp_twice_centre is less */
    float areas[2];   /* half those of the near and the far side's boxes */
    float whole_area; /* and of the box around both */
} rp_split_plane;

/* The plane with the least SAH cost: each side's area times its number of leaves. A leaf's slots are tested
 * together however many are used, so primitives are counted in whole leaves. */
rp_split_plane rp_cheapest_plane(const rp_bvh_primitive *items, uint32_t count, uint32_t leaf_size);

#endif
