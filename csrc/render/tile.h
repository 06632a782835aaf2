/* A picture is drawn in square tiles, each by one thread and in its cache. A pass takes one sample of each of
 * a tile's pixels. */
#ifndef RP_TILE_H
#define RP_TILE_H

#include "scene/records.h"

enum { RP_TILE_SIDE = 32, RP_TILE_SAMPLES = RP_TILE_SIDE * RP_TILE_SIDE };

/* The steepest slope, in depth, that is taken for a slanted surface and not for a gap: 83 degrees. */
enum { RP_STEEPEST = 8 };

typedef struct rp_tile {
    int32_t x, y, width, height; /* in the image; smaller at its right and bottom */
    double first_x, first_y; /* where sample 0 is. The others follow a pixel apart, in rows of RP_TILE_SIDE */

    /* What shows at each sample. For a segment, `triangle` is its row and `u` the fraction along it. For a
     * point, `u` is the squared distance from its centre, over that of its rim. */
    rp_raw_hit hits[RP_TILE_SAMPLES];
    double z[RP_TILE_SAMPLES]; /* depths, if the scene has points or lines; infinite for a miss */
} rp_tile;

#endif
