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
} rp_pixel_order;

/* `cell` is the side of a cell: a power of two, 16 or more. The caller frees order->entries, also on failure.
 * This also records a miss for every pixel, which the method then replaces where it finds a hit. Pixels that
 * are not `within` an area keep it, and get no entry. */
rp_status rp_order_pixels(const rp_query *query, int32_t cell, rp_area within, rp_pixel_order *order);
/* Orders the pixels, and calls `visit` for each cell, with its entries and the rectangle around them. */
rp_status rp_each_cell(const rp_query *query, int32_t cell,
                       rp_status (*visit)(void *data, const uint64_t *entries, size_t count, rp_rect around),
                       void *data);
/* The pixel centre that is nearest to an entry's (x, y). */
void rp_entry_pixel(const rp_query *query, uint64_t entry, int32_t *x, int32_t *y);

#endif
