#include "gl/frmp/pixel_grid.h"

#include "base/memory.h"

/* A cell is as wide as the pixels are apart on average, and this many times as high. */
enum { BAND_HEIGHT = 2 };

static void lay_out(rp_pixel_grid *grid, const rp_grid_pixel *pixels, size_t count) {
    rp_area area = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    bool is_whole = true;
    for (size_t i = 0; i < count; i++) {
        area = rp_area_grow(area, pixels[i].x, pixels[i].y);
        is_whole &= pixels[i].x == (int32_t)pixels[i].x && pixels[i].y == (int32_t)pixels[i].y;
    }
    grid->area = area;
    grid->is_whole = is_whole;
    const double width = area.x1 - area.x0 + 1, height = area.y1 - area.y0 + 1;
    /* A part of an image that is not quite a rectangle still gets a column for each x. */
    const bool is_dense = is_whole && width * height <= 4 * (double)count;
    const double spacing = is_dense ? 1 : sqrt(width * height / (double)count);
    grid->columns = (int32_t)rp_clamp(ceil(width / spacing), 1, (double)count);
    grid->bands = (int32_t)rp_clamp(ceil(height / spacing / BAND_HEIGHT), 1, RP_MAX_BANDS);
    grid->columns_per_pixel = grid->columns / width;
    grid->bands_per_pixel = grid->bands / height;
    for (int32_t band = 0; band < grid->bands; band++) {
        grid->tops[band] = INFINITY;
        grid->bottoms[band] = -INFINITY;
    }
}

/* A counting sort by cell. The unsorted pixels wait in the spare half of the list. */
rp_status rp_fill_grid(rp_pixel_grid *grid, const rp_query *query, const uint64_t *entries, size_t count) {
    grid->pixels.count = grid->starts.count = 0;
    rp_grid_pixel *pixels = rp_list_reserve(&grid->pixels, 2 * count, sizeof *pixels);
    if (!pixels)
        return RP_ERROR_MEMORY;
    rp_grid_pixel *unsorted = pixels + count;
    for (size_t i = 0; i < count; i++) {
        double xy[2];
        rp_query_pixel(query, (uint32_t)entries[i], xy);
        unsorted[i] = (rp_grid_pixel){xy[0], xy[1], (uint32_t)entries[i], 0};
    }
    lay_out(grid, unsorted, count);
    const size_t cells = (size_t)grid->columns * (size_t)grid->bands;
    uint32_t *starts = rp_list_append(&grid->starts, cells + 2, sizeof *starts);
    if (!starts)
        return RP_ERROR_MEMORY;
    memset(starts, 0, (cells + 2) * sizeof *starts);
    for (rp_grid_pixel *pixel = unsorted; pixel < unsorted + count; pixel++) {
        const int32_t band = rp_band_of(grid, pixel->y);
        pixel->cell = (uint32_t)(band * grid->columns + rp_column_of(grid, pixel->x));
        starts[pixel->cell + 2]++;
        if (pixel->y < grid->tops[band])
            grid->tops[band] = pixel->y;
        if (pixel->y > grid->bottoms[band])
            grid->bottoms[band] = pixel->y;
    }
    for (size_t cell = 2; cell <= cells; cell++)
        starts[cell] += starts[cell - 1];
    for (size_t i = 0; i < count; i++)
        pixels[starts[unsorted[i].cell + 1]++] = unsorted[i];
    grid->pixels.count = count;
    return RP_OK;
}

void rp_free_grid(rp_pixel_grid *grid) {
    rp_list_clear(&grid->pixels);
    rp_list_clear(&grid->starts);
}
