#include "gl/methods/pixel_order.h"

#include "base/memory.h"
#include "scene/records.h"

/* Moves bit i of a 16-bit number to bit 2 i. */
static uint32_t spread_bits(uint32_t x) {
    x = (x | x << 8) & 0x00ff00ff;
    x = (x | x << 4) & 0x0f0f0f0f;
    x = (x | x << 2) & 0x33333333;
    return (x | x << 1) & 0x55555555;
}

/* A radix sort on the Morton code, which skips the bytes that are the same in all entries. */
static rp_status sort_by_cell(rp_pixel_order *order) {
    uint64_t differing = 0;
    for (size_t i = 0; i < order->count; i++)
        differing |= order->entries[i] ^ order->entries[0];
    for (int shift = 32; shift < 64; shift += 8) {
        if (!(differing >> shift & 255))
            continue;
        size_t starts[257] = {0};
        uint64_t *sorted = rp_alloc(order->count, sizeof *sorted);
        if (!sorted)
            return RP_ERROR_MEMORY;
        for (size_t i = 0; i < order->count; i++)
            starts[(order->entries[i] >> shift & 255) + 1]++;
        for (int digit = 1; digit < 256; digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < order->count; i++)
            sorted[starts[order->entries[i] >> shift & 255]++] = order->entries[i];
        rp_free(order->entries);
        order->entries = sorted;
    }
    return RP_OK;
}

void rp_entry_pixel(const rp_query *query, uint64_t entry, int32_t *x, int32_t *y) {
    double xy[2];
    rp_query_pixel(query, (uint32_t)entry, xy);
    *x = rp_nearest_pixel(xy[0]);
    *y = rp_nearest_pixel(xy[1]);
}

rp_status rp_order_pixels(const rp_query *query, int32_t cell, rp_area within, rp_pixel_order *order) {
    RP_ASSERT(RP_MAX_IMAGE_SIDE / cell <= 1 << 16);
    *order = (rp_pixel_order){.entries = rp_alloc(query->count, sizeof(uint64_t))};
    if (!order->entries)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < query->count; i++) {
        rp_raw_hit miss;
        rp_set_miss(&miss, i);
        double xy[2];
        if (!query->list)
            rp_record_nearest(query, &miss);
        rp_query_pixel(query, i, xy);
        if (xy[0] >= within.x0 && xy[0] <= within.x1 && xy[1] >= within.y0 && xy[1] <= within.y1 &&
            rp_pixel_in_image(query->camera, xy[0], xy[1])) {
            const uint32_t column = (uint32_t)(rp_nearest_pixel(xy[0]) / cell),
                           row = (uint32_t)(rp_nearest_pixel(xy[1]) / cell);
            order->entries[order->count++] =
                (uint64_t)(spread_bits(column) | spread_bits(row) << 1) << 32 | i;
        }
        if (i % 65536 == 65535)
            RP_TRY(rp_poll());
    }
    return sort_by_cell(order);
}

rp_status rp_each_cell(const rp_query *query, int32_t cell,
                       rp_status (*visit)(void *, const uint64_t *, size_t, rp_rect), void *data) {
    rp_pixel_order order;
    rp_status status = rp_order_pixels(query, cell, rp_image_area(query->camera), &order);
    for (size_t first = 0, end = 0; status == RP_OK && first < order.count; first = end) {
        rp_area area = {INFINITY, INFINITY, -INFINITY, -INFINITY};
        for (; end < order.count && order.entries[end] >> 32 == order.entries[first] >> 32; end++) {
            int32_t x, y;
            rp_entry_pixel(query, order.entries[end], &x, &y);
            area = rp_area_grow(area, x, y);
        }
        const rp_rect around = {(int32_t)area.x0, (int32_t)area.y0, (int32_t)(area.x1 - area.x0) + 1,
                                (int32_t)(area.y1 - area.y0) + 1};
        status = visit(data, order.entries + first, end - first, around);
        if (status == RP_OK)
            status = rp_poll();
    }
    rp_free(order.entries);
    return status;
}
