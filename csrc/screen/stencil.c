#include "screen/stencil.h"

#include "scene/query.h"

static const uint8_t *mask_row(const rp_stencil *stencil, int32_t y) {
    return stencil->mask + (size_t)y * (size_t)stencil->width;
}

/* Columns or rows, inclusive. */
typedef struct span {
    int32_t first, last;
} span;

static bool has_any(const uint8_t *row, span columns) {
    uint8_t any = 0;
    for (int32_t x = columns.first; x <= columns.last; x++)
        any |= row[x];
    return any;
}

rp_area rp_mask_bounds(const rp_stencil *stencil) {
    rp_area bounds = {stencil->width, stencil->height, -1, -1};
    for (int32_t y = 0; y < stencil->height; y++) {
        const uint8_t *row = mask_row(stencil, y);
        span set = {0, stencil->width - 1};
        if (!has_any(row, set))
            continue;
        while (set.first < set.last && !row[set.first])
            set.first++;
        while (set.first < set.last && !row[set.last])
            set.last--;
        bounds = rp_area_grow(rp_area_grow(bounds, set.first, y), set.last, y);
    }
    return bounds;
}

bool rp_stencil_contains(const rp_stencil *stencil, rp_point point) {
    if (stencil->mask)
        return mask_row(stencil, rp_nearest_pixel(point.y))[rp_nearest_pixel(point.x)];
    return !stencil->lasso || rp_lasso_contains(stencil->lasso, point);
}

/* The pixels that a range of coordinates reaches into. One that only runs along a border takes both sides. */
static span span_of(double low, double high, int32_t size) {
    const int32_t from = rp_nearest_pixel(rp_clamp(low + RP_EDGE_TOLERANCE, 0, size - 1));
    const int32_t to = rp_nearest_pixel(rp_clamp(high - RP_EDGE_TOLERANCE, 0, size - 1));
    return from <= to ? (span){from, to} : (span){to, from};
}

/* The bounds of the part of a polygon from one y to another. They are in the wrong order if there is none. */
static rp_area bounds_between(const rp_point *corners, int count, double top, double bottom) {
    rp_area bounds = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (int i = 0; i < count; i++) {
        const rp_point a = corners[i], b = corners[(i + 1) % count];
        double range[2] = {0, 1};
        if (!rp_clip_segment(a.y - top, b.y - top, range) ||
            !rp_clip_segment(bottom - a.y, bottom - b.y, range))
            continue;
        for (int end = 0; end < 2; end++)
            bounds = rp_area_grow(bounds, a.x + range[end] * (b.x - a.x), a.y + range[end] * (b.y - a.y));
    }
    return bounds;
}

static bool mask_overlaps(const rp_stencil *stencil, const rp_point *corners, int count) {
    const rp_area whole = bounds_between(corners, count, -INFINITY, INFINITY);
    const span rows = span_of(whole.y0, whole.y1, stencil->height);
    const bool is_level = whole.y1 - whole.y0 <= 2 * RP_EDGE_TOLERANCE;
    for (int32_t y = rows.first; y <= rows.last; y++) {
        const rp_area part = is_level ? whole : bounds_between(corners, count, y - 0.5, y + 0.5);
        if (part.x0 <= part.x1 && has_any(mask_row(stencil, y), span_of(part.x0, part.x1, stencil->width)))
            return true;
    }
    return false;
}

bool rp_stencil_overlaps(const rp_stencil *stencil, const rp_point *corners, int count) {
    if (stencil->mask)
        return mask_overlaps(stencil, corners, count);
    return !stencil->lasso || rp_lasso_overlaps(stencil->lasso, corners, count);
}
