#include "screen/lasso.h"

#include "base/memory.h"

static rp_point corner_at(const rp_lasso *lasso, size_t index) {
    index = index == lasso->count ? 0 : index;
    return (rp_point){lasso->xy[2 * index], lasso->xy[2 * index + 1]};
}

static size_t band_of(const rp_lasso *lasso, double y) {
    return (size_t)rp_clamp((y - lasso->bounds.y0) * lasso->bands_per_pixel, 0, RP_LASSO_BANDS - 1);
}

static rp_area bounds_of(const double *xy, size_t count) {
    rp_area area = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (size_t i = 0; i < count; i++)
        area = rp_area_grow(area, xy[2 * i], xy[2 * i + 1]);
    return area;
}

/* One pass of a counting sort. It advances next[band] for each edge in the band, and stores the edge there
 * if `edges` has been allocated. */
static void bin_edges(const rp_lasso *lasso, size_t *next) {
    for (size_t edge = 0; edge < lasso->count; edge++) {
        const double from = corner_at(lasso, edge).y, to = corner_at(lasso, edge + 1).y;
        for (size_t band = band_of(lasso, rp_min(from, to)); band <= band_of(lasso, rp_max(from, to));
             band++) {
            if (lasso->edges)
                lasso->edges[next[band]] = (uint32_t)edge;
            next[band]++;
        }
    }
}

rp_status rp_lasso_init(rp_lasso *lasso, const double *xy, size_t count) {
    *lasso = (rp_lasso){.xy = xy, .count = count, .bounds = bounds_of(xy, count)};
    lasso->bands_per_pixel = RP_LASSO_BANDS / rp_max(lasso->bounds.y1 - lasso->bounds.y0, 1);
    size_t next[RP_LASSO_BANDS] = {0};
    bin_edges(lasso, next);
    for (size_t band = 0; band < RP_LASSO_BANDS; band++) {
        lasso->starts[band + 1] = lasso->starts[band] + next[band];
        next[band] = lasso->starts[band];
    }
    lasso->edges = rp_alloc(lasso->starts[RP_LASSO_BANDS], sizeof(uint32_t));
    if (!lasso->edges)
        return RP_ERROR_MEMORY;
    bin_edges(lasso, next);
    return RP_OK;
}

void rp_lasso_free(rp_lasso *lasso) {
    rp_free(lasso->edges);
}

static int side_of(rp_point a, rp_point b, rp_point point) {
    const double left = (b.x - a.x) * (point.y - a.y), right = (b.y - a.y) * (point.x - a.x);
    return RP_COMPARE(left, right);
}

static bool segments_intersect(rp_point a, rp_point b, rp_point c, rp_point d) {
    return rp_min(a.x, b.x) <= rp_max(c.x, d.x) && rp_min(c.x, d.x) <= rp_max(a.x, b.x) &&
           rp_min(a.y, b.y) <= rp_max(c.y, d.y) && rp_min(c.y, d.y) <= rp_max(a.y, b.y) &&
           side_of(a, b, c) * side_of(a, b, d) <= 0 && side_of(c, d, a) * side_of(c, d, b) <= 0;
}

/* Whether the edge from a to b crosses the row of `point` to the right of it. */
static bool crosses_right(rp_point a, rp_point b, rp_point point) {
    return (a.y > point.y) != (b.y > point.y) && (side_of(a, b, point) > 0) == (b.y > a.y);
}

bool rp_lasso_contains(const rp_lasso *lasso, rp_point point) {
    const size_t band = band_of(lasso, point.y);
    bool inside = false;
    for (size_t i = lasso->starts[band]; i < lasso->starts[band + 1]; i++) {
        const rp_point a = corner_at(lasso, lasso->edges[i]),
                       b = corner_at(lasso, (size_t)lasso->edges[i] + 1);
        if (segments_intersect(a, b, point, point))
            return true;
        inside ^= crosses_right(a, b, point);
    }
    return inside;
}

/* Two polygons overlap if their outlines cross, or if one lies wholly inside the other. */
bool rp_lasso_overlaps(const rp_lasso *lasso, const rp_point *corners, int count) {
    if (rp_lasso_contains(lasso, corners[0]))
        return true;
    bool around = false;
    for (int k = 0; k < count; k++) {
        const rp_point a = corners[k], b = corners[(k + 1) % count];
        around ^= crosses_right(a, b, corner_at(lasso, 0));
        const size_t end = lasso->starts[band_of(lasso, rp_max(a.y, b.y)) + 1];
        for (size_t i = lasso->starts[band_of(lasso, rp_min(a.y, b.y))]; i < end; i++)
            if (segments_intersect(a, b, corner_at(lasso, lasso->edges[i]),
                                   corner_at(lasso, (size_t)lasso->edges[i] + 1)))
                return true;
    }
    return around;
}
