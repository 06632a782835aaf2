#include "section/segments.h"

#include "base/memory.h"
#include "base/sorting.h"
#include "scene/records.h"
#include "section/crossing.h"

enum { ROWS_AHEAD = 8, ROWS_PER_POLL = 1 << 16 };

typedef struct cutter {
    const rp_instance *instance;
    const rp_snapshot *snapshot;
    const rp_planes *planes;
    double level;
    bool is_mirrored;
} cutter;

/* A triangle's corners in the world, and their heights over the plane. */
typedef struct corners {
    const uint32_t *vertices;
    rp_vec points[3];
    double heights[3];
} corners;

RP_INLINE void cut_edge(const corners *triangle, int below, int above, rp_cut *cut) {
    const double fraction =
        -triangle->heights[below] / (triangle->heights[above] - triangle->heights[below]) + 0.0;
    double weights[3] = {0};
    weights[below] = 1 - fraction;
    weights[above] = fraction;
    cut->position = rp_lerp(triangle->points[below], triangle->points[above], fraction);
    cut->u = weights[1];
    cut->v = weights[2];
    cut->below = triangle->vertices[below];
    cut->above = triangle->vertices[above];
}

/* A triangle with no area has a zero normal. It may still join its neighbours, as at a T-junction. */
static void set_normal(const cutter *work, const rp_triangle *own, rp_segment *segment) {
    const rp_vec normal = rp_surface_at(work->instance, own, rp_normal(own), 0, 0).normal;
    rp_store_floats(segment->normal, rp_is_finite(normal) ? normal : rp_splat(0));
}

/* Returns whether there is a segment. */
static bool cut_triangle(const cutter *work, uint32_t row, rp_segment *segment) {
    const rp_solid *solid = work->snapshot->solid;
    const int weight = rp_weight_of(solid->winding, row);
    const rp_triangle own = rp_triangle_at(work->snapshot, row);
    corners triangle = {work->snapshot->indices + 3 * (size_t)row, {own.a, own.b, own.c}, {0}};
    int above = 0; /* a bit for each corner */
    for (int i = 0; i < 3; i++) {
        triangle.points[i] = rp_transform_point(&work->instance->transform, triangle.points[i]);
        triangle.heights[i] = rp_height_over(work->planes, work->level, triangle.points[i]);
        above |= (triangle.heights[i] > 0) << i;
    }
    if (weight == 0 || above == 0 || above == 7)
        return false;

    /* Going round a triangle that faces outwards, the segment starts on the edge that goes down. */
    segment->is_turned = (weight < 0) != solid->is_inside_out;
    const bool is_reversed = segment->is_turned != work->is_mirrored;
    /* For each set of corners above the plane, as bits: the corner from which an edge goes down, and the one
     * from which an edge goes up. */
    static const int DOWN_FROM[8] = {0, 0, 1, 1, 2, 0, 2, 0}, UP_FROM[8] = {0, 2, 0, 2, 1, 1, 0, 0};
    cut_edge(&triangle, (DOWN_FROM[above] + 1) % 3, DOWN_FROM[above], &segment->cuts[is_reversed]);
    cut_edge(&triangle, UP_FROM[above], (UP_FROM[above] + 1) % 3, &segment->cuts[!is_reversed]);
    segment->row = row;
    set_normal(work, &own, segment);
    return !rp_are_on_one_edge(work->snapshot, &segment->cuts[0], &segment->cuts[1]);
}

/* A triangle's vertices can be fetched only once its indices have come. */
static void prefetch_rows(const rp_snapshot *snapshot, const uint64_t *rows, size_t left) {
    if (left <= 2 * (size_t)ROWS_AHEAD)
        return;
    RP_PREFETCH(snapshot->indices + 3 * rows[2 * (size_t)ROWS_AHEAD]);
    for (size_t corner = 0; corner < 3; corner++)
        RP_PREFETCH(snapshot->vertices + 3 * (size_t)snapshot->indices[3 * rows[ROWS_AHEAD] + corner]);
}

static rp_status cut_rows(const cutter *work, rp_list *rows, rp_list *segments) {
    RP_TRY(rp_list_crossed_rows(work->instance, work->planes, work->level, rows));
    RP_TRY(rp_sort_distinct_keys(rows));
    if (rows->count && !rp_list_reserve(segments, rows->count, sizeof(rp_segment)))
        return RP_ERROR_MEMORY;
    const uint64_t *sorted = rows->items;
    for (size_t i = 0; i < rows->count; i++) {
        prefetch_rows(work->snapshot, sorted + i, rows->count - i);
        segments->count +=
            cut_triangle(work, (uint32_t)sorted[i], (rp_segment *)segments->items + segments->count);
        if (i % ROWS_PER_POLL == ROWS_PER_POLL - 1)
            RP_TRY(rp_poll());
    }
    return RP_OK;
}

rp_status rp_cut_instance(const rp_instance *instance, const rp_planes *planes, double level,
                          rp_list *segments) {
    const cutter work = {instance, instance->mesh_ref->snapshot, planes, level,
                         rp_det(&instance->transform.linear) < 0};
    rp_list rows = {0};
    const rp_status status = cut_rows(&work, &rows, segments);
    rp_list_clear(&rows);
    return status;
}
