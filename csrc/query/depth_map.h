/* Depth maps: each pixel's t, turned into its distance along the view axis. */
#ifndef RP_DEPTH_MAP_H
#define RP_DEPTH_MAP_H

#include "camera/camera.h"

/* `z` has the t of every pixel, row by row, and is converted in place. */
rp_status rp_distances_to_depths(const rp_camera_frame *camera, double *z);

#endif
