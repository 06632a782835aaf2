/* Where a box lies in the image of a camera with a lens. */
#ifndef RP_LENS_BOUNDS_H
#define RP_LENS_BOUNDS_H

#include "camera/camera.h"

/* Of the points of a box in camera coordinates, takes those between the near and far planes that have a
 * pixel. It sets an area that holds their pixels, and may be infinite, and a depth that none of them is
 * nearer than. Returns false only if there are no such points, and then leaves the area alone. */
bool rp_bound_through_lens(const rp_camera_frame *camera, rp_box box, rp_area *area, double *nearest);

#endif
