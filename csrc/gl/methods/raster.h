/* Draws objects through the rasteriser, for id_buffer, screen_space, depth and render. Image rows run up the
 * target, so that a readback comes top row first. */
#ifndef RP_RASTER_H
#define RP_RASTER_H

#include "gl/methods/readback.h"

typedef struct rp_raster {
    const rp_query *query;
    double unit;                 /* the rp_distance_unit */
    rp_rect window;              /* the part of the image that fills the viewport */
    rp_rect scissor;             /* the part of it that is drawn */
    bool label_ids;              /* objects carry their ids, not their indices */
    const rp_mesh_ref *mesh_ref; /* of the objects that wait in `instances` */
    rp_list instances;
    double work; /* of drawing them whole */
} rp_raster;

rp_status rp_raster_begin(rp_raster *raster, const rp_query *query, rp_program program);
void rp_raster_end(rp_raster *raster);
/* Queues a whole object. Runs of objects with one mesh become one draw, in order, so the lowest id wins a
 * tie. */
rp_status rp_raster_queue(rp_raster *raster, uint32_t instance);
rp_status rp_raster_flush(rp_raster *raster);
/* Draws, or queues, those clusters of an object that reach into a frustum. */
rp_status rp_raster_clusters(rp_raster *raster, uint32_t instance, const rp_frustum *frustum);
/* Draws now some rows of an object. */
rp_status rp_raster_rows(rp_raster *raster, uint32_t instance, const uint32_t *rows, size_t count);

rp_frustum rp_rect_frustum(const rp_camera_frame *camera, rp_rect rect);
/* The tile of the image, on the grid of the largest target, that holds a pixel. */
rp_rect rp_tile_at(const rp_query *query, int32_t x, int32_t y);
/* Decodes a rasterised finding for the pixel of an entry, with its depth turned into t. */
rp_status rp_raster_decode(const rp_raster *raster, const rp_readback *readback, size_t index, uint64_t entry,
                           rp_raw_hit *raw);

#endif
