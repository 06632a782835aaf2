/* Draws instances with the rasteriser, for id_buffer, screen_space and depth. The image is drawn
 * upside down, so that a readback has its top row first. */
#ifndef RP_RASTER_H
#define RP_RASTER_H

#include "gl/methods/readback.h"

typedef struct rp_raster {
    const rp_query *query;
    double unit;                 /* the rp_distance_unit */
    double base_depth;           /* shaders interpolate depth from here; see base_depth in raster.c */
    rp_rect window;              /* the part of the image that fills the viewport */
    rp_rect scissor;             /* the part of it that is drawn */
    const rp_mesh_ref *mesh_ref; /* the mesh of the instances that are queued */
    rp_list instances;           /* their attributes, for one instanced draw */
    double work;                 /* what drawing all their triangles costs; see throttle.h */
} rp_raster;

rp_status rp_raster_begin(rp_raster *raster, const rp_query *query, rp_program program);
void rp_raster_end(rp_raster *raster);
/* rp_use_target, in the formats that the query's options choose. */
rp_status rp_raster_target(const rp_raster *raster, rp_target_kind kind, int32_t width, int32_t height);
/* Queues a whole instance. Consecutive instances of one mesh become one draw. They are drawn in order, so the
 * lowest id wins a tie. */
rp_status rp_raster_queue(rp_raster *raster, uint32_t instance);
/* Draws what is queued. */
rp_status rp_raster_flush(rp_raster *raster);
/* Draws those clusters of an instance that overlap a frustum. If they all do, it queues the instance. */
rp_status rp_raster_clusters(rp_raster *raster, uint32_t instance, const rp_frustum *frustum);

rp_frustum rp_rect_frustum(const rp_camera_frame *camera, rp_rect rect);
/* An image larger than the largest target is drawn in tiles. This is the tile that has a pixel. */
rp_rect rp_tile_at(const rp_query *query, int32_t x, int32_t y);
/* rp_decode_hit for the pixel of an entry, with its depth turned into t in world units. */
rp_status rp_raster_decode(const rp_raster *raster, const rp_readback *readback, size_t index, uint64_t entry,
                           rp_raw_hit *raw);

#endif
