/* Gives layouts their boxes, and keeps the trees of shapes and scenes up to date. */
#include "base/memory.h"
#include "base/system.h"
#include "scene/scene.h"

enum { CACHE_LINE = 64, NODES_PER_TASK = 256, ITEMS_PER_TASK = 1 << 14 };

/* A refitted tree whose cost has grown by this factor is built anew. */
static const double REBUILD_COST_RATIO = 2;

/* The triangles of a shape, or else the objects of a scene. */
typedef struct source {
    const rp_mesh *mesh;
    const rp_snapshot *snapshot;
    const rp_instance *instances;
    size_t count;
    rp_local_frame frame;

    rp_bvh_primitive *items;
    const rp_bvh_topology *topology;
    rp_bvh *bvh;
} source;

static rp_box box_of(const source *from, size_t index) {
    if (!from->mesh)
        return rp_is_shown(&from->instances[index]) ? from->instances[index].box : rp_empty_box();
    const rp_triangle triangle = rp_triangle_at(from->mesh, from->snapshot->vertices, index);
    return rp_triangle_box(&triangle);
}

static rp_status list_items(void *data, size_t task) {
    const source *from = data;
    for (size_t i = task * ITEMS_PER_TASK; i < rp_min_size((task + 1) * ITEMS_PER_TASK, from->count); i++) {
        const rp_box box = box_of(from, i);
        from->items[i] = (rp_bvh_primitive){.id = (uint32_t)i};
        if (!rp_box_is_empty(box)) /* a hidden object keeps a place, for when it is shown */
            rp_box_to_local(&from->frame, box, from->items[i].lo, from->items[i].hi);
    }
    return RP_OK;
}

static rp_box fill_leaf(const source *from, size_t index) {
    rp_triangle_leaf *leaf = &from->bvh->leaves[index];
    rp_box box = rp_empty_box();
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const uint32_t row = leaf->rows[slot] = from->topology->leaves[index].members[slot];
        rp_vec corner = {0}, edge1 = {0}, edge2 = {0};
        if (row != RP_NONE) {
            const rp_triangle triangle = rp_triangle_at(from->mesh, from->snapshot->vertices, row);
            box = rp_box_join(box, rp_triangle_box(&triangle));
            corner = rp_to_local(&from->frame, triangle.a);
            edge1 = rp_scale(rp_sub(triangle.b, triangle.a), from->frame.scale);
            edge2 = rp_scale(rp_sub(triangle.c, triangle.a), from->frame.scale);
        }
        for (int axis = 0; axis < 3; axis++) {
            leaf->corner[axis][slot] = (float)rp_axis(corner, axis);
            leaf->edge1[axis][slot] = (float)rp_axis(edge1, axis);
            leaf->edge2[axis][slot] = (float)rp_axis(edge2, axis);
        }
    }
    return box;
}

static rp_status refit_leaves(void *data, size_t task) {
    const source *from = data;
    for (size_t i = task * NODES_PER_TASK;
         i < rp_min_size((task + 1) * NODES_PER_TASK, from->topology->node_count); i++) {
        rp_bvh_node *node = &from->bvh->nodes[i];
        for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
            const uint32_t child = node->children[slot] = from->topology->nodes[i].members[slot];
            float lo[3] = {INFINITY, INFINITY, INFINITY}, hi[3] = {-INFINITY, -INFINITY, -INFINITY};
            if (child != RP_NONE && child & RP_BVH_LEAF) {
                const rp_box box =
                    from->mesh ? fill_leaf(from, child ^ RP_BVH_LEAF) : box_of(from, child ^ RP_BVH_LEAF);
                if (!rp_box_is_empty(box))
                    rp_box_to_local(&from->frame, box, lo, hi);
            }
            for (size_t axis = 0; axis < 3; axis++)
                node->planes[2 * axis][slot] = lo[axis], node->planes[2 * axis + 1][slot] = hi[axis];
        }
    }
    return RP_OK;
}

/* Writes the box around a node's children to every `stride`th float, and returns half its area. */
static double enclose(const rp_bvh_node *node, float *planes, size_t stride) {
    double sides[3];
    for (size_t axis = 0; axis < 3; axis++) {
        float lo = INFINITY, hi = -INFINITY;
        for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
            lo = rp_minf(lo, node->planes[2 * axis][slot]);
            hi = rp_maxf(hi, node->planes[2 * axis + 1][slot]);
        }
        planes[2 * axis * stride] = lo;
        planes[(2 * axis + 1) * stride] = hi;
        sides[axis] = rp_maxf(hi - lo, 0);
    }
    return sides[0] * sides[1] + sides[1] * sides[2] + sides[2] * sides[0];
}

/* `cost` is how many nodes a random ray through the root is expected to visit. */
static rp_status refit(source *from, const rp_bvh_topology *topology, double *cost) {
    rp_bvh_free(from->bvh);
    rp_bvh *bvh = from->bvh = rp_alloc_zeroed(1, sizeof *bvh);
    if (!bvh)
        return RP_ERROR_MEMORY;
    bvh->block = rp_alloc(topology->node_count * sizeof(rp_bvh_node) +
                              topology->leaf_count * sizeof(rp_triangle_leaf) + CACHE_LINE,
                          1);
    if (!bvh->block)
        return RP_ERROR_MEMORY;
    bvh->nodes = (rp_bvh_node *)((char *)bvh->block + -(uintptr_t)bvh->block % CACHE_LINE);
    bvh->leaves = (rp_triangle_leaf *)(bvh->nodes + topology->node_count);
    bvh->node_count = topology->node_count;
    bvh->frame = from->frame;
    from->topology = topology;
    RP_TRY(rp_parallel(rp_divide_up(topology->node_count, NODES_PER_TASK), from->mesh ? 2 : 16, refit_leaves,
                       from));

    double areas = 0;
    for (size_t i = topology->node_count; i-- > 0;) {
        rp_bvh_node *node = &bvh->nodes[i];
        for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
            if (!(node->children[slot] & RP_BVH_LEAF))
                areas +=
                    enclose(&bvh->nodes[node->children[slot]], (float *)node->planes + slot, RP_BVH_WIDTH);
    }
    float root[6];
    *cost = 1 + areas / rp_max(enclose(bvh->nodes, root, 1), 1e-60);
    return RP_OK;
}

static rp_status build(source *from, rp_bvh_topology **topology) {
    from->items = rp_alloc(from->count, sizeof(rp_bvh_primitive));
    if (!from->items)
        return RP_ERROR_MEMORY;
    rp_status status = rp_parallel(rp_divide_up(from->count, ITEMS_PER_TASK), 2, list_items, from);
    if (status == RP_OK)
        status = rp_bvh_topology_build(from->items, from->count, from->mesh ? RP_BVH_WIDTH : 1, topology);
    rp_free(from->items);
    return status == RP_OK ? refit(from, *topology, &(*topology)->cost) : status;
}

/* Makes from->tree by refitting *layout if that is good enough, and else replaces *layout too. */
static rp_status refresh(source *from, rp_bvh_topology **topology) {
    double cost = 0;
    rp_status status = *topology ? refit(from, *topology, &cost) : RP_OK;
    if (status == RP_OK && (!*topology || cost > REBUILD_COST_RATIO * (*topology)->cost)) {
        rp_bvh_free(from->bvh);
        from->bvh = NULL;
        rp_bvh_topology *spare = NULL;
        status = build(from, &spare);
        if (status == RP_OK) {
            rp_monitor_enter(); /* a fork sees one layout or the other */
            rp_bvh_topology *old = *topology;
            *topology = spare;
            rp_monitor_leave();
            spare = old;
        }
        rp_bvh_topology_free(spare);
    }
    if (status != RP_OK) {
        rp_bvh_free(from->bvh);
        from->bvh = NULL;
    }
    return status;
}

rp_status rp_mesh_update_bvh(rp_mesh *mesh, rp_snapshot *snapshot) {
    if (snapshot->bvh)
        return RP_OK;
    RP_TRY(rp_lock_acquire(&mesh->build_lock));
    rp_status status = RP_OK;
    if (!snapshot->bvh) {
        source from = {
            .mesh = mesh, .snapshot = snapshot, .count = mesh->triangle_count, .frame = snapshot->frame};
        status = refresh(&from, &mesh->topology);
        snapshot->bvh = from.bvh;
    }
    rp_lock_release(&mesh->build_lock);
    return status;
}

static rp_status update_bottom_level(void *data, size_t index) {
    const rp_mesh_ref *mesh_ref = ((rp_mesh_ref **)data)[index];
    return rp_mesh_update_bvh(mesh_ref->mesh, mesh_ref->snapshot);
}

/* Large meshes take all threads in turn; small ones are shared out among them. */
static rp_status update_bottom_levels(const rp_scene *scene) {
    rp_mesh_ref **mesh_refs = scene->mesh_refs.items,
                **small = rp_alloc(scene->mesh_refs.count, sizeof(rp_mesh_ref *));
    if (!small)
        return RP_ERROR_MEMORY;
    size_t count = 0;
    rp_status status = RP_OK;
    for (size_t i = 0; status == RP_OK && i < scene->mesh_refs.count; i++) {
        if (mesh_refs[i]->mesh->triangle_count > ITEMS_PER_TASK)
            status = update_bottom_level(mesh_refs, i);
        else if (!mesh_refs[i]->snapshot->bvh)
            small[count++] = mesh_refs[i];
    }
    if (status == RP_OK)
        status = rp_parallel(count, 2, update_bottom_level, small);
    rp_free(small);
    return status;
}

static rp_box bulk_of(const rp_scene *scene) {
    const size_t wanted = rp_min_size(scene->instances.count, RP_QUARTILE_SAMPLES);
    rp_box samples[RP_QUARTILE_SAMPLES];
    size_t count = 0;
    for (size_t i = 0; i < wanted; i++) {
        const rp_instance *instance =
            rp_instance_at(scene, (2 * i + 1) * scene->instances.count / (2 * wanted));
        if (rp_is_shown(instance))
            samples[count++] = instance->box;
    }
    return rp_quartile_box(samples, count);
}

rp_status rp_scene_update_bvhs(rp_scene *scene) {
    if (scene->bvh && scene->bvh_version == scene->version)
        return RP_OK;
    RP_TRY(update_bottom_levels(scene));
    source from = {.instances = scene->instances.items,
                   .count = scene->instances.count,
                   .frame = rp_local_frame_around(scene->box, bulk_of(scene))};
    RP_TRY(refresh(&from, &scene->topology));
    rp_defer_fork();
    rp_bvh_free(scene->bvh);
    scene->bvh = from.bvh;
    scene->bvh_version = scene->version;
    rp_allow_fork();
    return RP_OK;
}

void rp_bvh_free(rp_bvh *bvh) {
    if (!bvh)
        return;
    rp_free(bvh->block);
    rp_free(bvh);
}
