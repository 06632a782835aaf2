/* The surface point at each texel's centre. The object's triangles are rasterised in texture space.
 *
 * The map is cut into bands of rows. A thread first finds the lowest triangle at each texel of its band, and
 * then writes the band's records in order. */
#include "base/memory.h"
#include "mesh/attributes.h"
#include "scene/entry.h"
#include "surface/point_records.h"
#include "surface/uv_triangle.h"

enum {
    BAND_TEXELS = 1 << 16, /* so that a band's winners stay in the cache */
    GROUP_TRIANGLES = 64,
    REMEMBERED_TRIANGLES = 1 << 12,
    WORK_PER_POLL = 1 << 20
};

/* Rows or columns of texels, inclusive. It is empty if they are in the wrong order. */
typedef struct span {
    int32_t first, last;
} span;

/* A triangle that may hold the centre of some texel. */
typedef struct candidate {
    uint32_t row;
    span lines; /* the rows of texels that it reaches */
} candidate;

typedef struct texel_map {
    rp_query query;
    int32_t id;
    const rp_mesh *mesh;
    const rp_attribute *uv;
    int32_t width, height, band_lines;
    const rp_instance *instance;
    double *centres;    /* the u of each column */
    rp_list candidates; /* by rising row */
    rp_list groups;     /* the span of the lines of each GROUP_TRIANGLES candidates */
} texel_map;

static double centre_of(int32_t texel, int32_t size) {
    return (texel + 0.5) / size;
}

/* The texels whose centres may lie from `low` to `high`. Either may be off by a few roundings of `magnitude`. */
static span span_of(double low, double high, double magnitude, int32_t size) {
    const double margin = 0x1p-48 * (magnitude + 1);
    const double first = rp_clamp((low - margin) * size - 0.5, 0, size);
    const double last = rp_clamp((high + margin) * size - 0.5, -1, size - 1);
    return (span){size - (int32_t)(size - first), (int32_t)(last + 1) - 1};
}

static bool overlap(span a, span b) {
    return a.first <= b.last && b.first <= a.last;
}

static void read_corners(const texel_map *map, size_t row, rp_point corners[3]) {
    const rp_mesh_point at = {.mesh = map->mesh, .row = row, .corners = map->mesh->indices + 3 * row};
    for (size_t i = 0; i < 3; i++) {
        const size_t first = rp_value_index(map->uv, &at, i);
        corners[i] = (rp_point){rp_real_at(map->uv, first), rp_real_at(map->uv, first + 1)};
    }
}

static rp_uv_triangle triangle_at(const texel_map *map, size_t row) {
    rp_point corners[3];
    read_corners(map, row, corners);
    return rp_make_uv_triangle(corners);
}

/* ---- Candidates ---- */

/* The rows of texels that a triangle may have one in. None if a coordinate is NaN, or out of range. */
static span lines_of(const texel_map *map, const rp_point corners[3]) {
    const rp_vec u = {corners[0].x, corners[1].x, corners[2].x}, v = {corners[0].y, corners[1].y, corners[2].y};
    if (!rp_in_range(u) || !rp_in_range(v))
        return (span){0, -1};
    const span columns = span_of(rp_min(rp_min(u.x, u.y), u.z), rp_max(rp_max(u.x, u.y), u.z), 0, map->width);
    if (columns.first > columns.last)
        return columns;
    return span_of(rp_min(rp_min(v.x, v.y), v.z), rp_max(rp_max(v.x, v.y), v.z), 0, map->height);
}

/* In a tiled model, thousands of triangles have the same few UVs, and only the first with each can win a texel.
 * `remembered` is a hash table that keeps the latest candidate in each place. */
static bool repeats_a_candidate(const texel_map *map, uint32_t *remembered, size_t row, const rp_point own[3]) {
    const uint64_t hash = rp_hash_point((rp_vec){own[0].x, own[1].x, own[2].x}) +
                          3 * rp_hash_point((rp_vec){own[0].y, own[1].y, own[2].y});
    uint32_t *place = &remembered[hash % REMEMBERED_TRIANGLES];
    bool repeats = *place != RP_NONE;
    if (repeats) {
        rp_point earlier[3];
        read_corners(map, *place, earlier);
        for (int i = 0; i < 3; i++)
            repeats &= earlier[i].x == own[i].x && earlier[i].y == own[i].y;
    }
    *place = (uint32_t)row;
    return repeats;
}

static rp_status add_candidate(texel_map *map, candidate own) {
    if (map->candidates.count % GROUP_TRIANGLES == 0)
        RP_TRY(rp_list_push(&map->groups, &own.lines, sizeof own.lines));
    span *group = (span *)map->groups.items + map->groups.count - 1;
    group->first = own.lines.first < group->first ? own.lines.first : group->first;
    group->last = own.lines.last > group->last ? own.lines.last : group->last;
    return rp_list_push(&map->candidates, &own, sizeof own);
}

static rp_status find_candidates(texel_map *map) {
    enum { TALL = 8 }; /* a triangle with fewer lines costs less to draw than to look up */
    const rp_snapshot *snapshot = map->instance->mesh_ref->snapshot;
    uint32_t remembered[REMEMBERED_TRIANGLES];
    memset(remembered, 0xff, sizeof remembered);
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        if ((row + 1) % (1 << 16) == 0)
            RP_TRY(rp_poll());
        rp_point corners[3];
        read_corners(map, row, corners);
        const span lines = lines_of(map, corners);
        if (lines.first > lines.last)
            continue;
        const rp_triangle in_space = rp_triangle_at(snapshot, row);
        if (rp_is_degenerate(&in_space) ||
            (lines.last - lines.first >= TALL && repeats_a_candidate(map, remembered, row, corners)))
            continue;
        RP_TRY(add_candidate(map, (candidate){(uint32_t)row, lines}));
    }
    return RP_OK;
}

/* ---- Bands ---- */

/* The texels of one line whose centres a triangle holds. Its edges give a span that has them all. The triangle
 * is convex, so only the ends of that span need the exact test. */
static span columns_held(const texel_map *map, const rp_uv_triangle *triangle, double v) {
    double low = INFINITY, high = -INFINITY, magnitude = 0;
    for (int i = 0; i < 3; i++) {
        const rp_point a = triangle->corners[i], b = triangle->corners[i == 2 ? 0 : i + 1];
        magnitude = rp_max(magnitude, fabs(a.x));
        if (a.y == b.y || v < rp_min(a.y, b.y) || v > rp_max(a.y, b.y))
            continue;
        const double crossing = a.x + (v - a.y) / (b.y - a.y) * (b.x - a.x);
        low = rp_min(low, crossing);
        high = rp_max(high, crossing);
    }
    span held = span_of(low, high, magnitude, map->width);
    while (held.first <= held.last && !rp_uv_triangle_holds(triangle, (rp_point){map->centres[held.first], v}))
        held.first++;
    while (held.first < held.last && !rp_uv_triangle_holds(triangle, (rp_point){map->centres[held.last], v}))
        held.last--;
    return held;
}

/* Returns a measure of the work that it took. */
static size_t draw(const texel_map *map, const candidate *own, span band, uint32_t *winners) {
    const rp_uv_triangle triangle = triangle_at(map, own->row);
    const int32_t first = own->lines.first > band.first ? own->lines.first : band.first;
    const int32_t last = own->lines.last < band.last ? own->lines.last : band.last;
    const uint32_t row = own->row;
    size_t work = 0;
    for (int32_t y = first; triangle.area != 0 && y <= last; y++) {
        const span held = columns_held(map, &triangle, centre_of(y, map->height));
        uint32_t *line = winners + (size_t)(y - band.first) * (size_t)map->width;
        for (int32_t x = held.first; x <= held.last; x++)
            line[x] = row < line[x] ? row : line[x];
        work += (size_t)map->width;
    }
    return work;
}

static rp_status find_winners(const texel_map *map, span band, uint32_t *winners) {
    const candidate *candidates = map->candidates.items;
    size_t work = 0;
    for (size_t group = 0; group < map->groups.count; group++) {
        if (!overlap(((const span *)map->groups.items)[group], band))
            continue;
        const size_t end = rp_min_size((group + 1) * GROUP_TRIANGLES, map->candidates.count);
        for (size_t i = group * GROUP_TRIANGLES; i < end; i++)
            if (overlap(candidates[i].lines, band))
                work += draw(map, &candidates[i], band, winners);
        if (work >= WORK_PER_POLL) {
            RP_TRY(rp_poll());
            work = 0;
        }
    }
    return RP_OK;
}

/* Records a run of one line's texels that all have the same winner. */
static void record_run(const texel_map *map, int32_t y, span run, uint32_t row) {
    const rp_query *query = &map->query;
    const size_t start = (size_t)y * (size_t)map->width;
    if (row == RP_NONE) {
        rp_record_misses(query, start + (size_t)run.first, (size_t)(run.last - run.first) + 1, 1, 0);
        return;
    }
    const rp_uv_triangle triangle = triangle_at(map, row);
    const rp_triangle in_space = rp_triangle_at(map->instance->mesh_ref->snapshot, row);
    const uint32_t instance = (uint32_t)(map->instance - rp_instance_at(query->scene, 0));
    const double v = centre_of(y, map->height);
    for (int32_t x = run.first; x <= run.last; x++) {
        const rp_point weights = rp_uv_weights(&triangle, (rp_point){map->centres[x], v});
        const bool is_kept =
            !query->scene->clipping.count ||
            rp_shows_point(query->scene, map->instance, rp_point_on(&in_space, weights.x, weights.y));
        if (is_kept)
            rp_record_surface_point(query, start + (size_t)x, instance, row, weights.x, weights.y);
        else
            rp_record_misses(query, start + (size_t)x, 1, 1, 0);
    }
}

static void record_line(const texel_map *map, int32_t y, const uint32_t *winners) {
    for (int32_t first = 0; first < map->width;) {
        int32_t end = first + 1;
        while (end < map->width && winners[end] == winners[first])
            end++;
        record_run(map, y, (span){first, end - 1}, winners[first]);
        first = end;
    }
}

static rp_status map_band(void *data, size_t task) {
    const texel_map *map = data;
    const size_t first = task * (size_t)map->band_lines, width = (size_t)map->width;
    const size_t lines = rp_min_size((size_t)map->band_lines, (size_t)map->height - first);
    uint32_t *winners = rp_alloc(lines * width, sizeof *winners);
    if (!winners)
        return RP_ERROR_MEMORY;
    memset(winners, 0xff, lines * width * sizeof *winners);
    const rp_status status = find_winners(map, (span){(int32_t)first, (int32_t)(first + lines - 1)}, winners);
    for (size_t line = 0; status == RP_OK && line < lines; line++)
        record_line(map, (int32_t)(first + line), winners + line * width);
    rp_free(winners);
    return status;
}

static rp_status run_entered(rp_scene *scene, void *data) {
    texel_map *map = data;
    rp_instance *instance;
    RP_TRY(rp_scene_find(scene, map->id, &instance));
    map->instance = instance;
    if (instance->mesh_ref->mesh != map->mesh)
        return RP_FAIL(RP_ERROR_VALUE, "the uv is not that of the mesh of object %d", map->id);
    if (rp_is_shown(scene, instance))
        RP_TRY(find_candidates(map));
    map->centres = rp_alloc((size_t)map->width, sizeof *map->centres);
    if (!map->centres)
        return RP_ERROR_MEMORY;
    for (int32_t x = 0; x < map->width; x++)
        map->centres[x] = centre_of(x, map->width);
    return rp_parallel(rp_divide_up((size_t)map->height, (size_t)map->band_lines), 1, map_band, map);
}

rp_status rp_texel_hits(rp_scene *scene, int32_t object, const rp_mesh_data *data, int32_t width, int32_t height,
                        rp_hit *hits, const rp_fields *fields) {
    if (width < 1 || height < 1 || width > RP_MAX_IMAGE_SIDE || height > RP_MAX_IMAGE_SIDE ||
        (int64_t)width * height > RP_MAX_RAYS)
        return RP_FAIL(RP_ERROR_VALUE, "size must be from 1 to %d texels each way, and %d in all, not %d x %d",
                       RP_MAX_IMAGE_SIDE, RP_MAX_RAYS, width, height);
    if (!data || !data->uv.values)
        return RP_FAIL(RP_ERROR_VALUE, "object %d has no uv", object);
    RP_TRY(rp_check_mesh_data(&(rp_mesh_data){.mesh = data->mesh, .uv = data->uv}, RP_REALS, 2));
    texel_map map = {.id = object,
                     .mesh = data->mesh,
                     .uv = &data->uv,
                     .width = width,
                     .height = height,
                     .band_lines = (int32_t)rp_divide_up(BAND_TEXELS, (size_t)width)};
    RP_TRY(rp_surface_query(scene, (size_t)width * (size_t)height, hits, fields, &map.query));
    const rp_status status = rp_with_scene(scene, run_entered, &map);
    rp_free(map.centres);
    rp_list_clear(&map.candidates);
    rp_list_clear(&map.groups);
    return status;
}
