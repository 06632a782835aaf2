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

typedef struct bounding {
    const rp_clipping *clipping;
    const rp_instance *instance; /* the one that is being added */
    rp_box bounds;
} bounding;

static void add_point(bounding *work, rp_vec point) {
    work->bounds = rp_box_grow(work->bounds, rp_transform_point(&work->instance->transform, point));
}

static void add_triangle(bounding *work, size_t row) {
    const rp_snapshot *snapshot = work->instance->mesh_ref->snapshot;
    if (rp_is_skipped(snapshot, row))
        return;
    const rp_triangle triangle = rp_triangle_at(snapshot, row);
    rp_polygon kept;
    rp_clip_triangle(work->clipping, &work->instance->transform, &triangle, &kept);
    for (int i = 0; i < kept.count; i++)
        add_point(work, kept.corners[i]);
}

static void add_point_or_segment(bounding *work, size_t row) {
    const rp_snapshot *snapshot = work->instance->mesh_ref->snapshot;
    if (rp_box_is_empty(rp_point_line_box(snapshot->mesh, snapshot, row)))
        return;
    uint32_t ends[2];
    rp_point_line_ends(snapshot->mesh, row, ends);
    const rp_vec a = rp_vertex_at(snapshot, ends[0]), b = rp_vertex_at(snapshot, ends[1]);
    double range[2] = {0, 1};
    if (!rp_keeps_segment(work->clipping, &work->instance->transform, a, b, range))
        return;
    add_point(work, rp_lerp(a, b, range[0]));
    add_point(work, rp_lerp(a, b, range[1]));
}

static void add_leaf(bounding *work, const rp_triangle_leaf *leaf) {
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        if (leaf->rows[slot] != RP_NONE)
            add_triangle(work, leaf->rows[slot]);
}

/* Adds the triangles under a node of the mesh's BVH, skipping the boxes that cannot grow the bounds. */
static void add_node(bounding *work, const rp_bvh *bvh, const rp_bvh_node *node) {
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const rp_box local = rp_child_box(node, slot);
        if (rp_box_is_empty(local))
            continue;
        const rp_box box =
            rp_transform_box(&work->instance->transform, rp_box_from_local(&bvh->frame, local));
        if (rp_box_contains(work->bounds, box) || !rp_may_keep_box(work->clipping, box))
            continue;
        const uint32_t child = node->children[slot];
        if (child & RP_BVH_LEAF)
            add_leaf(work, rp_leaf_at(bvh, child ^ RP_BVH_LEAF));
        else
            add_node(work, bvh, &bvh->nodes[child]);
    }
}

static rp_status add_instance(bounding *work) {
    const rp_mesh_ref *mesh_ref = work->instance->mesh_ref;
    const rp_mesh *mesh = mesh_ref->mesh;
    rp_snapshot *snapshot = mesh_ref->snapshot;
    if (!work->clipping->count && keeps_axes(&work->instance->transform.linear)) {
        const rp_box own = rp_box_join(snapshot->tight, snapshot->point_line_box);
        add_point(work, own.lo);
        add_point(work, own.hi);
        return RP_OK;
    }
    if (mesh->triangle_count && (snapshot->has_bvh || mesh_ref->instance_count >= MANY_INSTANCES)) {
        RP_TRY(rp_update_bvh(snapshot));
        add_node(work, snapshot->bvh, snapshot->bvh->nodes);
        return rp_poll();
    }
    for (size_t row = 0; row < mesh->triangle_count + mesh->point_line_count; row++) {
        if (mesh->triangle_count)
            add_triangle(work, row);
        else
            add_point_or_segment(work, row);
        if (row % ROWS_PER_POLL == 0)
            RP_TRY(rp_poll());
    }
    return RP_OK;
}

static rp_status build_bounds(void *data) {
    rp_scene *scene = data;
    bounding work = {.clipping = &scene->clipping, .bounds = rp_empty_box()};
    for (size_t i = 0; i < scene->instances.count; i++) {
        work.instance = rp_instance_at(scene, i);
        const rp_box box = rp_is_shown(scene, work.instance) ? work.instance->box
                                                             : rp_shown_point_line_box(scene, work.instance);
        if (!rp_box_contains(work.bounds, box))
            RP_TRY(add_instance(&work));
    }
    scene->bounds = work.bounds;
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
