#include "gl/methods/pixel_order.h"

#include "base/memory.h"
#include "base/sorting.h"
#include "scene/records.h"

/* Moves bit i of a 16-bit number to bit 2 i. */
static uint32_t spread_bits(uint32_t x) {
    x = (x | x << 8) & 0x00ff00ff;
    x = (x | x << 4) & 0x0f0f0f0f;
    x = (x | x << 2) & 0x33333333;
    return (x | x << 1) & 0x55555555;
}

/* Sorts by the Morton code, which is the upper half of an entry. */
static rp_status sort_by_cell(rp_pixel_order *order) {
    if (order->count < 2)
        return RP_OK;
    uint64_t *spare = rp_alloc(order->count, sizeof *spare);
    if (!spare)
        return RP_ERROR_MEMORY;
    uint64_t *sorted = rp_sort_keys(order->entries, spare, order->count, 32);
    rp_free(sorted == spare ? order->entries : spare);
    order->entries = sorted;
    return RP_OK;
}

void rp_entry_pixel(const rp_query *query, uint64_t entry, int32_t *x, int32_t *y) {
    double xy[2];
    rp_query_pixel(query, (uint32_t)entry, xy);
    *x = rp_nearest_pixel(xy[0]);
    *y = rp_nearest_pixel(xy[1]);
}

rp_area rp_padded_bounds(const rp_camera_frame *camera, rp_box box) {
    const double pad =
        RP_CULLING_PAD * (rp_sum_abs(rp_box_half(box)) + rp_sum_abs(rp_sub(rp_box_centre(box), camera->eye)));
    const rp_area bounds = rp_screen_bounds(camera, rp_box_pad(box, rp_splat(pad)));
    return (rp_area){bounds.x0 - 0.5, bounds.y0 - 0.5, bounds.x1 + 0.5, bounds.y1 + 0.5};
}

/* The further pixel on each side is for the raster methods, which may snap a corner by half of one. */
rp_area rp_area_of_scene(const rp_query *query) {
    if (query->options.cull == RP_CULL_VIEW || query->count == 1 || rp_box_is_empty(query->scene->box))
        return rp_image_area(query->camera);
    const rp_area bounds = rp_padded_bounds(query->camera, query->scene->box);
    return (rp_area){bounds.x0 - 1, bounds.y0 - 1, bounds.x1 + 1, bounds.y1 + 1};
}

/* What one task found among its pixels. Its entries start at the index of its first pixel. */
typedef struct found_pixels {
    size_t count;
    rp_area bounds;
} found_pixels;

typedef struct ordering {
    const rp_query *query;
    int32_t cell;
    rp_outline outline;
    uint64_t *entries;
    found_pixels *found; /* for each task */
} ordering;

static rp_status make_entries(void *data, size_t task) {
    const ordering work = *(const ordering *)data;
    const rp_query *query = work.query;
    const size_t first = task * RP_PIXELS_PER_TASK,
                 end = rp_min_size(first + RP_PIXELS_PER_TASK, query->count);
    found_pixels found = {.bounds = {INFINITY, INFINITY, -INFINITY, -INFINITY}};
    for (size_t i = first; i < end; i++) {
        rp_raw_hit miss;
        rp_set_miss(&miss, i);
        if (!query->list)
            rp_record_nearest(query, &miss);
        if (!rp_is_pixel_within(query, i, work.outline.area))
            continue;
        double xy[2];
        rp_query_pixel(query, i, xy);
        if (!rp_pixel_in_image(query->camera, xy[0], xy[1]))
            continue;
        const int32_t x = rp_nearest_pixel(xy[0]), y = rp_nearest_pixel(xy[1]);
        const size_t in_outline =
            (size_t)y / RP_OUTLINE_CELL * work.outline.columns + (size_t)x / RP_OUTLINE_CELL;
        if (work.outline.cells && !work.outline.cells[in_outline])
            continue;
        const uint32_t code = spread_bits((uint32_t)(x / work.cell)) | spread_bits((uint32_t)(y / work.cell))
                                                                           << 1;
        work.entries[first + found.count++] = (uint64_t)code << 32 | i;
        found.bounds = rp_area_grow(found.bounds, x, y);
    }
    work.found[task] = found;
    return RP_OK;
}

/* Closes the gaps between the tasks' entries. */
static void join_entries(const found_pixels *found, size_t tasks, rp_pixel_order *order) {
    for (size_t task = 0; task < tasks; task++) {
        if (found[task].count == 0)
            continue;
        memmove(order->entries + order->count, order->entries + task * RP_PIXELS_PER_TASK,
                found[task].count * sizeof *order->entries);
        order->count += found[task].count;
        order->bounds = rp_area_grow(order->bounds, found[task].bounds.x0, found[task].bounds.y0);
        order->bounds = rp_area_grow(order->bounds, found[task].bounds.x1, found[task].bounds.y1);
    }
}

rp_status rp_order_pixels(const rp_query *query, int32_t cell, const rp_outline *outline,
                          rp_pixel_order *order) {
    RP_ASSERT(RP_MAX_IMAGE_SIDE / cell <= 1 << 16);
    const size_t tasks = rp_divide_up(query->count, RP_PIXELS_PER_TASK);
    *order = (rp_pixel_order){.entries = rp_alloc(query->count, sizeof(uint64_t)),
                              .bounds = {INFINITY, INFINITY, -INFINITY, -INFINITY}};
    found_pixels *found = order->entries ? rp_alloc(tasks, sizeof *found) : NULL;
    if (!found)
        return RP_ERROR_MEMORY;
    const rp_status status =
        rp_parallel(tasks, 2, make_entries, &(ordering){query, cell, *outline, order->entries, found});
    if (status == RP_OK)
        join_entries(found, tasks, order);
    rp_free(found);
    return status == RP_OK ? sort_by_cell(order) : status;
}

/* The end of the cell that starts at entry `first`, and the bounds of its pixels. */
static size_t end_of_cell(const rp_query *query, const rp_pixel_order *order, size_t first, rp_area *bounds) {
    const uint64_t code = order->entries[first] >> 32;
    if (first == 0 && order->entries[order->count - 1] >> 32 == code) {
        *bounds = order->bounds;
        return order->count;
    }
    *bounds = (rp_area){INFINITY, INFINITY, -INFINITY, -INFINITY};
    size_t end = first;
    for (; end < order->count && order->entries[end] >> 32 == code; end++) {
        int32_t x, y;
        rp_entry_pixel(query, order->entries[end], &x, &y);
        *bounds = rp_area_grow(*bounds, x, y);
    }
    return end;
}

rp_status rp_each_cell(const rp_query *query, int32_t cell, rp_area within,
                       rp_status (*visit)(void *, const uint64_t *, size_t, rp_rect), void *data) {
    rp_pixel_order order;
    rp_status status = rp_order_pixels(query, cell, &(rp_outline){.area = within}, &order);
    for (size_t first = 0, end = 0; status == RP_OK && first < order.count; first = end) {
        rp_area area;
        end = end_of_cell(query, &order, first, &area);
        const rp_rect around = {(int32_t)area.x0, (int32_t)area.y0, (int32_t)(area.x1 - area.x0) + 1,
                                (int32_t)(area.y1 - area.y0) + 1};
        status = visit(data, order.entries + first, end - first, around);
        if (status == RP_OK)
            status = rp_poll();
    }
    rp_free(order.entries);
    return status;
}
