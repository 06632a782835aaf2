/* Traces a camera's pixels tile by tile, through the filter of kernels/tile_filter.h. Every whole image and
 * every region of one comes this way. The answers are those of tracing each pixel's ray. */
#ifndef RP_TILES_H
#define RP_TILES_H

#include "kernels/batch.h"

/* A rectangle of samples, one pixel apart. */
typedef struct rp_tile_area {
    double x, y;           /* where the first is, in the image */
    int32_t width, height; /* at most RP_MAX_TILE_SIDE */
    size_t first_ray; /* the number for the `ray` of its first hit. A row later, that is the image's width
                         more */
} rp_tile_area;

enum { RP_MAX_TILE_SIDE = 64 };

/* Where a tile's answers go. Columns and rows count from the tile's first sample. */
typedef struct rp_tile_sink {
    /* Takes the nearest hits of 8 x 4 samples. The lanes that lie beyond the tile have misses. */
    void (*take_batch)(void *data, rp_ray_batch *batch, int column, int row);
    /* Takes a rectangle in which every sample misses. It may be NULL. */
    void (*take_misses)(void *data, int column, int row, int width, int height);
    void *data;
} rp_tile_sink;

/* One thread's memory, and what it has learned from the tiles before. */
typedef struct rp_tile_tracer rp_tile_tracer;

/* The query asks for nearest hits, and its scene's BVHs must be up to date. Its outputs are not used.
 * `camera` is the query's own, or one that rp_fit_camera has found for its rays. Returns NULL if memory ran
 * out. */
rp_tile_tracer *rp_tile_tracer_create(const rp_query *query, const rp_camera_frame *camera);
void rp_tile_tracer_free(rp_tile_tracer *tracer);
rp_status rp_trace_tile(rp_tile_tracer *tracer, rp_tile_area area, rp_tile_sink sink);

#endif
