/* Puts a query's pixels in an order in which neighbours follow each other, so that they can share GL passes.
 */
#ifndef RP_PIXEL_ORDER_H
#define RP_PIXEL_ORDER_H

#include "scene/query.h"

/* Whole pixels of an image or of a render target. */
typedef struct rp_rect {
    int32_t x, y, width, height;
} rp_rect;

/* The query's pixels that lie in the image, sorted by the square cell that they are in. The cells are in
 * Morton order. An entry has the cell's Morton code in its high 32 bits, and the pixel's index in the low. */
typedef struct rp_pixel_order {
    uint64_t *entries;
    size_t count;
    rp_area bounds; /* of the pixel centres that are nearest to them */
} rp_pixel_order;

/* How many pixels a thread takes at a time. */
enum { RP_PIXELS_PER_TASK = 1 << 13 };

enum { RP_OUTLINE_CELL = 8 }; /* pixels on a side */

/* The pixels that are worth picking: those within an area, and in a cell that is true, if there are cells. */
typedef struct rp_outline {
    rp_area area;
    bool *cells; /* row by row */
    size_t columns;
} rp_outline;

/* `cell` is the side of a cell: a power of two, 16 or more. The caller frees order->entries, also on failure.
 * This also records a miss for every pixel, which the method then replaces where it finds a hit. Pixels that
 * are outside the outline keep it, and get no entry. */
rp_status rp_order_pixels(const rp_query *query, int32_t cell, const rp_outline *outline,
                          rp_pixel_order *order);
/* Orders the pixels, and calls `visit` for each cell, with its entries and the rectangle around them. */
rp_status rp_each_cell(const rp_query *query, int32_t cell, rp_area within,
                       rp_status (*visit)(void *data, const uint64_t *entries, size_t count, rp_rect around),
                       void *data);
/* An area with all the pixels whose rays may come to a world box, padded as frustum culling pads it. */
rp_area rp_padded_bounds(const rp_camera_frame *camera, rp_box box);
/* An area outside which no pixel can hit the scene. It is the whole image for one pixel, and with
 * cull="view". */
rp_area rp_area_of_scene(const rp_query *query);

RP_INLINE bool rp_is_pixel_within(const rp_query *query, size_t index, rp_area area) {
    double xy[2];
    rp_query_pixel(query, index, xy);
    return xy[0] >= area.x0 && xy[0] <= area.x1 && xy[1] >= area.y0 && xy[1] <= area.y1;
}

/* The pixel centre that is nearest to an entry's (x, y). */
void rp_entry_pixel(const rp_query *query, uint64_t entry, int32_t *x, int32_t *y);

#endif
