/* The vertices of a mesh at one time, and all that follows from them. */
#include "base/memory.h"
#include "base/system.h"
#include "scene/mesh.h"

enum { VERTICES_PER_TASK = 1 << 15, TRIANGLES_PER_THREAD = 1 << 15 };

static _Atomic uint64_t deformations;

typedef struct fitting {
    const rp_mesh *mesh;
    rp_snapshot *snapshot;
    rp_array given;
    rp_box *boxes;
    atomic_bool flagged; /* a bad vertex while copying, a flat triangle while fitting */
} fitting;

static rp_status copy_vertices(void *data, size_t task) {
    fitting *work = data;
    const size_t first = task * VERTICES_PER_TASK,
                 end = rp_min_size(first + VERTICES_PER_TASK, work->mesh->vertex_count);
    const rp_array given = work->given;
    double *vertices = work->snapshot->vertices;
    bool good = true;
    for (size_t i = first; i < end; i++) {
        const rp_vec vertex = rp_array_row(given, i);
        good &= rp_in_range(vertex);
        rp_store(vertices + 3 * i, vertex);
    }
    if (!good)
        work->flagged = true;
    return RP_OK;
}

rp_status rp_snapshot_create(const rp_mesh *mesh, rp_array vertices, rp_snapshot **snapshot) {
    if (mesh->vertex_count && !vertices.data)
        return RP_FAIL(RP_ERROR_VALUE, "vertices is NULL");
    rp_snapshot *made = *snapshot = rp_alloc_zeroed(1, sizeof *made);
    if (!made)
        return RP_ERROR_MEMORY;
    made->ref_count = 1;
    made->serial = rp_next_serial();
    made->vertices = rp_alloc(mesh->vertex_count, 3 * sizeof(double));
    if (!made->vertices)
        return RP_ERROR_MEMORY;
    fitting work = {.mesh = mesh, .snapshot = made, .given = vertices};
    RP_TRY(rp_parallel(rp_divide_up(mesh->vertex_count, VERTICES_PER_TASK), 2, copy_vertices, &work));
    for (size_t i = 0; work.flagged && i < mesh->vertex_count; i++) {
        const rp_vec vertex = rp_load(made->vertices + 3 * i);
        if (!rp_in_range(vertex))
            return RP_FAIL(
                RP_ERROR_VALUE,
                "vertices row %zu is (%g, %g, %g); coordinates must be finite and no larger than 1e30", i,
                vertex.x, vertex.y, vertex.z);
    }
    return RP_OK;
}

static rp_status fit_cluster(void *data, size_t cluster) {
    fitting *work = data;
    const rp_mesh *mesh = work->mesh;
    const double *vertices = work->snapshot->vertices;
    rp_box box = rp_empty_box();
    bool flat = false;
    for (size_t sorted = mesh->cluster_offsets[cluster]; sorted < mesh->cluster_offsets[cluster + 1];
         sorted++) {
        const rp_triangle triangle = rp_triangle_at(mesh, vertices, rp_row_at(mesh, sorted));
        box = rp_box_join(box, rp_triangle_box(&triangle));
        flat = flat || rp_is_degenerate(&triangle);
    }
    work->boxes[cluster] = box;
    if (flat)
        work->flagged = true;
    return RP_OK;
}

static rp_status fit_clusters(const rp_mesh *mesh, rp_snapshot *snapshot) {
    fitting work = {
        .mesh = mesh, .snapshot = snapshot, .boxes = rp_alloc(mesh->cluster_count, sizeof(rp_box))};
    const size_t grain = 1 + mesh->cluster_count * TRIANGLES_PER_THREAD / (mesh->triangle_count + 1);
    const rp_status status =
        work.boxes ? rp_parallel(mesh->cluster_count, grain, fit_cluster, &work) : RP_ERROR_MEMORY;
    if (status != RP_OK) {
        rp_free(work.boxes);
        return status;
    }
    snapshot->has_degenerate = work.flagged;
    snapshot->cluster_boxes = work.boxes;
    return RP_OK;
}

rp_status rp_mesh_update_clusters(rp_mesh *mesh, rp_snapshot *snapshot) {
    if (snapshot->cluster_boxes)
        return RP_OK;
    RP_TRY(rp_lock_acquire(&mesh->build_lock));
    rp_status status = mesh->cluster_offsets ? RP_OK : rp_cluster(mesh, snapshot->vertices);
    if (status == RP_OK && !snapshot->cluster_boxes)
        status = fit_clusters(mesh, snapshot);
    rp_lock_release(&mesh->build_lock);
    return status;
}

static rp_status bound_used_vertices(const rp_mesh *mesh, rp_snapshot *snapshot) {
    bool *used = rp_alloc_zeroed(mesh->vertex_count, sizeof *used);
    if (!used)
        return RP_ERROR_MEMORY;
    for (const uint32_t *corner = mesh->indices, *end = corner + 3 * mesh->triangle_count; corner < end;
         corner++)
        used[*corner] = true;
    rp_box box = rp_empty_box();
    for (size_t i = 0; i < mesh->vertex_count; i++)
        if (used[i])
            box = rp_box_grow(box, rp_load(snapshot->vertices + 3 * i));
    snapshot->tight = box;
    rp_free(used);
    return RP_OK;
}

static rp_box bulk_of(const rp_mesh *mesh, const rp_snapshot *snapshot) {
    const size_t wanted = rp_min_size(mesh->triangle_count, RP_QUARTILE_SAMPLES);
    rp_box samples[RP_QUARTILE_SAMPLES];
    size_t count = 0;
    for (size_t i = 0; i < wanted; i++) {
        const rp_triangle triangle =
            rp_triangle_at(mesh, snapshot->vertices, (2 * i + 1) * mesh->triangle_count / (2 * wanted));
        if (!rp_is_degenerate(&triangle))
            samples[count++] = rp_triangle_box(&triangle);
    }
    return rp_quartile_box(samples, count);
}

rp_status rp_snapshot_bound(const rp_mesh *mesh, rp_snapshot *snapshot) {
    snapshot->tight = rp_empty_box();
    RP_TRY(mesh->cluster_offsets ? fit_clusters(mesh, snapshot) : bound_used_vertices(mesh, snapshot));
    for (size_t i = 0; i < mesh->cluster_count; i++)
        snapshot->tight = rp_box_join(snapshot->tight, snapshot->cluster_boxes[i]);
    const double extent = rp_max_abs(rp_sub(snapshot->tight.hi, snapshot->tight.lo));
    if (extent > 0 && extent < RP_MIN_EXTENT)
        return RP_FAIL(RP_ERROR_VALUE, "vertices span only %g; scale the mesh to at least 1e-30", extent);
    snapshot->box = snapshot->tight;
    snapshot->frame = rp_local_frame_around(snapshot->tight, bulk_of(mesh, snapshot));
    return RP_OK;
}

rp_snapshot *rp_mesh_acquire_snapshot(rp_mesh *mesh) {
    rp_monitor_enter();
    rp_snapshot *snapshot = mesh->snapshot;
    snapshot->ref_count++;
    rp_monitor_leave();
    return snapshot;
}

void rp_snapshot_release(rp_snapshot *snapshot) {
    if (!snapshot || --snapshot->ref_count)
        return;
    rp_bvh_free(snapshot->bvh);
    rp_free(snapshot->vertices);
    rp_free(snapshot->cluster_boxes);
    rp_free(snapshot);
}

uint64_t rp_deformations(void) {
    return deformations;
}

rp_status rp_mesh_set_vertices(rp_mesh *mesh, rp_array vertices, size_t vertex_count) {
    if (vertex_count != mesh->vertex_count)
        return RP_FAIL(RP_ERROR_VALUE,
                       "vertices must keep its %zu rows, not %zu; make a new mesh to change that",
                       mesh->vertex_count, vertex_count);
    rp_snapshot *snapshot = NULL;
    size_t clusters;
    RP_TRY(rp_mesh_count_clusters(
        mesh, &clusters)); /* they follow the first shape, whenever they are first needed */
    rp_status status = rp_snapshot_create(mesh, vertices, &snapshot);
    if (status == RP_OK)
        status = rp_snapshot_bound(mesh, snapshot);
    if (status == RP_OK) {
        rp_monitor_enter();
        rp_snapshot *old = mesh->snapshot;
        mesh->snapshot = snapshot;
        snapshot = old;
        deformations++;
        rp_monitor_leave();
    }
    rp_snapshot_release(snapshot);
    return status;
}

static uint64_t scramble(uint64_t x) { /* the finaliser of SplitMix64 */
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9U;
    x = (x ^ x >> 27) * 0x94d049bb133111ebU;
    return x ^ x >> 31;
}

static uint64_t hash_point(rp_vec point) {
    const double values[3] = {point.x + 0.0, point.y + 0.0, point.z + 0.0}; /* -0.0 is 0.0 */
    uint64_t bits[3];
    memcpy(bits, values, sizeof bits);
    return scramble(scramble(scramble(bits[0] + 1) + bits[1]) + bits[2]);
}

/* The hashes of edges cancel in pairs, so this needs no table of them. An open mesh passes once in 2^64. */
bool rp_is_closed(const rp_mesh *mesh, rp_snapshot *snapshot) {
    if (snapshot->closedness == 0) {
        uint64_t unpaired = 0;
        for (size_t row = 0; row < mesh->triangle_count; row++) {
            const rp_triangle triangle = rp_triangle_at(mesh, snapshot->vertices, row);
            const uint64_t ends[4] = {hash_point(triangle.c), hash_point(triangle.a), hash_point(triangle.b),
                                      hash_point(triangle.c)};
            for (int i = 0; i < 3; i++)
                unpaired ^= ends[i] == ends[i + 1] ? 0 : scramble(ends[i] + ends[i + 1]);
        }
        snapshot->closedness = unpaired == 0 && mesh->triangle_count ? 1 : -1;
    }
    return snapshot->closedness > 0;
}

double rp_overdraw(const rp_mesh *mesh, rp_snapshot *snapshot) {
    if (snapshot->overdraw == 0) {
        double area = 0;
        for (size_t row = 0; row < mesh->triangle_count; row++) {
            const rp_triangle triangle = rp_triangle_at(mesh, snapshot->vertices, row);
            area += rp_sum_abs(rp_cross(rp_sub(triangle.b, triangle.a), rp_sub(triangle.c, triangle.a))) / 2;
        }
        const rp_vec sides = rp_sub(snapshot->tight.hi, snapshot->tight.lo);
        snapshot->overdraw = rp_max(area / (sides.x * sides.y + sides.y * sides.z + sides.z * sides.x), 1);
    }
    return snapshot->overdraw;
}
