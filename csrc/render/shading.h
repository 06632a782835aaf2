/* The colour of each sample of a tile. Colours are sRGB from 0 to 1, as (x, y, z), and are lit as they are.
 */
#ifndef RP_SHADING_H
#define RP_SHADING_H

#include "render/marks.h"
#include "render/tile.h"

/* What is the same for a whole picture. */
typedef struct rp_shading {
    const rp_scene *scene;
    const rp_camera_frame *camera;
    rp_render_options options;
    bool wireframe;
    rp_list sorted_data; /* see rp_sort_mesh_data */
    rp_marks marks, vertex_marks;
} rp_shading;

/* The colour of what is marked, where marks tint. */
static const rp_vec RP_ORANGE = {1, 0.5, 0.12};

/* For each sample that is not a miss, adds its colour and a weight of 1 to its sums. */
void rp_shade_tile(const rp_shading *shading, const rp_tile *tile, float sums[RP_TILE_SAMPLES][4]);

#endif
