/* Draws points and lines over the triangles of a tile. A point is a ball, and a segment a tube, of a fixed
 * size in pixels. */
#ifndef RP_SPLATS_H
#define RP_SPLATS_H

#include "render/tile.h"

/* The scene's BVHs of points and lines must be up to date. */
rp_status rp_draw_splats(rp_scene *scene, const rp_camera_frame *camera, const rp_render_options *options,
                         rp_tile *tile);

#endif
