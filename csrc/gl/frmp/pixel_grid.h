/* A batch of pixels, sorted into a grid so that those within any bounds on the screen are found quickly.
 *
 * The grid's rows are called bands. Pixels are stored band by band, and from left to right, so the pixels of
 * neighbouring cells in a band are consecutive. */
#ifndef RP_PIXEL_GRID_H
#define RP_PIXEL_GRID_H

#include "scene/query.h"

/* A rectangle of cells, without its ends x1 and y1. */
typedef struct rp_cells {
    int32_t x0, y0, x1, y1;
} rp_cells;

/* A range of indices, without its end. */
typedef struct rp_span {
    uint32_t first, end;
} rp_span;

enum { RP_MAX_BANDS = 256 };

typedef struct rp_grid_pixel {
    double x, y;
    uint32_t index; /* in the query */
    uint32_t cell;
} rp_grid_pixel;

typedef struct rp_pixel_grid {
    rp_list pixels; /* rp_grid_pixel */
    rp_list starts; /* the uint32_t index of each cell's first pixel, and then the end */
    rp_area area;   /* the bounds of the pixels' coordinates */
    bool is_whole;  /* whether all those are whole numbers */
    int32_t columns, bands;
    double columns_per_pixel, bands_per_pixel;
    double tops[RP_MAX_BANDS], bottoms[RP_MAX_BANDS]; /* the least and greatest y in each band */
} rp_pixel_grid;

/* Fills the grid with the pixels of some entries of an rp_pixel_order. Its lists are kept for the next time.
 */
rp_status rp_fill_grid(rp_pixel_grid *grid, const rp_query *query, const uint64_t *entries, size_t count);
void rp_free_grid(rp_pixel_grid *grid);

RP_INLINE const rp_grid_pixel *rp_grid_pixel_at(const rp_pixel_grid *grid, size_t index) {
    return (const rp_grid_pixel *)grid->pixels.items + index;
}

RP_INLINE int32_t rp_column_of(const rp_pixel_grid *grid, double x) {
    return (int32_t)rp_clamp((x - grid->area.x0 + 0.5) * grid->columns_per_pixel, 0, grid->columns - 1);
}

RP_INLINE int32_t rp_band_of(const rp_pixel_grid *grid, double y) {
    return (int32_t)rp_clamp((y - grid->area.y0 + 0.5) * grid->bands_per_pixel, 0, grid->bands - 1);
}

/* The part of some bounds that is inside the grid's area, and can hold its pixels. If there is none, x0 > x1
 * or y0 > y1. */
RP_INLINE rp_area rp_narrow_to_pixels(const rp_pixel_grid *grid, rp_area bounds) {
    const rp_area area = grid->area;
    const rp_area inside = {
        rp_clamp(bounds.x0, area.x0, area.x1 + 1), rp_clamp(bounds.y0, area.y0, area.y1 + 1),
        rp_clamp(bounds.x1, area.x0 - 1, area.x1), rp_clamp(bounds.y1, area.y0 - 1, area.y1)};
    if (!grid->is_whole)
        return inside;
    /* A conversion rounds down what is not negative. It needs no call, as floor and ceil do on x86-64. */
    return (rp_area){area.x1 + 1 - (int32_t)(area.x1 + 1 - inside.x0),
                     area.y1 + 1 - (int32_t)(area.y1 + 1 - inside.y0), (int32_t)(inside.x1 + 1) - 1,
                     (int32_t)(inside.y1 + 1) - 1};
}

RP_INLINE rp_cells rp_all_cells(const rp_pixel_grid *grid) {
    return (rp_cells){0, 0, grid->columns, grid->bands};
}

/* Those of the cells `within` that may have a pixel inside `bounds`. If there are none, it has no bands. */
RP_INLINE rp_cells rp_cells_in(const rp_pixel_grid *grid, rp_cells within, rp_area bounds) {
    if (bounds.x1 < grid->area.x0 || bounds.x0 > grid->area.x1 || bounds.y1 < grid->area.y0 ||
        bounds.y0 > grid->area.y1)
        return (rp_cells){0};
    const int32_t x0 = rp_column_of(grid, bounds.x0), x1 = rp_column_of(grid, bounds.x1) + 1;
    const int32_t y0 = rp_band_of(grid, bounds.y0), y1 = rp_band_of(grid, bounds.y1) + 1;
    const rp_cells cells = {x0 > within.x0 ? x0 : within.x0, y0 > within.y0 ? y0 : within.y0,
                            x1 < within.x1 ? x1 : within.x1, y1 < within.y1 ? y1 : within.y1};
    return cells.x0 < cells.x1 && cells.y0 < cells.y1 ? cells : (rp_cells){0};
}

/* The pixels of one band, in the columns of `cells`. */
RP_INLINE rp_span rp_pixels_in_band(const rp_pixel_grid *grid, rp_cells cells, int32_t band) {
    const uint32_t *starts = (const uint32_t *)grid->starts.items + (ptrdiff_t)band * grid->columns;
    return (rp_span){starts[cells.x0], starts[cells.x1]};
}

RP_INLINE bool rp_is_within(const rp_grid_pixel *pixel, rp_area bounds) {
    return (pixel->x >= bounds.x0) & (pixel->x <= bounds.x1) & (pixel->y >= bounds.y0) &
           (pixel->y <= bounds.y1);
}

/* Drops the pixels at both ends of a span that are outside `bounds`. */
RP_INLINE rp_span rp_trim(const rp_pixel_grid *grid, rp_span span, rp_area bounds) {
    while (span.first < span.end && !rp_is_within(rp_grid_pixel_at(grid, span.first), bounds))
        span.first++;
    while (span.first < span.end && !rp_is_within(rp_grid_pixel_at(grid, span.end - 1), bounds))
        span.end--;
    return span;
}

#endif
