/* The tight world box of a scene. An instance is looked into only if its own box reaches beyond the bounds so
 * far. */
#include "mesh/mesh_bvh.h"
#include "scene/entry.h"

/* With this many instances of a mesh, building its BVH costs less than visiting all their triangles. */
enum { MANY_INSTANCES = 16, ROWS_PER_POLL = 1 << 16 };

/* Whether each world axis is a multiple of one axis of object space. Such a map takes a tight box to a tight
 * box. */
static bool keeps_axes(const rp_linear *map) {
    for (int i = 0; i < 3; i++)
        if ((map->row[i].x != 0) + (map->row[i].y != 0) + (map->row[i].z != 0) != 1)
            return false;
    return true;
}

static void add_point(rp_box *bounds, const rp_instance *instance, rp_vec point) {
    *bounds = rp_box_grow(*bounds, rp_transform_point(&instance->transform, point));
}

/* Adds a triangle, a segment or a point, unless it is skipped. */
static void add_row(rp_box *bounds, const rp_instance *instance, size_t row) {
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    if (mesh->point_line_count ? rp_box_is_empty(rp_point_line_box(mesh, snapshot, row))
                               : rp_is_skipped(snapshot, row))
        return;
    uint32_t vertices[3];
    const int count = rp_vertices_of(mesh, row, vertices);
    for (int i = 0; i < count; i++)
        add_point(bounds, instance, rp_vertex_at(snapshot, vertices[i]));
}

/* Adds the triangles under a child of the mesh's BVH, skipping the boxes that lie inside the bounds already.
 */
static void add_subtree(rp_box *bounds, const rp_instance *instance, uint32_t child) {
    const rp_bvh *bvh = instance->mesh_ref->snapshot->bvh;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        if (child & RP_BVH_LEAF) {
            const uint32_t row = rp_leaf_at(bvh, child ^ RP_BVH_LEAF)->rows[slot];
            if (row != RP_NONE)
                add_row(bounds, instance, row);
            continue;
        }
        const rp_box local = rp_child_box(&bvh->nodes[child], slot);
        if (rp_box_is_empty(local))
            continue;
        const rp_box box = rp_transform_box(&instance->transform, rp_box_from_local(&bvh->frame, local));
        if (!rp_box_contains(*bounds, box))
            add_subtree(bounds, instance, bvh->nodes[child].children[slot]);
    }
}

static rp_status add_instance(rp_box *bounds, const rp_instance *instance) {
    const rp_mesh *mesh = instance->mesh_ref->mesh;
    rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    if (keeps_axes(&instance->transform.linear)) {
        const rp_box own = rp_box_join(snapshot->tight, snapshot->point_line_box);
        add_point(bounds, instance, own.lo);
        add_point(bounds, instance, own.hi);
        return RP_OK;
    }
    if (mesh->triangle_count && (snapshot->has_bvh || instance->mesh_ref->instance_count >= MANY_INSTANCES)) {
        RP_TRY(rp_update_bvh(snapshot));
        add_subtree(bounds, instance, 0);
        return rp_poll();
    }
    for (size_t row = 0; row < mesh->triangle_count + mesh->point_line_count; row++) {
        add_row(bounds, instance, row);
        if (row % ROWS_PER_POLL == 0)
            RP_TRY(rp_poll());
    }
    return RP_OK;
}

static rp_status build_bounds(void *data) {
    rp_scene *scene = data;
    rp_box bounds = rp_empty_box();
    for (size_t i = 0; i < scene->instances.count; i++) {
        const rp_instance *instance = rp_instance_at(scene, i);
        const rp_box box = rp_is_shown(instance) ? instance->box : rp_shown_point_line_box(instance);
        if (!rp_box_contains(bounds, box))
            RP_TRY(add_instance(&bounds, instance));
    }
    scene->bounds = bounds;
    return RP_OK;
}

static rp_status read_bounds(rp_scene *scene, void *box) {
    RP_TRY(rp_build_once(&scene->build_lock, &scene->bounds_version, scene->version, build_bounds, scene));
    rp_box_store(box, scene->bounds);
    return RP_OK;
}

rp_status rp_scene_bounds(rp_scene *scene, double box[6]) {
    return rp_with_scene(scene, read_bounds, box);
}
