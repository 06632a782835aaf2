/* The surface point at each texel's centre. The object's triangles are rasterised in texture space.
 *
 * A first pass finds the lines of texels that each triangle reaches. The map is then cut into bands of lines.
 * A thread draws a band's triangles by rising row, and each takes the texels that are still free. */
#include "base/memory.h"
#include "mesh/attributes.h"
#include "scene/entry.h"
#include "surface/point_records.h"
#include "surface/uv_triangle.h"

enum {
    BANDS_PER_THREAD = 8,
    MIN_BAND_TEXELS = 1 << 13,
    MAX_BAND_TEXELS = 1 << 18,
    GROUP_TRIANGLES = 32, /* a band passes over so many at once, if none of them reaches it */
    TASK_TRIANGLES = 512 * GROUP_TRIANGLES,
    REMEMBERED_TRIANGLES = 1 << 12,
    SMALL_SIDE = 8, /* in texels */
    WORK_PER_POLL = 1 << 20
};

/* Lines or columns of texels, inclusive. It is empty if they are in the wrong order. */
typedef struct span {
    int32_t first, last;
} span;

static const span NO_TEXELS = {INT32_MAX, -1};

typedef struct texel_map {
    rp_query query;
    int32_t id;
    const rp_mesh *mesh;
    const rp_attribute *uv;
    int32_t width, height, band_lines;
    const rp_instance *instance;
    size_t triangle_count; /* 0 if the object is not shown */
    double *centres;       /* the u of each column */
    span *lines, *groups;  /* the lines that each triangle reaches, and that each group of them does */
} texel_map;

static double centre_of(int32_t texel, int32_t size) {
    return (texel + 0.5) / size;
}

/* The texels whose centres may lie from `low` to `high`. Either may be off by a few roundings of `magnitude`.
 */
static span span_of(double low, double high, double magnitude, int32_t size) {
    const double margin = 0x1p-48 * (magnitude + 1);
    const double first = rp_clamp((low - margin) * size - 0.5, 0, size);
    const double last = rp_clamp((high + margin) * size - 0.5, -1, size - 1);
    return (span){size - (int32_t)(size - first), (int32_t)(last + 1) - 1};
}

static bool is_empty(span a) {
    return a.first > a.last;
}

static span common(span a, span b) {
    return (span){a.first > b.first ? a.first : b.first, a.last < b.last ? a.last : b.last};
}

static span hull(span a, span b) {
    return (span){a.first < b.first ? a.first : b.first, a.last > b.last ? a.last : b.last};
}

/* Sets the corners and the bounds. */
RP_INLINE void read_triangle(const texel_map *map, size_t row, rp_uv_triangle *triangle) {
    const rp_mesh_point at = {.mesh = map->mesh, .row = row, .corners = map->mesh->indices + 3 * row};
    for (size_t i = 0; i < 3; i++) {
        const size_t first = rp_value_index(map->uv, &at, i);
        triangle->corners[i] = (rp_point){rp_real_at(map->uv, first), rp_real_at(map->uv, first + 1)};
    }
    rp_bound_uv_triangle(triangle);
}

static span columns_of(const texel_map *map, const rp_uv_triangle *triangle) {
    return span_of(triangle->low.x, triangle->high.x, 0, map->width);
}

/* ---- The lines that triangles reach ---- */

static rp_vec all_u(const rp_uv_triangle *triangle) {
    return (rp_vec){triangle->corners[0].x, triangle->corners[1].x, triangle->corners[2].x};
}

static rp_vec all_v(const rp_uv_triangle *triangle) {
    return (rp_vec){triangle->corners[0].y, triangle->corners[1].y, triangle->corners[2].y};
}

/* In a tiled model, thousands of triangles have the same few UVs, and only the first with each can get a
 * texel. `remembered` is a hash table that keeps the latest row in each place. */
static bool repeats_earlier(const texel_map *map, uint32_t *remembered, size_t row,
                            const rp_uv_triangle *own) {
    const rp_triangle in_space = rp_triangle_at(map->instance->mesh_ref->snapshot, row);
    if (rp_is_degenerate(&in_space))
        return false; /* it gets no texel, so it stands in no other's way */
    uint32_t *place =
        &remembered[(rp_hash_point(all_u(own)) + 3 * rp_hash_point(all_v(own))) % REMEMBERED_TRIANGLES];
    const uint32_t earlier_row = *place;
    *place = (uint32_t)row;
    if (earlier_row == RP_NONE)
        return false;
    rp_uv_triangle earlier;
    read_triangle(map, earlier_row, &earlier);
    return rp_equal(all_u(&earlier), all_u(own)) && rp_equal(all_v(&earlier), all_v(own));
}

static span find_lines(const texel_map *map, uint32_t *remembered, size_t row) {
    rp_uv_triangle triangle;
    read_triangle(map, row, &triangle);
    const span lines = span_of(triangle.low.y, triangle.high.y, 0, map->height);
    if (!rp_in_range(all_u(&triangle)) || !rp_in_range(all_v(&triangle)) || is_empty(lines) ||
        is_empty(columns_of(map, &triangle)))
        return NO_TEXELS;
    const bool is_small = lines.last - lines.first < SMALL_SIDE; /* and so cheaper to draw than to look up */
    return !is_small && repeats_earlier(map, remembered, row, &triangle) ? NO_TEXELS : lines;
}

static rp_status find_some_lines(void *data, size_t task) {
    const texel_map *map = data;
    uint32_t remembered[REMEMBERED_TRIANGLES];
    memset(remembered, 0xff, sizeof remembered);
    const size_t end = rp_min_size((task + 1) * TASK_TRIANGLES, map->triangle_count);
    for (size_t row = task * TASK_TRIANGLES; row < end; row++) {
        span *group = &map->groups[row / GROUP_TRIANGLES];
        map->lines[row] = find_lines(map, remembered, row);
        *group = hull(row % GROUP_TRIANGLES ? *group : NO_TEXELS, map->lines[row]);
    }
    return RP_OK;
}

/* ---- Bands ---- */

typedef struct band {
    span lines;
    bool *taken; /* for each of its texels */
    size_t work_since_poll;
} band;

static bool *taken_in_line(const texel_map *map, const band *own, int32_t y) {
    return own->taken + (size_t)(y - own->lines.first) * (size_t)map->width;
}

/* The columns between the points where a line crosses a triangle's edges. */
static span columns_between_edges(const texel_map *map, const rp_uv_triangle *triangle, double v) {
    double low = INFINITY, high = -INFINITY;
    for (int i = 0; i < 3; i++) {
        const rp_point a = triangle->corners[i], b = triangle->corners[i == 2 ? 0 : i + 1];
        if (a.y == b.y || v < rp_min(a.y, b.y) || v > rp_max(a.y, b.y))
            continue;
        const double crossing = a.x + (v - a.y) / (b.y - a.y) * (b.x - a.x);
        low = rp_min(low, crossing);
        high = rp_max(high, crossing);
    }
    return span_of(low, high, rp_max(-triangle->low.x, triangle->high.x), map->width);
}

static void draw_triangle(const texel_map *map, band *own, uint32_t row, span lines) {
    const rp_query *query = &map->query;
    rp_surface_triangle surface;
    if (!rp_prepare_surface_triangle(map->instance, row, &surface))
        return;
    rp_uv_triangle triangle;
    read_triangle(map, row, &triangle);
    rp_prepare_uv_triangle(&triangle);
    const span bounds = columns_of(map, &triangle);
    const bool is_narrow = bounds.last - bounds.first < SMALL_SIDE;
    for (int32_t y = lines.first; y <= lines.last; y++) {
        const double v = centre_of(y, map->height);
        const span columns = is_narrow ? bounds : columns_between_edges(map, &triangle, v);
        bool *taken = taken_in_line(map, own, y);
        for (int32_t x = columns.first; x <= columns.last; x++) {
            rp_point weights;
            if (taken[x] || !rp_uv_triangle_holds(&triangle, (rp_point){map->centres[x], v}, &weights))
                continue;
            if (!rp_shows_point(query->scene, map->instance,
                                rp_point_on(&surface.corners, weights.x, weights.y)))
                continue;
            taken[x] = true;
            rp_record_surface_point(query, (size_t)y * (size_t)map->width + (size_t)x, &surface, weights);
        }
        own->work_since_poll += (size_t)(bounds.last - bounds.first) + SMALL_SIDE;
    }
}

static rp_status draw_triangles(const texel_map *map, band *own) {
    for (size_t first = 0; first < map->triangle_count; first += GROUP_TRIANGLES) {
        if (is_empty(common(map->groups[first / GROUP_TRIANGLES], own->lines)))
            continue;
        for (size_t row = first; row < rp_min_size(first + GROUP_TRIANGLES, map->triangle_count); row++) {
            const span lines = common(map->lines[row], own->lines);
            if (!is_empty(lines))
                draw_triangle(map, own, (uint32_t)row, lines);
        }
        if (own->work_since_poll >= WORK_PER_POLL) {
            own->work_since_poll = 0;
            RP_TRY(rp_poll());
        }
    }
    return RP_OK;
}

static void record_free_texels(const texel_map *map, const bool *taken, int32_t y) {
    const size_t width = (size_t)map->width;
    for (const bool *first = memchr(taken, false, width); first;) {
        const size_t x = (size_t)(first - taken);
        const bool *next = memchr(first, true, width - x);
        const size_t end = next ? (size_t)(next - taken) : width;
        rp_record_misses(&map->query, (size_t)y * width + x, end - x, 1, 0);
        first = next ? memchr(next, false, width - end) : NULL;
    }
}

static rp_status map_band(void *data, size_t task) {
    const texel_map *map = data;
    const size_t first = task * (size_t)map->band_lines;
    const size_t count = rp_min_size((size_t)map->band_lines, (size_t)map->height - first);
    band own = {.lines = {(int32_t)first, (int32_t)(first + count - 1)},
                .taken = rp_alloc_zeroed(count * (size_t)map->width, sizeof(bool))};
    const rp_status status = own.taken ? draw_triangles(map, &own) : RP_ERROR_MEMORY;
    for (int32_t y = own.lines.first; status == RP_OK && y <= own.lines.last; y++)
        record_free_texels(map, taken_in_line(map, &own, y), y);
    rp_free(own.taken);
    return status;
}

static rp_status run_entered(rp_scene *scene, void *data) {
    texel_map *map = data;
    rp_instance *instance;
    RP_TRY(rp_scene_find(scene, map->id, &instance));
    if (instance->mesh_ref->mesh != map->mesh)
        return RP_FAIL(RP_ERROR_VALUE, "the uv is not that of the mesh of object %d", map->id);
    map->instance = instance;
    map->triangle_count = rp_is_shown(scene, instance) ? map->mesh->triangle_count : 0;
    map->centres = rp_alloc((size_t)map->width, sizeof *map->centres);
    map->lines = rp_alloc(map->triangle_count, sizeof *map->lines);
    map->groups = rp_alloc(rp_divide_up(map->triangle_count, GROUP_TRIANGLES), sizeof *map->groups);
    if (!map->centres || !map->lines || !map->groups)
        return RP_ERROR_MEMORY;
    for (int32_t x = 0; x < map->width; x++)
        map->centres[x] = centre_of(x, map->width);
    RP_TRY(rp_parallel(rp_divide_up(map->triangle_count, TASK_TRIANGLES), 1, find_some_lines, map));
    return rp_parallel(rp_divide_up((size_t)map->height, (size_t)map->band_lines), 1, map_band, map);
}

/* A triangle is set up again in each band that it reaches, so bands are as tall as keeps all threads busy. */
static int32_t count_band_lines(size_t width, size_t height) {
    const size_t share = width * height / (BANDS_PER_THREAD * (size_t)rp_threads());
    return (int32_t)rp_divide_up(rp_min_size(rp_max_size(share, MIN_BAND_TEXELS), MAX_BAND_TEXELS), width);
}

rp_status rp_texel_hits(rp_scene *scene, int32_t object, const rp_mesh_data *data, int32_t width,
                        int32_t height, rp_hit *hits, const rp_fields *fields) {
    if (width < 1 || height < 1 || width > RP_MAX_IMAGE_SIDE || height > RP_MAX_IMAGE_SIDE ||
        (int64_t)width * height > RP_MAX_RAYS)
        return RP_FAIL(RP_ERROR_VALUE,
                       "size must be from 1 to %d texels each way, and %d in all, not %d x %d",
                       RP_MAX_IMAGE_SIDE, RP_MAX_RAYS, width, height);
    if (!data || !data->uv.values)
        return RP_FAIL(RP_ERROR_VALUE, "object %d has no uv", object);
    RP_TRY(rp_check_mesh_data(&(rp_mesh_data){.mesh = data->mesh, .uv = data->uv}, RP_REALS, 2));
    texel_map map = {.id = object,
                     .mesh = data->mesh,
                     .uv = &data->uv,
                     .width = width,
                     .height = height,
                     .band_lines = count_band_lines((size_t)width, (size_t)height)};
    RP_TRY(rp_surface_query(scene, (size_t)width * (size_t)height, hits, fields, &map.query));
    const rp_status status = rp_with_scene(scene, run_entered, &map);
    rp_free(map.centres);
    rp_free(map.lines);
    rp_free(map.groups);
    return status;
}
