#include "bvh/refit.h"

#include "base/memory.h"
#include "base/system.h"
#include "base/threads.h"
#include "bvh/topology.h"

enum { CACHE_LINE = 64, NODES_PER_TASK = 256, PRIMITIVES_PER_TASK = 1 << 14, LEAVES_AHEAD = 8 };

/* A topology is built anew once refitting has doubled its cost. One vast primitive, such as a floor, makes
 * all other nodes count for nothing in that. So it is also built anew when its typical node has eight times
 * the area. */
static bool is_spoiled(rp_bvh_quality now, rp_bvh_quality built) {
    return now.cost > 2 * built.cost || now.log_area > built.log_area + 3;
}

typedef struct refitting {
    const rp_bvh_source *source;
    const rp_bvh_topology *topology;
    rp_bvh *bvh;
} refitting;

static rp_box box_of_leaf(const refitting *work, uint32_t leaf) {
    const rp_bvh_source *source = work->source;
    if (!source->fill_leaf)
        return source->box_of(source->data, leaf);
    RP_ASSERT(leaf < work->topology->leaf_count);
    const rp_bvh_slots *leaves = work->topology->leaves;
    /* Leaves are filled in nearly the order of their numbers. */
    if (source->prefetch && leaf + 2 * LEAVES_AHEAD < work->topology->leaf_count)
        source->prefetch(source->data, &leaves[leaf + LEAVES_AHEAD], &leaves[leaf + 2 * LEAVES_AHEAD]);
    return source->fill_leaf(source->data, &leaves[leaf],
                             (char *)work->bvh->leaves + leaf * source->leaf_bytes);
}

/* Gives some nodes their children, and the boxes of those that are leaves. The other boxes are left empty. */
static rp_status refit_leaves(void *data, size_t task) {
    const refitting *work = data;
    const size_t end = rp_min_size((task + 1) * NODES_PER_TASK, work->topology->node_count);
    for (size_t i = task * NODES_PER_TASK; i < end; i++) {
        rp_bvh_node *node = &work->bvh->nodes[i];
        for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
            const uint32_t child = node->children[slot] = work->topology->nodes[i].members[slot];
            float lo[3] = {INFINITY, INFINITY, INFINITY}, hi[3] = {-INFINITY, -INFINITY, -INFINITY};
            if (child != RP_NONE && child & RP_BVH_LEAF) {
                const rp_box box = box_of_leaf(work, child ^ RP_BVH_LEAF);
                if (!rp_box_is_empty(box))
                    rp_box_to_local(&work->source->frame, box, lo, hi);
            }
            for (size_t axis = 0; axis < 3; axis++) {
                node->planes[2 * axis][slot] = lo[axis];
                node->planes[2 * axis + 1][slot] = hi[axis];
            }
        }
    }
    return RP_OK;
}

/* Gives the inner children their boxes, bottom up. A random ray through the root visits each with the
 * probability of that node's surface area over the root's. */
static rp_bvh_quality refit_nodes(rp_bvh *bvh) {
    double areas = 0, logs = 0, counted = 0;
    for (size_t i = bvh->node_count; i-- > 0;) {
        rp_bvh_node *node = &bvh->nodes[i];
        for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
            const uint32_t child = node->children[slot];
            if (child & RP_BVH_LEAF)
                continue;
            RP_ASSERT(child > i && child < bvh->node_count);
            const double area =
                rp_enclose_children(&bvh->nodes[child], (float *)node->planes + slot, RP_BVH_WIDTH);
            areas += area;
            /* A float's bits are its logarithm, to within a tenth, and but for an offset. */
            logs += area > 0 ? 0x1p-23 * rp_float_bits((float)area) : 0;
            counted += area > 0;
        }
    }
    float root[6];
    return (rp_bvh_quality){
        1 + areas / rp_max(rp_enclose_children(bvh->nodes, root, 1), 1e-60), /* the root may have no area */
        counted > 0 ? logs / counted - 2 * log2(bvh->frame.scale) : -INFINITY};
}

/* The caller frees *bvh, also if this fails. */
static rp_status refit(const rp_bvh_source *source, const rp_bvh_topology *topology, rp_bvh **bvh,
                       rp_bvh_quality *quality) {
    rp_bvh *made = *bvh = rp_alloc_zeroed(1, sizeof *made);
    if (!made)
        return RP_ERROR_MEMORY;
    made->memory = rp_alloc(topology->node_count * sizeof(rp_bvh_node) +
                                topology->leaf_count * source->leaf_bytes + CACHE_LINE,
                            1);
    if (!made->memory)
        return RP_ERROR_MEMORY;
    made->nodes = (rp_bvh_node *)((char *)made->memory + -(uintptr_t)made->memory % CACHE_LINE);
    made->leaves = made->nodes + topology->node_count;
    made->node_count = topology->node_count;
    made->frame = source->frame;
    /* The fewest tasks that justify a thread: 2 if leaves have eight primitives, and 16 if they have one. */
    RP_TRY(rp_parallel(rp_divide_up(topology->node_count, NODES_PER_TASK), source->fill_leaf ? 2 : 16,
                       refit_leaves, &(refitting){source, topology, made}));
    *quality = refit_nodes(made);
    return RP_OK;
}

typedef struct listing {
    const rp_bvh_source *source;
    rp_bvh_primitive *primitives;
} listing;

static rp_status list_primitives(void *data, size_t task) {
    const listing *work = data;
    const rp_bvh_source *source = work->source;
    const size_t first = task * PRIMITIVES_PER_TASK;
    const size_t end = rp_min_size(first + PRIMITIVES_PER_TASK, source->count);
    if (source->list)
        source->list(source->data, first, end, work->primitives);
    else
        for (size_t i = first; i < end; i++)
            rp_set_primitive(&work->primitives[i], (uint32_t)i, &source->frame,
                             source->box_of(source->data, i));
    return RP_OK;
}

static rp_status build(const rp_bvh_source *source, rp_bvh_topology **topology) {
    listing work = {source, rp_alloc(source->count, sizeof(rp_bvh_primitive))};
    if (!work.primitives)
        return RP_ERROR_MEMORY;
    const rp_status status =
        rp_parallel(rp_divide_up(source->count, PRIMITIVES_PER_TASK), 2, list_primitives, &work);
    if (status == RP_OK)
        return rp_bvh_topology_build(work.primitives, source->count, source->fill_leaf ? RP_BVH_WIDTH : 1,
                                     topology);
    rp_free(work.primitives);
    return status;
}

static rp_status rebuild(const rp_bvh_source *source, rp_bvh_topology **topology, rp_bvh **bvh) {
    rp_bvh_topology *built = NULL;
    RP_TRY(build(source, &built));
    const rp_status status = refit(source, built, bvh, &built->first_quality);
    rp_bvh_topology *unused = status == RP_OK ? *topology : built;
    if (status == RP_OK) {
        rp_monitor_enter(); /* so that a forked child has one topology or the other */
        *topology = built;
        rp_monitor_leave();
    }
    rp_bvh_topology_free(unused);
    return status;
}

rp_status rp_bvh_create(const rp_bvh_source *source, rp_bvh_topology **topology, rp_bvh **bvh) {
    rp_bvh *made = NULL;
    rp_bvh_quality quality = {0};
    rp_status status = *topology ? refit(source, *topology, &made, &quality) : RP_OK;
    if (status == RP_OK && (!*topology || is_spoiled(quality, (*topology)->first_quality))) {
        rp_bvh_free(made);
        made = NULL;
        status = rebuild(source, topology, &made);
    }
    if (status == RP_OK)
        *bvh = made;
    else
        rp_bvh_free(made);
    return status;
}

void rp_bvh_free(rp_bvh *bvh) {
    if (!bvh)
        return;
    rp_free(bvh->memory);
    rp_free(bvh);
}
