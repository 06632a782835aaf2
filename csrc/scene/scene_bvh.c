/* Gives layouts their boxes, and keeps the trees of shapes and scenes up to date. */
#include "base/memory.h"
#include "base/system.h"
#include "scene/scene.h"

enum { CACHE_LINE = 64, NODES_PER_TASK = 256, ITEMS_PER_TASK = 1 << 14 };

/* A refitted tree whose cost has grown by this factor is built anew. */
static const double WORN_OUT = 2;

/* The triangles of a shape, or else the objects of a scene. */
typedef struct source {
    const rp_mesh *mesh;
    const rp_shape *shape;
    const rp_object *objects;
    size_t count;
    rp_frame frame;

    rp_item *items;
    const rp_layout *layout;
    rp_tree *tree;
} source;

static rp_box box_of(const source *from, size_t index) {
    if (!from->mesh)
        return rp_is_shown(&from->objects[index]) ? from->objects[index].box : rp_empty_box();
    const rp_triangle triangle = rp_triangle_at(from->mesh, from->shape->vertices, index);
    return rp_triangle_box(&triangle);
}

static rp_status list_items(void *data, size_t task) {
    const source *from = data;
    for (size_t i = task * ITEMS_PER_TASK; i < rp_min_size((task + 1) * ITEMS_PER_TASK, from->count); i++) {
        const rp_box box = box_of(from, i);
        from->items[i] = (rp_item){.id = (uint32_t)i};
        if (!rp_box_is_empty(box)) /* a hidden object keeps a place, for when it is shown */
            rp_box_to_frame(&from->frame, box, from->items[i].lo, from->items[i].hi);
    }
    return RP_OK;
}

static rp_box fill_leaf(const source *from, size_t index) {
    rp_leaf *leaf = &from->tree->leaves[index];
    rp_box box = rp_empty_box();
    for (int slot = 0; slot < RP_WIDTH; slot++) {
        const uint32_t row = leaf->rows[slot] = from->layout->leaves[index].members[slot];
        rp_vec corner = {0}, edge1 = {0}, edge2 = {0};
        if (row != RP_NONE) {
            const rp_triangle triangle = rp_triangle_at(from->mesh, from->shape->vertices, row);
            box = rp_box_join(box, rp_triangle_box(&triangle));
            corner = rp_to_frame(&from->frame, triangle.a);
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

static rp_status fit_leaves(void *data, size_t task) {
    const source *from = data;
    for (size_t i = task * NODES_PER_TASK;
         i < rp_min_size((task + 1) * NODES_PER_TASK, from->layout->node_count); i++) {
        rp_node *node = &from->tree->nodes[i];
        for (int slot = 0; slot < RP_WIDTH; slot++) {
            const uint32_t child = node->children[slot] = from->layout->nodes[i].members[slot];
            float lo[3] = {INFINITY, INFINITY, INFINITY}, hi[3] = {-INFINITY, -INFINITY, -INFINITY};
            if (child != RP_NONE && child & RP_LEAF) {
                const rp_box box =
                    from->mesh ? fill_leaf(from, child ^ RP_LEAF) : box_of(from, child ^ RP_LEAF);
                if (!rp_box_is_empty(box))
                    rp_box_to_frame(&from->frame, box, lo, hi);
            }
            for (size_t axis = 0; axis < 3; axis++)
                node->planes[2 * axis][slot] = lo[axis], node->planes[2 * axis + 1][slot] = hi[axis];
        }
    }
    return RP_OK;
}

/* Writes the box around a node's children to every `stride`th float, and returns half its area. */
static double enclose(const rp_node *node, float *planes, size_t stride) {
    double sides[3];
    for (size_t axis = 0; axis < 3; axis++) {
        float lo = INFINITY, hi = -INFINITY;
        for (int slot = 0; slot < RP_WIDTH; slot++) {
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
static rp_status fit(source *from, const rp_layout *layout, double *cost) {
    rp_tree_free(from->tree);
    rp_tree *tree = from->tree = rp_alloc_zeroed(1, sizeof *tree);
    if (!tree)
        return RP_ERROR_MEMORY;
    tree->block =
        rp_alloc(layout->node_count * sizeof(rp_node) + layout->leaf_count * sizeof(rp_leaf) + CACHE_LINE, 1);
    if (!tree->block)
        return RP_ERROR_MEMORY;
    tree->nodes = (rp_node *)((char *)tree->block + -(uintptr_t)tree->block % CACHE_LINE);
    tree->leaves = (rp_leaf *)(tree->nodes + layout->node_count);
    tree->node_count = layout->node_count;
    tree->frame = from->frame;
    from->layout = layout;
    RP_TRY(
        rp_parallel(rp_divide_up(layout->node_count, NODES_PER_TASK), from->mesh ? 2 : 16, fit_leaves, from));

    double areas = 0;
    for (size_t i = layout->node_count; i-- > 0;) {
        rp_node *node = &tree->nodes[i];
        for (int slot = 0; slot < RP_WIDTH; slot++)
            if (!(node->children[slot] & RP_LEAF))
                areas += enclose(&tree->nodes[node->children[slot]], (float *)node->planes + slot, RP_WIDTH);
    }
    float root[6];
    *cost = 1 + areas / rp_max(enclose(tree->nodes, root, 1), 1e-60);
    return RP_OK;
}

static rp_status build(source *from, rp_layout **layout) {
    from->items = rp_alloc(from->count, sizeof(rp_item));
    if (!from->items)
        return RP_ERROR_MEMORY;
    rp_status status = rp_parallel(rp_divide_up(from->count, ITEMS_PER_TASK), 2, list_items, from);
    if (status == RP_OK)
        status = rp_layout_build(from->items, from->count, from->mesh ? RP_WIDTH : 1, layout);
    rp_free(from->items);
    return status == RP_OK ? fit(from, *layout, &(*layout)->cost) : status;
}

/* Makes from->tree by refitting *layout if that is good enough, and else replaces *layout too. */
static rp_status refresh(source *from, rp_layout **layout) {
    double cost = 0;
    rp_status status = *layout ? fit(from, *layout, &cost) : RP_OK;
    if (status == RP_OK && (!*layout || cost > WORN_OUT * (*layout)->cost)) {
        rp_tree_free(from->tree);
        from->tree = NULL;
        rp_layout *spare = NULL;
        status = build(from, &spare);
        if (status == RP_OK) {
            rp_monitor_enter(); /* a fork sees one layout or the other */
            rp_layout *old = *layout;
            *layout = spare;
            rp_monitor_leave();
            spare = old;
        }
        rp_layout_free(spare);
    }
    if (status != RP_OK) {
        rp_tree_free(from->tree);
        from->tree = NULL;
    }
    return status;
}

rp_status rp_shape_tree(rp_mesh *mesh, rp_shape *shape) {
    if (shape->tree)
        return RP_OK;
    RP_TRY(rp_lock_acquire(&mesh->build_lock));
    rp_status status = RP_OK;
    if (!shape->tree) {
        source from = {.mesh = mesh, .shape = shape, .count = mesh->triangle_count, .frame = shape->frame};
        status = refresh(&from, &mesh->layout);
        shape->tree = from.tree;
    }
    rp_lock_release(&mesh->build_lock);
    return status;
}

static rp_status grow_shape_tree(void *data, size_t index) {
    const rp_holding *holding = ((rp_holding **)data)[index];
    return rp_shape_tree(holding->mesh, holding->shape);
}

/* Large meshes take all threads in turn; small ones are shared out among them. */
static rp_status grow_shape_trees(const rp_scene *scene) {
    rp_holding **holdings = scene->holdings.items,
               **small = rp_alloc(scene->holdings.count, sizeof(rp_holding *));
    if (!small)
        return RP_ERROR_MEMORY;
    size_t count = 0;
    rp_status status = RP_OK;
    for (size_t i = 0; status == RP_OK && i < scene->holdings.count; i++) {
        if (holdings[i]->mesh->triangle_count > ITEMS_PER_TASK)
            status = grow_shape_tree(holdings, i);
        else if (!holdings[i]->shape->tree)
            small[count++] = holdings[i];
    }
    if (status == RP_OK)
        status = rp_parallel(count, 2, grow_shape_tree, small);
    rp_free(small);
    return status;
}

static rp_box bulk_of(const rp_scene *scene) {
    const size_t wanted = rp_min_size(scene->objects.count, RP_BULK_SAMPLES);
    rp_box samples[RP_BULK_SAMPLES];
    size_t count = 0;
    for (size_t i = 0; i < wanted; i++) {
        const rp_object *object = rp_object_at(scene, (2 * i + 1) * scene->objects.count / (2 * wanted));
        if (rp_is_shown(object))
            samples[count++] = object->box;
    }
    return rp_bulk_of(samples, count);
}

rp_status rp_scene_trees(rp_scene *scene) {
    if (scene->tree && scene->tree_version == scene->version)
        return RP_OK;
    RP_TRY(grow_shape_trees(scene));
    source from = {.objects = scene->objects.items,
                   .count = scene->objects.count,
                   .frame = rp_frame_around(scene->box, bulk_of(scene))};
    RP_TRY(refresh(&from, &scene->layout));
    rp_defer_fork();
    rp_tree_free(scene->tree);
    scene->tree = from.tree;
    scene->tree_version = scene->version;
    rp_allow_fork();
    return RP_OK;
}

void rp_tree_free(rp_tree *tree) {
    if (!tree)
        return;
    rp_free(tree->block);
    rp_free(tree);
}
