/* Recognises an array of rays that is the image of some camera, so that it can be traced by tile. The rays
 * themselves are what is traced. The camera only tells the rasteriser where they go. */
#ifndef RP_RAY_GRIDS_H
#define RP_RAY_GRIDS_H

#include "scene/query.h"

/* Sets *found if a query's rays all leave one point or all run one way, and each is within RP_GRID_SLACK of
 * its pixel of `camera`. Every ray is checked, so they are all valid too. */
rp_status rp_fit_camera(const rp_query *query, rp_camera_frame *camera, bool *found);

#endif
