/* A body: a mesh at some place in the world, as the contact queries compare it with another. */
#ifndef RP_BODY_H
#define RP_BODY_H

#include "math/affine.h"
#include "mesh/mesh.h"

typedef struct rp_body {
    rp_snapshot *snapshot; /* its BVH is up to date */
    rp_affine transform;
} rp_body;

/* Every decision is made on these bits, so triangles that share a vertex share its place in the world too. */
RP_INLINE rp_triangle rp_world_triangle(const rp_body *body, size_t row) {
    const rp_triangle own = rp_triangle_at(body->snapshot, row);
    return (rp_triangle){rp_transform_point(&body->transform, own.a),
                         rp_transform_point(&body->transform, own.b),
                         rp_transform_point(&body->transform, own.c)};
}

#endif
