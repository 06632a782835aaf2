/* What frmp and the raster methods share: pixels taken in compact groups, and the reading of raw_hit.glsl. */
#ifndef RP_READBACK_H
#define RP_READBACK_H

#include "gl/context/context.h"
#include "scene/hit_lists.h"

typedef struct rp_rect {
    int32_t x, y, width, height;
} rp_rect;

/* The job's pixels that lie in the image, sorted along a Z curve of square cells. */
typedef struct rp_pixel_order {
    uint64_t *entries; /* the cell above the index in the job */
    size_t count;
} rp_pixel_order;

/* `cell` is a power of two, 16 or more. Also records a miss for every pixel, for hits to replace. */
rp_status rp_order_pixels(const rp_query *query, int32_t cell, rp_pixel_order *order);
/* Calls `visit` for the entries of each cell, with the rectangle around their nearest pixel centres. */
rp_status rp_each_cell(const rp_query *query, int32_t cell,
                       rp_status (*visit)(void *data, const uint64_t *entries, size_t count, rp_rect around),
                       void *data);
/* The centre nearest to the pixel of an entry. */
void rp_entry_pixel(const rp_query *query, uint64_t entry, int32_t *x, int32_t *y);

/* A power of two above every t and depth in the scene. Shaders measure distance in it. */
double rp_distance_unit(const rp_scene *scene, const rp_camera_frame *camera);

typedef struct rp_readback {
    uint32_t (*texels)[4];
    float *depths;
    size_t capacity;
} rp_readback;

/* Clears the scissored part of the target to "nothing", and turns the depth test on. */
void rp_clear_hits(rp_context *context);
/* Reads a rectangle of the bound target, row by row. */
rp_status rp_read_hits(const rp_query *query, rp_rect rect, rp_readback *readback);
/* `raw` gets everything but its ray, with t in the distance unit; or no object, if nothing was drawn there.
 */
rp_status rp_decode_hit(const rp_query *query, const rp_readback *readback, size_t index, rp_raw_hit *raw);
/* The ids and barycentrics alone. The triangle is as the shader numbered it. */
rp_status rp_decode_texel(const rp_query *query, const uint32_t texel[4], rp_raw_hit *raw);
void rp_readback_free(rp_readback *readback);

#endif
