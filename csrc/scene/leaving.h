/* Leaving a surface: which triangles a ray that starts on one must skip, with no epsilon from the user. */
#ifndef RP_LEAVING_H
#define RP_LEAVING_H

#include "scene/scene.h"

/* How far under a surface a point may lie, and still show to a camera. */
typedef struct rp_sight_margin {
    double tolerance; /* a world distance */
    bool for_float32; /* it also allows for float32 rounding, which depends on the two below */
    rp_vec eye;
    double view_size; /* of an orthographic image, in the world; otherwise 0 */
} rp_sight_margin;

/* How far a ray's origin may be from the point that was meant. */
typedef struct rp_origin_error {
    double rounding;              /* the relative error of its number type */
    double distance;              /* a world distance besides that */
    const rp_sight_margin *sight; /* NULL unless the ray runs to a camera */
} rp_origin_error;

/* Whether the plane of one of an instance's triangles holds a world point, to within rounding. */
bool rp_plane_holds(const rp_instance *instance, const rp_triangle *triangle, rp_vec point,
                    rp_origin_error error);

#endif
