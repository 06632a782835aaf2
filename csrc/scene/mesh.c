/* Making, checking and reading meshes. */
#include "scene/mesh.h"

#include "base/memory.h"
#include "base/system.h"

static rp_status copy_indices(rp_mesh *mesh, const uint32_t *indices) {
    const size_t count = 3 * mesh->triangle_count;
    mesh->indices = rp_duplicate(indices, count, sizeof *indices);
    if (!mesh->indices)
        return RP_ERROR_MEMORY;
    uint32_t largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = mesh->indices[i] > largest ? mesh->indices[i] : largest;
    for (size_t i = 0; largest >= mesh->vertex_count && i < count; i++)
        if (mesh->indices[i] >= mesh->vertex_count)
            return RP_FAIL(RP_ERROR_VALUE,
                           "indices row %zu holds %u, out of range for %zu vertices. Indices count from 0",
                           i / 3, mesh->indices[i], mesh->vertex_count);
    return RP_OK;
}

static rp_status copy_offsets(const char *name, const uint32_t *given, size_t count, size_t triangles,
                              uint32_t **copy) {
    if (count > RP_MAX_TRIANGLES)
        return RP_FAIL(RP_ERROR_VALUE, "%s has more than %d ranges", name, RP_MAX_TRIANGLES);
    const uint32_t *offsets = *copy = rp_duplicate(given, count + 1, sizeof *given);
    if (!offsets)
        return RP_ERROR_MEMORY;
    if (offsets[0] != 0 || offsets[count] != triangles)
        return RP_FAIL(RP_ERROR_VALUE,
                       "%s must run from 0 to the number of triangles, %zu, not from %u to %u", name,
                       triangles, offsets[0], offsets[count]);
    for (size_t i = 1; i <= count; i++)
        if (offsets[i] < offsets[i - 1])
            return RP_FAIL(RP_ERROR_VALUE, "%s row %zu is less than the one before it; offsets must not fall",
                           name, i);
    return RP_OK;
}

static rp_status copy_holes(rp_mesh *mesh, const rp_mesh_desc *desc) {
    for (size_t i = 0; desc->texcoords && i < 2 * mesh->vertex_count; i++)
        if (!(fabs(desc->texcoords[i]) <= RP_MAX_COORDINATE))
            return RP_FAIL(RP_ERROR_VALUE, "texcoords row %zu must be finite and no larger than 1e30", i / 2);
    if (!desc->solid)
        return RP_OK;
    const size_t texels = (size_t)desc->solid_width * desc->solid_height;
    if (!desc->texcoords)
        return RP_FAIL(RP_ERROR_VALUE, "alpha needs texcoords, one (s, t) for each vertex");
    if (texels == 0 || texels > INT32_MAX)
        return RP_FAIL(RP_ERROR_VALUE, "alpha must have from 1 to %d texels, not %zu", INT32_MAX, texels);
    mesh->alpha_width = desc->solid_width;
    mesh->alpha_height = desc->solid_height;
    mesh->texcoords = rp_duplicate(desc->texcoords, mesh->vertex_count, 2 * sizeof(double));
    mesh->alpha_mask = rp_alloc_zeroed(rp_alpha_mask_words(mesh), sizeof(uint32_t));
    if (!mesh->texcoords || !mesh->alpha_mask)
        return RP_ERROR_MEMORY;
    for (size_t i = 2 * mesh->vertex_count;
         i-- > 0;) /* whole repeats change nothing, and would cost float32 its bits */
        mesh->texcoords[i] -= trunc(mesh->texcoords[i % 2]);
    for (size_t i = 0; i < texels; i++)
        mesh->alpha_mask[i / 32] |= (uint32_t)(desc->solid[i] != 0) << i % 32;
    return RP_OK;
}

/* Replaces the tight `box` with the caller's. Returns NULL, or what is wrong with that. */
static const char *adopt_box(rp_box *box, const double *corners) {
    const rp_box given = rp_box_load(corners);
    if (!isfinite(rp_sum_abs(given.lo) + rp_sum_abs(given.hi)))
        return "must be finite";
    if (rp_box_is_empty(*box))
        return NULL;
    if (!rp_box_contains(rp_box_pad(given, rp_scale(rp_box_magnitude(*box), 0x1p-22)), *box))
        return "does not hold its triangles. Give the low corner, then the high corner, or leave it out to "
               "have it computed";
    *box = rp_box_join(*box, given);
    return NULL;
}

static rp_status adopt_boxes(const rp_mesh *mesh, rp_snapshot *snapshot, const rp_mesh_desc *desc) {
    const char *fault = desc->aabb ? adopt_box(&snapshot->box, desc->aabb) : NULL;
    if (fault)
        return RP_FAIL(RP_ERROR_VALUE, "aabb %s", fault);
    for (size_t i = 0; desc->cluster_aabbs && i < mesh->cluster_count; i++) {
        fault = adopt_box(&snapshot->cluster_boxes[i], desc->cluster_aabbs + 6 * i);
        if (fault)
            return RP_FAIL(RP_ERROR_VALUE, "cluster_aabbs row %zu %s", i, fault);
    }
    return RP_OK;
}

static rp_status fill(rp_mesh *mesh, const rp_mesh_desc *desc) {
    mesh->weak_ref = rp_weak_ref_create();
    if (!mesh->weak_ref)
        return RP_ERROR_MEMORY;
    RP_TRY(copy_indices(mesh, desc->indices));
    RP_TRY(rp_snapshot_create(mesh, desc->vertices, &mesh->snapshot));
    RP_TRY(copy_holes(mesh, desc));
    if (desc->part_offsets) {
        mesh->part_count = desc->part_count;
        RP_TRY(copy_offsets("part_offsets", desc->part_offsets, desc->part_count, mesh->triangle_count,
                            &mesh->part_offsets));
    }
    if (desc->cluster_offsets) {
        mesh->cluster_count = desc->cluster_count;
        RP_TRY(copy_offsets("cluster_offsets", desc->cluster_offsets, desc->cluster_count,
                            mesh->triangle_count, &mesh->cluster_offsets));
    }
    RP_TRY(rp_snapshot_bound(mesh, mesh->snapshot));
    return adopt_boxes(mesh, mesh->snapshot, desc);
}

rp_status rp_mesh_create(const rp_mesh_desc *desc, rp_mesh **mesh) {
    *mesh = NULL;
    if (desc->triangle_count > RP_MAX_TRIANGLES || desc->vertex_count > RP_MAX_VERTICES)
        return RP_FAIL(RP_ERROR_VALUE, "a mesh may have at most %d triangles and %d vertices; split it",
                       RP_MAX_TRIANGLES, RP_MAX_VERTICES);
    if (desc->triangle_count && !desc->indices)
        return RP_FAIL(RP_ERROR_VALUE, "indices is NULL");
    if (desc->cluster_aabbs && !desc->cluster_offsets)
        return RP_FAIL(RP_ERROR_VALUE,
                       "cluster_aabbs needs cluster_offsets, to say which triangles each box holds");
    rp_mesh *made = rp_alloc_zeroed(1, sizeof *made);
    if (!made)
        return RP_ERROR_MEMORY;
    made->ref_count = 1;
    made->serial = rp_next_serial();
    made->vertex_count = desc->vertex_count;
    made->triangle_count = desc->triangle_count;
    const rp_status status = fill(made, desc);
    if (status == RP_OK)
        *mesh = made;
    else
        rp_mesh_release(made);
    return status;
}

void rp_mesh_release(rp_mesh *mesh) {
    if (!mesh || --mesh->ref_count)
        return;
    rp_weak_ref_expire(mesh->weak_ref);
    rp_snapshot_release(mesh->snapshot);
    rp_bvh_topology_free(mesh->topology);
    rp_free(mesh->indices);
    rp_free(mesh->order);
    rp_free(mesh->cluster_offsets);
    rp_free(mesh->part_offsets);
    rp_free(mesh->texcoords);
    rp_free(mesh->alpha_mask);
    rp_free(mesh);
}

rp_mesh_info rp_mesh_describe(rp_mesh *mesh) {
    rp_monitor_enter();
    const uint64_t version = mesh->snapshot->serial;
    rp_monitor_leave();
    return (rp_mesh_info){mesh->vertex_count, mesh->triangle_count, version};
}

rp_status rp_mesh_count_clusters(rp_mesh *mesh, size_t *count) {
    rp_snapshot *snapshot = rp_mesh_acquire_snapshot(mesh);
    const rp_status status = rp_mesh_update_clusters(mesh, snapshot);
    rp_snapshot_release(snapshot);
    *count = status == RP_OK ? mesh->cluster_count : 0;
    return status;
}

rp_status rp_mesh_read(rp_mesh *mesh, const rp_mesh_arrays *out) {
    size_t clusters = 0;
    if (out->cluster_aabbs)
        RP_TRY(rp_mesh_count_clusters(mesh, &clusters));
    rp_snapshot *snapshot = rp_mesh_acquire_snapshot(mesh);
    if (out->vertices)
        memcpy(out->vertices, snapshot->vertices, 3 * mesh->vertex_count * sizeof(double));
    if (out->indices)
        memcpy(out->indices, mesh->indices, 3 * mesh->triangle_count * sizeof(uint32_t));
    if (out->aabb)
        rp_box_store(out->aabb, snapshot->box);
    for (size_t i = 0; i < clusters; i++)
        rp_box_store(out->cluster_aabbs + 6 * i, snapshot->cluster_boxes[i]);
    if (out->closed)
        *out->closed = rp_is_closed(mesh, snapshot);
    rp_snapshot_release(snapshot);
    return RP_OK;
}

static size_t texel_along(const rp_mesh *mesh, size_t row, double u, double v, size_t axis, size_t size) {
    const uint32_t *corners = mesh->indices + 3 * row;
    const double *values = mesh->texcoords + axis, first = values[2 * (size_t)corners[0]];
    const double at =
        first + u * (values[2 * (size_t)corners[1]] - first) + v * (values[2 * (size_t)corners[2]] - first);
    return rp_min_size((size_t)((at - floor(at)) * (double)size), size - 1);
}

bool rp_is_hole(const rp_mesh *mesh, size_t row, double u, double v) {
    const size_t texel = texel_along(mesh, row, u, v, 1, mesh->alpha_height) * mesh->alpha_width +
                         texel_along(mesh, row, u, v, 0, mesh->alpha_width);
    return !(mesh->alpha_mask[texel / 32] >> texel % 32 & 1);
}

int32_t rp_part_of(const rp_mesh *mesh, size_t row) {
    size_t low = 0, high = mesh->part_count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        *(mesh->part_offsets[middle] <= row ? &low : &high) = middle;
    }
    return (int32_t)low;
}
