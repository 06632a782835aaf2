#include "mesh/mesh.h"

#include "base/float_mode.h"
#include "base/memory.h"
#include "base/system.h"
#include "bvh/topology.h"

/* Computed clusters are made again when they have become this many times looser. */
enum { SPOILED = 2 };

static _Atomic uint64_t deformations;

void rp_mesh_release(rp_mesh *mesh) {
    if (!mesh || --mesh->ref_count)
        return;
    rp_weak_ref_expire(mesh->weak_ref);
    rp_snapshot_release(mesh->snapshot);
    rp_snapshot_release(mesh->undeformed);
    rp_bvh_topology_free(mesh->topology);
    rp_list_clear(&mesh->pieces);
    rp_bvh_topology_free(mesh->point_line_topology);
    rp_free(mesh->indices);
    rp_free(mesh->segments);
    rp_free(mesh->part_offsets);
    rp_free(mesh->texcoords);
    rp_free(mesh->alpha_mask);
    rp_free(mesh);
}

rp_snapshot *rp_mesh_acquire_snapshot(rp_mesh *mesh) {
    rp_monitor_enter();
    rp_snapshot *snapshot = mesh->snapshot;
    snapshot->ref_count++;
    rp_monitor_leave();
    return snapshot;
}

static rp_status bound_points_and_lines(const rp_mesh *mesh, rp_snapshot *snapshot) {
    rp_box box = rp_empty_box();
    for (size_t row = 0; row < mesh->point_line_count; row++) {
        uint32_t ends[2];
        rp_point_line_ends(mesh, row, ends);
        for (int i = 0; !snapshot->all_in_range && i < 2; i++) {
            const rp_vec vertex = rp_vertex_at(snapshot, ends[i]);
            if (!rp_in_range(vertex) && (!mesh->skip_invalid || rp_is_finite(vertex)))
                return rp_refuse_vertex(snapshot, ends[i], mesh->segments ? "its segments" : "it");
        }
        box = rp_box_join(box, rp_point_line_box(mesh, snapshot, row));
    }
    snapshot->point_line_box = box;
    return rp_check_extent(box);
}

/* Bounds the clusters that a snapshot was given. */
static rp_status refit_clusters(rp_snapshot *snapshot) {
    double looseness = 0;
    RP_TRY(rp_bound_clusters(snapshot, &looseness));
    const bool computed = snapshot->clusters->order;
    return computed && looseness > SPOILED * snapshot->clusters->looseness ? rp_make_clusters(snapshot)
                                                                           : RP_OK;
}

static void share_clusters(rp_snapshot *snapshot, rp_clusters *clusters) {
    clusters->ref_count++;
    rp_clusters_release(snapshot->clusters);
    snapshot->clusters = clusters;
}

rp_status rp_bound_snapshot(rp_mesh *mesh, rp_snapshot *snapshot) {
    snapshot->mesh = mesh;
    RP_TRY(bound_points_and_lines(mesh, snapshot));
    rp_box tight = rp_empty_box();
    if (snapshot->clusters) {
        RP_TRY(refit_clusters(snapshot));
        snapshot->has_clusters = RP_BUILT;
        for (size_t i = 0; i < snapshot->clusters->count; i++)
            tight = rp_box_join(tight, snapshot->cluster_boxes[i]);
    } else {
        RP_TRY(rp_bound_used_vertices(snapshot, &tight));
    }
    return rp_snapshot_set_box(snapshot, tight);
}

/* Clusters follow the vertices that the mesh was made with. So they are the same whether they are first
 * needed before a deformation or after it, and so is the order in which GL draws the triangles. */
static rp_status build_clusters(void *data) {
    rp_snapshot *snapshot = data;
    rp_snapshot *undeformed = snapshot->mesh->undeformed;
    if (!undeformed)
        return rp_make_clusters(snapshot);
    if (!undeformed->cluster_boxes)
        RP_TRY(rp_make_clusters(undeformed));
    share_clusters(snapshot, undeformed->clusters);
    return refit_clusters(snapshot);
}

rp_status rp_update_clusters(rp_snapshot *snapshot) {
    return rp_build_for(snapshot, &snapshot->has_clusters, build_clusters);
}

uint64_t rp_deformations(void) {
    return deformations;
}

/* A copy has only the vertices, so it does not keep the first snapshot's BVH alive. */
static rp_status keep_undeformed(void *data) {
    const rp_snapshot *first = data;
    rp_mesh *mesh = first->mesh;
    rp_snapshot *copy = NULL;
    const rp_status status =
        rp_snapshot_create((rp_array){first->vertices, sizeof(double[3]), false}, mesh->vertex_count,
                           mesh->indices, mesh->triangle_count, mesh->skip_invalid, &copy);
    if (status == RP_OK)
        mesh->undeformed = copy;
    else
        rp_snapshot_release(copy);
    return status;
}

/* The snapshot that follows `latest`. The caller releases it, also on failure. */
static rp_status make_next_snapshot(rp_snapshot *latest, rp_array vertices, rp_snapshot **next) {
    rp_mesh *mesh = latest->mesh;
    RP_TRY(rp_snapshot_create(vertices, mesh->vertex_count, mesh->indices, mesh->triangle_count,
                              mesh->skip_invalid, next));
    if (latest->has_clusters)
        share_clusters(*next, latest->clusters);
    else if (mesh->triangle_count)
        RP_TRY(rp_build_for(latest, &mesh->has_undeformed, keep_undeformed));
    return rp_bound_snapshot(mesh, *next);
}

rp_status rp_mesh_set_vertices(rp_mesh *mesh, rp_array vertices, size_t vertex_count) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_mesh_set_vertices(mesh, vertices, vertex_count));
    if (vertex_count != mesh->vertex_count)
        return RP_FAIL(RP_ERROR_VALUE,
                       "vertices must keep its %zu rows, not %zu; make a new mesh to change that",
                       mesh->vertex_count, vertex_count);
    rp_snapshot *latest = rp_mesh_acquire_snapshot(mesh), *snapshot = NULL;
    const rp_status status = make_next_snapshot(latest, vertices, &snapshot);
    rp_snapshot_release(latest);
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

rp_mesh_info rp_mesh_describe(rp_mesh *mesh) {
    rp_monitor_enter();
    const uint64_t version = mesh->snapshot->serial;
    rp_monitor_leave();
    return (rp_mesh_info){mesh->vertex_count, mesh->triangle_count, version};
}

/* The column (axis 0) or row (axis 1) of the texel at a point of a triangle. The image repeats. */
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
    RP_ASSERT(mesh->part_offsets);
    size_t low = 0, high = mesh->part_count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        if (mesh->part_offsets[middle] <= row)
            low = middle;
        else
            high = middle;
    }
    return (int32_t)low;
}
