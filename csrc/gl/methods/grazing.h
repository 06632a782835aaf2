/* A grazing hit lies just outside its triangle, and the shader reports that point, with a negative weight. */
#ifndef RP_GRAZING_H
#define RP_GRAZING_H

#include "scene/records.h"

/* Moves a hit to the point of its triangle's outline that is nearest to it, as seen along the ray. So it
 * stays within rounding of the ray. Clamping the negative weight would instead move it towards the opposite
 * corner, which in a sliver is far away. `direction` is the ray's, in the world. */
void rp_move_to_outline(const rp_scene *scene, rp_vec direction, rp_raw_hit *raw);

RP_INLINE void rp_keep_on_triangle(const rp_scene *scene, rp_vec direction, rp_raw_hit *raw) {
    if (raw->at.u < 0 || raw->at.v < 0 || raw->at.u + raw->at.v > 1)
        rp_move_to_outline(scene, direction, raw);
}

#endif
