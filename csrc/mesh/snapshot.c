#include "mesh/snapshot.h"

#include "base/hash.h"
#include "base/memory.h"
#include "base/threads.h"
#include "bvh/refit.h"

enum { VERTICES_PER_TASK = 1 << 15 };

rp_clusters *rp_clusters_create(void) {
    rp_clusters *clusters = rp_alloc(1, sizeof *clusters);
    if (clusters)
        *clusters = (rp_clusters){.ref_count = 1, .serial = rp_next_serial()};
    return clusters;
}

void rp_clusters_release(rp_clusters *clusters) {
    if (!clusters || --clusters->ref_count)
        return;
    rp_free(clusters->order);
    rp_free(clusters->offsets);
    rp_free(clusters);
}

typedef struct copying {
    rp_array from;
    rp_snapshot *to;
    atomic_bool out_of_range;
} copying;

static rp_status copy_vertices(void *data, size_t task) {
    copying *work = data;
    const size_t first = task * VERTICES_PER_TASK;
    const size_t end = rp_min_size(first + VERTICES_PER_TASK, work->to->vertex_count);
    const rp_array from = work->from;
    double *vertices = work->to->vertices;
    bool in_range = true;
    for (size_t i = first; i < end; i++) {
        const rp_vec vertex = rp_array_row(from, i);
        in_range &= rp_in_range(vertex);
        rp_store(vertices + 3 * i, vertex);
    }
    if (!in_range)
        work->out_of_range = true;
    return RP_OK;
}

static rp_status skip_triangle(rp_snapshot *snapshot, size_t row) {
    if (!snapshot->own_indices) {
        snapshot->own_indices =
            rp_duplicate(snapshot->indices, snapshot->triangle_count, 3 * sizeof(uint32_t));
        if (!snapshot->own_indices)
            return RP_ERROR_MEMORY;
    }
    for (size_t corner = 0; corner < 3; corner++)
        snapshot->own_indices[3 * row + corner] = (uint32_t)snapshot->vertex_count;
    return RP_OK;
}

rp_status rp_refuse_vertex(const rp_snapshot *snapshot, size_t index, const char *users) {
    const rp_vec vertex = rp_vertex_at(snapshot, index);
    const bool curable = !rp_is_finite(vertex);
    return RP_FAIL(
        RP_ERROR_VALUE,
        "vertices row %zu is (%g, %g, %g); coordinates must be finite and no larger than 1e30%s%s%s", index,
        vertex.x, vertex.y, vertex.z, curable ? ". To leave " : "", curable ? users : "",
        curable ? " out, make the mesh with invalid=\"skip\"" : "");
}

/* Some vertex is out of range. Skips the triangles that use one, or names the first that is used. A vertex
 * that is finite but too large is an error either way: it is real data that we cannot trace. */
static rp_status check_used_vertices(rp_snapshot *snapshot, bool skip_invalid) {
    size_t refused = SIZE_MAX;
    for (size_t i = 0; i < 3 * snapshot->triangle_count; i++) {
        const size_t index = snapshot->indices[i];
        const rp_vec vertex = rp_load(snapshot->vertices + 3 * index);
        if (rp_in_range(vertex))
            continue;
        if (skip_invalid && !rp_is_finite(vertex))
            RP_TRY(skip_triangle(snapshot, i / 3));
        else
            refused = rp_min_size(refused, index);
    }
    if (snapshot->own_indices)
        snapshot->indices = snapshot->own_indices;
    return refused == SIZE_MAX ? RP_OK : rp_refuse_vertex(snapshot, refused, "its triangles");
}

rp_status rp_snapshot_create(rp_array vertices, size_t vertex_count, const uint32_t *indices,
                             size_t triangle_count, bool skip_invalid, rp_snapshot **snapshot) {
    if (vertex_count && !vertices.data)
        return RP_FAIL(RP_ERROR_VALUE, "vertices is NULL");
    rp_snapshot *made = *snapshot = rp_alloc_zeroed(1, sizeof *made);
    if (!made)
        return RP_ERROR_MEMORY;
    made->ref_count = 1;
    made->serial = rp_next_serial();
    made->indices = indices;
    made->vertex_count = vertex_count;
    made->triangle_count = triangle_count;
    made->vertices = rp_alloc(vertex_count + 1, 3 * sizeof(double));
    if (!made->vertices)
        return RP_ERROR_MEMORY;
    rp_store(made->vertices + 3 * vertex_count, rp_splat(0));
    copying work = {.from = vertices, .to = made};
    RP_TRY(rp_parallel(rp_divide_up(vertex_count, VERTICES_PER_TASK), 2, copy_vertices, &work));
    made->point_line_box = rp_empty_box();
    made->all_in_range = !work.out_of_range;
    return made->all_in_range ? RP_OK : check_used_vertices(made, skip_invalid);
}

void rp_snapshot_release(rp_snapshot *snapshot) {
    if (!snapshot || --snapshot->ref_count)
        return;
    rp_bvh_free(snapshot->bvh);
    rp_bvh_free(snapshot->point_line_bvh);
    rp_solid_free(snapshot->solid);
    rp_free(snapshot->vertices);
    rp_free(snapshot->normals);
    rp_free(snapshot->twins);
    rp_free(snapshot->components);
    rp_free(snapshot->first_copies);
    rp_free(snapshot->own_indices);
    rp_clusters_release(snapshot->clusters);
    rp_free(snapshot->cluster_boxes);
    rp_free(snapshot);
}

rp_status rp_bound_used_vertices(const rp_snapshot *snapshot, rp_box *box) {
    bool *used = rp_alloc_zeroed(snapshot->vertex_count + 1, sizeof *used);
    if (!used)
        return RP_ERROR_MEMORY;
    const uint32_t *end = snapshot->indices + 3 * snapshot->triangle_count;
    for (const uint32_t *corner = snapshot->indices; corner < end; corner++)
        used[*corner] = true;
    rp_box bounds = rp_empty_box();
    for (size_t i = 0; i < snapshot->vertex_count; i++)
        if (used[i])
            bounds = rp_box_grow(bounds, rp_load(snapshot->vertices + 3 * i));
    *box = bounds;
    rp_free(used);
    return RP_OK;
}

/* A degenerate triangle is never hit, so it has no say in where float32 should be finest. */
static rp_box box_unless_degenerate(const void *snapshot, size_t row) {
    const rp_triangle triangle = rp_triangle_at(snapshot, row);
    return rp_is_degenerate(&triangle) ? rp_empty_box() : rp_triangle_box(&triangle);
}

rp_status rp_check_extent(rp_box box) {
    const double extent = rp_max_abs(rp_sub(box.hi, box.lo));
    if (extent > 0 && extent < RP_MIN_EXTENT)
        return RP_FAIL(RP_ERROR_VALUE, "vertices span only %g; scale the mesh to at least 1e-30", extent);
    return RP_OK;
}

rp_status rp_snapshot_set_box(rp_snapshot *snapshot, rp_box tight) {
    RP_TRY(rp_check_extent(tight));
    snapshot->box = snapshot->cull_box = snapshot->tight = tight;
    snapshot->frame = rp_local_frame_around(tight, box_unless_degenerate, snapshot, snapshot->triangle_count);
    return RP_OK;
}

uint64_t rp_hash_point(rp_vec point) {
    const double values[3] = {point.x + 0.0, point.y + 0.0,
                              point.z + 0.0}; /* adding zero turns -0.0 into 0.0 */
    uint64_t bits[3];
    memcpy(bits, values, sizeof bits);
    return rp_scramble(rp_scramble(rp_scramble(bits[0] + 1) + bits[1]) + bits[2]);
}

static rp_finding find_degenerate(const rp_snapshot *snapshot) {
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        const rp_triangle triangle = rp_triangle_at(snapshot, row);
        if (rp_is_degenerate(&triangle))
            return RP_YES;
    }
    return RP_NO;
}

bool rp_has_degenerate(rp_snapshot *snapshot) {
    if (snapshot->degenerate == RP_UNKNOWN)
        snapshot->degenerate = find_degenerate(snapshot);
    return snapshot->degenerate == RP_YES;
}

/* The triangles' area, projected along the three axes, over that of the box. */
double rp_overdraw(rp_snapshot *snapshot) {
    if (snapshot->overdraw == 0) {
        double area = 0;
        for (size_t row = 0; row < snapshot->triangle_count; row++) {
            const rp_triangle triangle = rp_triangle_at(snapshot, row);
            area += rp_sum_abs(rp_cross(rp_sub(triangle.b, triangle.a), rp_sub(triangle.c, triangle.a))) / 2;
        }
        const rp_vec sides = rp_sub(snapshot->tight.hi, snapshot->tight.lo);
        snapshot->overdraw = rp_max(area / (sides.x * sides.y + sides.y * sides.z + sides.z * sides.x), 1);
    }
    return snapshot->overdraw;
}
