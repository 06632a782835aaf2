/* Reading meshes back. */
#include "base/float_mode.h"
#include "mesh/solid.h"

size_t rp_mesh_count_parts(const rp_mesh *mesh) {
    return mesh->part_offsets ? mesh->part_count : 1;
}

rp_status rp_mesh_count_clusters(rp_mesh *mesh, size_t *count) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_mesh_count_clusters(mesh, count));
    rp_snapshot *snapshot = rp_mesh_acquire_snapshot(mesh);
    const rp_status status = rp_update_clusters(snapshot);
    *count = status == RP_OK ? snapshot->clusters->count : 0;
    rp_snapshot_release(snapshot);
    return status;
}

rp_status rp_mesh_read_triangle_clusters(rp_mesh *mesh, int32_t *clusters) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_mesh_read_triangle_clusters(mesh, clusters));
    rp_snapshot *snapshot = rp_mesh_acquire_snapshot(mesh);
    const rp_status status = rp_update_clusters(snapshot);
    for (size_t cluster = 0; status == RP_OK && cluster < snapshot->clusters->count; cluster++) {
        const uint32_t *offsets = snapshot->clusters->offsets;
        for (size_t sorted = offsets[cluster]; sorted < offsets[cluster + 1]; sorted++)
            clusters[rp_sorted_row(snapshot->clusters, sorted)] = (int32_t)cluster;
    }
    rp_snapshot_release(snapshot);
    return status;
}

static rp_status read_snapshot(rp_snapshot *snapshot, const rp_mesh_arrays *out) {
    const rp_mesh *mesh = snapshot->mesh;
    if (out->vertices)
        memcpy(out->vertices, snapshot->vertices, 3 * mesh->vertex_count * sizeof(double));
    if (out->indices)
        memcpy(out->indices, mesh->indices, 3 * mesh->triangle_count * sizeof(uint32_t));
    if (out->aabb)
        rp_box_store(out->aabb, rp_box_join(snapshot->box, snapshot->point_line_box));
    if (out->cluster_aabbs) {
        RP_TRY(rp_update_clusters(snapshot));
        for (size_t i = 0; i < snapshot->clusters->count; i++)
            rp_box_store(out->cluster_aabbs + 6 * i, snapshot->cluster_boxes[i]);
    }
    if (out->closed) {
        RP_TRY(rp_update_solid(snapshot));
        *out->closed = snapshot->solid->parity->closed;
    }
    return RP_OK;
}

rp_status rp_mesh_read(rp_mesh *mesh, const rp_mesh_arrays *out) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_mesh_read(mesh, out));
    rp_snapshot *snapshot = rp_mesh_acquire_snapshot(mesh);
    const rp_status status = read_snapshot(snapshot, out);
    rp_snapshot_release(snapshot);
    return status;
}
