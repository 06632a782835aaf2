/* A tile of an image, and what a float32 rasteriser finds of its pixels before any ray is made.
 *
 * The rasteriser is only a filter. It counts a triangle at every pixel whose ray may hit it, and never takes
 * it for further away than it is. Each pixel keeps the nearest of those triangles, and how near the next one
 * may be. If the float64 test finds a hit on the first that is nearer than that, it is the answer. Any other
 * pixel is doubtful, and its ray is traced.
 *
 * Depth is kept as a closeness: a positive number that falls with depth, and is linear across the image of a
 * triangle. In perspective it is the reciprocal of depth, and otherwise it is depth reversed. */
#ifndef RP_TILE_FILTER_H
#define RP_TILE_FILTER_H

#include "kernels/batch.h"
#include "mesh/mesh_bvh.h"

enum {
    RP_FILTER_SIDE = 64,
    RP_FILTER_RADIUS = RP_FILTER_SIDE / 2, /* the rasteriser measures pixels from the tile's centre */
    RP_FILTER_PIXELS = RP_FILTER_SIDE * RP_FILTER_SIDE,
    RP_BLOCK_SIDE = 4, /* pixels are stored, and drawn, in square blocks. A ray batch is two of them */
    RP_BLOCK_PIXELS = RP_BLOCK_SIDE * RP_BLOCK_SIDE,
    RP_MAX_DRAWN_LEAVES = 1 << 13
};

/* A box is skipped if all its pixels have a triangle already, and its closeness is below this much of theirs.
 * The gap has to exceed the error of a closeness, or those pixels become doubtful. */
#define RP_HIDDEN_SHARE (1 - 0x1p-10F)

/* In pixels: how far the rays of an array may pass from the pixels of the camera that is fitted to them. This
 * allows for float32 rays. */
#define RP_GRID_SLACK 0x1p-11

typedef enum rp_tile_verdict {
    RP_TILE_EMPTY,     /* every pixel misses */
    RP_TILE_FILTERED,  /* the pixels have their triangles */
    RP_TILE_FOR_RAYS,  /* the first thing in it does not suit the rasteriser */
    RP_TILE_TOO_COSTLY /* the rasteriser began, and then gave up */
} rp_tile_verdict;

typedef struct rp_drawn_leaf {
    const rp_triangle_leaf *leaf;
    const rp_snapshot *snapshot;
    uint32_t instance;
    uint32_t slots; /* a bit for each triangle that was drawn */
} rp_drawn_leaf;

typedef struct rp_tile_filter {
    /* For each pixel, in the order of rp_filter_index. A closeness of 0 is no triangle. */
    _Alignas(64) float nearest[RP_FILTER_PIXELS];
    float next[RP_FILTER_PIXELS];
    float winners[RP_FILTER_PIXELS]; /* 8 times a place in `leaves`, plus the slot */

    const rp_query *query;
    const rp_camera_frame *camera; /* the query's own, or one that is fitted to its rays */
    double first_x, first_y;       /* where pixel 0 is in the image. The others follow a pixel apart */
    int32_t width, height;
    bool only_culls; /* it stops at the first leaf, with RP_TILE_FOR_RAYS */

    /* Closeness is unit / depth in perspective, and otherwise (base - depth) / unit. */
    double unit, base;

    size_t leaf_count;
    rp_drawn_leaf leaves[RP_MAX_DRAWN_LEAVES];
} rp_tile_filter;

/* From a BVH's local frame to (X, Y, W, Q). The pixel is (X, Y) / W, and the closeness is Q / W. */
typedef struct rp_tile_map {
    float x[4], y[4], w[4], q[4]; /* the factors on the three coordinates, and then a constant */
    /* The magnitudes of those, to which rounding errors are in proportion. `size` is for X - x W and Y - y W
     * at any pixel (x, y) of the tile. Their constants also cover the errors of float64. */
    float size[4], w_size[4], q_size[4];
    float at_near_plane, at_far_plane; /* closeness, rounded outwards */
    /* Whether to rasterise the instance if it is the first thing in a tile, and if the tile has been begun.
     */
    bool worth_beginning, worth_going_on;
} rp_tile_map;

/* Sets what is the same for all of a query's tiles. */
void rp_tile_filter_init(rp_tile_filter *filter, const rp_query *query, const rp_camera_frame *camera);
/* The map for an instance's BVH, or with NULL for the top level. False if float32 cannot hold it. */
bool rp_make_tile_map(const rp_tile_filter *filter, const rp_instance *instance, rp_tile_map *map);

typedef struct rp_tile_kernel {
    /* Culls the scene's BVHs to the tile, and rasterises what is left. */
    rp_tile_verdict (*rasterise)(rp_tile_filter *filter);
    /* Loads the rays of the 8 x 4 pixels from (column, row) on, into a batch whose hits are cleared. If the
     * tile is filtered, it gives each lane the hit or the miss that is certain. The other lanes within the
     * tile are left active. */
    void (*load)(rp_ray_batch *batch, const rp_tile_filter *filter, bool filtered, int column, int row);
    /* Whether each ray of one row is within RP_GRID_SLACK of its pixel, and has the origin of ray 0, or for
     * an orthographic camera its direction. */
    bool (*row_fits)(const rp_rays *rays, const rp_camera_frame *camera, size_t row);
} rp_tile_kernel;

RP_INLINE size_t rp_filter_index(size_t column, size_t row) {
    const size_t block = row / RP_BLOCK_SIDE * (RP_FILTER_SIDE / RP_BLOCK_SIDE) + column / RP_BLOCK_SIDE;
    return block * RP_BLOCK_PIXELS + row % RP_BLOCK_SIDE * RP_BLOCK_SIDE + column % RP_BLOCK_SIDE;
}

/* Whether none of the 8 x 4 pixels from (column, row) on has a triangle. */
RP_INLINE bool rp_is_batch_empty(const rp_tile_filter *filter, int column, int row) {
    const float *nearest = filter->nearest + rp_filter_index((size_t)column, (size_t)row);
    uint32_t bits = 0;
    for (int i = 0; i < RP_LANES; i++)
        bits |= rp_float_bits(nearest[i]);
    return bits == 0;
}

#endif
