/* Builds top down by the surface area heuristic (SAH) with bins, after Wald, "On fast Construction of
 * SAH-based Bounding Volume Hierarchies" (2007). A node starts with one child, and splits its largest until
 * it has eight.
 *
 * Threads build separate subtrees as lists of draft nodes. A last pass numbers all nodes depth first, so the
 * result does not depend on the number of threads. */
#include "bvh/topology.h"

#include "base/memory.h"
#include "base/threads.h"

enum {
    BINS = 16,
    /* The SAH may peel off a few items at a time, without limit. From this depth on, nodes cut their items
     * into eighths instead, which ends within 11 levels since 8^11 > 2^31. */
    SAH_DEPTH = RP_BVH_MAX_DEPTH - 12,
    SMALL = 1 << 13, /* one task builds the whole subtree of this many items or fewer */
    MIN_SAMPLES = 32
};

typedef rp_bvh_primitive bounds; /* its fourth floats mean nothing */

/* Consecutive items, and half the surface area of their box. */
typedef struct range {
    uint32_t first, count;
    float area;
} range;

/* A node whose children are not numbered yet. */
typedef struct draft {
    range children[RP_BVH_WIDTH];
    int count;
} draft;

typedef struct subtree {
    range items;
    int depth;
    rp_list drafts;  /* depth first. A subtree of more than SMALL items has only its root here */
    size_t children; /* for such a subtree: the index of its first child subtree */
} subtree;

typedef struct builder {
    rp_bvh_primitive *items;
    uint32_t *ids; /* take the place of the items, once those are in their final order */
    uint32_t leaf_size;
    rp_list subtrees;
    size_t round; /* the first subtree of this round */
    rp_bvh_topology *topology;
} builder;

static const bounds EMPTY = {{INFINITY, INFINITY, INFINITY, 0}, {-INFINITY, -INFINITY, -INFINITY, 0}};

RP_INLINE void join(bounds *restrict box, const bounds *restrict other) {
    RP_NO_UNROLL
    for (int i = 0; i < 4; i++) {
        box->lo[i] = rp_minf(box->lo[i], other->lo[i]);
        box->hi[i] = rp_maxf(box->hi[i], other->hi[i]);
    }
}

RP_INLINE float area_of(const bounds *box) {
    const float x = box->hi[0] - box->lo[0], y = box->hi[1] - box->lo[1], z = box->hi[2] - box->lo[2];
    return x * y + y * z + z * x;
}

/* The items' boxes and counts in equal bins along each axis. Items are binned by lo + hi: twice their centre.
 */
typedef struct binning {
    float start[4], scale[4];
    int count;
    uint32_t binned; /* how many items they hold: all, or a sample */
    bounds boxes[3][BINS];
    uint32_t sizes[3][BINS];
} binning;

RP_INLINE float place_of(const binning *bins, const rp_bvh_primitive *item, int axis) {
    return (item->lo[axis] + item->hi[axis] - bins->start[axis]) * bins->scale[axis];
}

RP_INLINE void grow_centres(bounds *restrict centres, const bounds *restrict item) {
    RP_NO_UNROLL
    for (int i = 0; i < 4; i++) {
        centres->lo[i] = rp_minf(centres->lo[i], item->lo[i] + item->hi[i]);
        centres->hi[i] = rp_maxf(centres->hi[i], item->lo[i] + item->hi[i]);
    }
}

/* Spreads the bins over the items' centres, and returns the items' box. */
static bounds place_bins(binning *bins, const rp_bvh_primitive *items, uint32_t count) {
    bounds centres = EMPTY, all = EMPTY;
    for (uint32_t i = 0; i < count; i++) {
        grow_centres(&centres, &items[i]);
        join(&all, &items[i]);
    }
    bins->count = count < 64 ? BINS / 2 : BINS;
    for (int axis = 0; axis < 4; axis++) {
        const float extent = centres.hi[axis] - centres.lo[axis];
        bins->start[axis] = centres.lo[axis];
        /* The factor 0.999 keeps the last centre inside the last bin. */
        bins->scale[axis] = extent > 1e-30F ? 0.999F * (float)bins->count / extent : 0;
    }
    return all;
}

/* Bins one item of each `step`, and returns the box of those. */
static bounds fill_bins(binning *restrict bins, const rp_bvh_primitive *restrict items, uint32_t count,
                        uint32_t step) {
    for (int axis = 0; axis < 3; axis++)
        for (int bin = 0; bin < bins->count; bin++) {
            bins->boxes[axis][bin] = EMPTY;
            bins->sizes[axis][bin] = 0;
        }
    bins->binned = count / step;
    bounds all = EMPTY;
    for (uint32_t i = 0; i < bins->binned; i++) {
        /* A golden-ratio sequence chooses it, so that the sample does not alias against a regular grid. */
        const bounds box = items[i * step + (uint32_t)((uint64_t)(i * 0x9e3779b9U) * step >> 32)];
        int places[4];
        RP_NO_UNROLL
        for (int axis = 0; axis < 4; axis++)
            places[axis] = (int)place_of(bins, &box, axis);
        for (int axis = 0; axis < 3; axis++) {
            RP_ASSERT(places[axis] >= 0 && places[axis] < bins->count);
            join(&bins->boxes[axis][places[axis]], &box);
            bins->sizes[axis][places[axis]]++;
        }
        join(&all, &box);
    }
    return all;
}

typedef struct split_plane {
    float cost, areas[2];
    int axis, bin; /* `bin` is the first on the far side, or 0 if no plane separates the items */
} split_plane;

/* The plane between bins with the least SAH cost: each side's area times its number of leaves. A leaf's eight
 * slots are tested together however many are used, so items are counted in whole leaves. */
static split_plane cheapest_split(const binning *bins, uint32_t count, uint32_t leaf_size) {
    _Static_assert(RP_BVH_WIDTH == 1 << 3, "the shift divides by the leaf size");
    const int shift = leaf_size == 1 ? 0 : 3;
    split_plane best = {.cost = INFINITY};
    for (int axis = 0; axis < 3; axis++) {
        float far_areas[BINS];
        bounds box = EMPTY;
        for (int bin = bins->count - 1; bin > 0; bin--) {
            join(&box, &bins->boxes[axis][bin]);
            far_areas[bin] = area_of(&box);
        }
        box = EMPTY;
        uint32_t near_count = 0;
        for (int bin = 1; bin < bins->count; bin++) {
            join(&box, &bins->boxes[axis][bin - 1]);
            near_count += bins->sizes[axis][bin - 1];
            if (near_count == 0 || near_count == count)
                continue;
            const float area = area_of(&box);
            const float cost = area * (float)((near_count + leaf_size - 1) >> shift) +
                               far_areas[bin] * (float)((count - near_count + leaf_size - 1) >> shift);
            if (cost < best.cost)
                best = (split_plane){cost, {area, far_areas[bin]}, axis, bin};
        }
    }
    return best;
}

/* Lomuto's partition, with no branch on the items: none could be predicted. */
static uint32_t partition(rp_bvh_primitive *restrict items, uint32_t count, const binning *restrict bins,
                          split_plane at) {
    uint32_t low = 0;
    for (uint32_t i = 0; i < count; i++) {
        const bool near = place_of(bins, &items[i], at.axis) < (float)at.bin;
        const rp_bvh_primitive item = items[i];
        items[i] = items[low];
        items[low] = item;
        low += near;
    }
    return low;
}

/* A sample of many items shows the best plane about as well as all do. All are binned if the sample's box is
 * much smaller than theirs, since it has then missed something large or far off, such as a floor. */
static split_plane choose_plane(binning *bins, const rp_bvh_primitive *items, uint32_t count,
                                uint32_t leaf_size) {
    const bounds all = place_bins(bins, items, count);
    const uint32_t step = count / (MIN_SAMPLES + 4 * (uint32_t)sqrtf((float)count));
    if (step > 1) {
        const bounds sampled = fill_bins(bins, items, count, step);
        const split_plane at = cheapest_split(bins, bins->binned, 1);
        if (at.bin && area_of(&sampled) >= 0.7F * area_of(&all))
            return at;
    }
    fill_bins(bins, items, count, 1);
    return cheapest_split(bins, count, leaf_size);
}

static rp_status split(const builder *work, range whole, int depth, range halves[2]) {
    rp_bvh_primitive *items = work->items + whole.first;
    binning bins;
    RP_TRY(whole.count > SMALL ? rp_poll() : RP_OK);
    split_plane at = depth < SAH_DEPTH ? choose_plane(&bins, items, whole.count, work->leaf_size)
                                       : (split_plane){.bin = 0};
    uint32_t middle;
    if (at.bin) {
        middle = partition(items, whole.count, &bins, at);
    } else { /* split in the middle, at a whole number of leaves */
        middle = (uint32_t)rp_divide_up(whole.count / 2, work->leaf_size) * work->leaf_size;
        at.areas[0] = at.areas[1] = whole.area / 2;
    }
    RP_ASSERT(middle > 0 && middle < whole.count);
    halves[0] = (range){whole.first, middle, at.areas[0]};
    halves[1] = (range){whole.first + middle, whole.count - middle, at.areas[1]};
    return RP_OK;
}

static rp_status draft_node(const builder *work, range items, int depth, draft *node) {
    RP_ASSERT(depth < RP_BVH_MAX_DEPTH);
    *node = (draft){.children = {items}, .count = 1};
    while (node->count < RP_BVH_WIDTH) {
        int largest = -1;
        float most = -1;
        for (int i = 0; i < node->count; i++) {
            const float size = depth < SAH_DEPTH ? node->children[i].area : (float)node->children[i].count;
            if (node->children[i].count > work->leaf_size && size > most) {
                largest = i;
                most = size;
            }
        }
        if (largest < 0)
            break;
        /* The halves stay in adjacent slots, so children that are near in space are near in memory. */
        range *at = &node->children[largest];
        memmove(at + 1, at, (size_t)(node->count++ - largest) * sizeof *at);
        RP_TRY(split(work, at[1], depth, at));
    }
    return RP_OK;
}

/* Drafts the node over `items`, and if they are few, every node below it. */
static rp_status grow(const builder *work, subtree *task, range items, int depth) {
    draft node, *kept = rp_list_append(&task->drafts, 1, sizeof node);
    if (!kept)
        return RP_ERROR_MEMORY;
    RP_TRY(draft_node(work, items, depth, &node));
    *kept = node;
    for (int i = 0; items.count <= SMALL && i < node.count; i++)
        if (node.children[i].count > work->leaf_size)
            RP_TRY(grow(work, task, node.children[i], depth + 1));
    return RP_OK;
}

static rp_status grow_subtree(void *data, size_t index) {
    const builder *work = data;
    subtree *task = (subtree *)work->subtrees.items + work->round + index;
    return grow(work, task, task->items, task->depth);
}

static rp_status queue_subtree(builder *work, range items, int depth) {
    subtree *task = rp_list_append(&work->subtrees, 1, sizeof *task);
    if (!task)
        return RP_ERROR_MEMORY;
    *task = (subtree){.items = items, .depth = depth};
    return RP_OK;
}

/* Builds in rounds. Each runs its subtrees in parallel, then queues the children of the large ones. */
static rp_status grow_all(builder *work, uint32_t count) {
    RP_TRY(queue_subtree(work, (range){0, count, 1}, 0));
    while (work->round < work->subtrees.count) {
        const size_t end = work->subtrees.count;
        RP_TRY(rp_parallel(end - work->round, 1, grow_subtree, work));
        for (; work->round < end; work->round++) {
            subtree *task = (subtree *)work->subtrees.items + work->round;
            const draft *root = task->drafts.items;
            const int depth = task->depth, open = task->items.count > SMALL ? root->count : 0;
            task->children = work->subtrees.count;
            for (int i = 0; i < open; i++)
                if (root->children[i].count > work->leaf_size)
                    RP_TRY(queue_subtree(work, root->children[i], depth + 1));
        }
    }
    return RP_OK;
}

/* Gives back most of the items' memory before the topology takes its own, which lowers the peak. */
static void keep_only_ids(builder *work, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const uint32_t id = rp_bvh_primitive_id(&work->items[i]);
        memcpy((char *)work->items + i * sizeof id, &id, sizeof id);
    }
    work->ids = rp_shrink(work->items, count * sizeof *work->ids);
    work->items = NULL;
}

static uint32_t number_leaf(const builder *work, range items) {
    if (work->leaf_size == 1)
        return RP_BVH_LEAF | work->ids[items.first];
    rp_bvh_slots *leaf = &work->topology->leaves[work->topology->leaf_count];
    for (uint32_t i = 0; i < RP_BVH_WIDTH; i++)
        leaf->members[i] = i < items.count ? work->ids[items.first + i] : RP_NONE;
    return RP_BVH_LEAF | (uint32_t)work->topology->leaf_count++;
}

/* Numbers the draft at *next in `task`, and all below it, depth first. Returns its number. */
static uint32_t number_node(const builder *work, const subtree *task, size_t *next) {
    const draft *node = (const draft *)task->drafts.items + (*next)++;
    const subtree *below = (const subtree *)work->subtrees.items + task->children;
    const size_t index = work->topology->node_count++;
    for (int i = 0; i < RP_BVH_WIDTH; i++) {
        uint32_t child;
        size_t root = 0;
        if (i >= node->count || node->children[i].count == 0)
            child = RP_NONE;
        else if (node->children[i].count <= work->leaf_size)
            child = number_leaf(work, node->children[i]);
        else
            child =
                task->items.count > SMALL ? number_node(work, below++, &root) : number_node(work, task, next);
        work->topology->nodes[index].members[i] = child;
    }
    return (uint32_t)index;
}

static rp_status number_all(builder *work) {
    const subtree *subtrees = work->subtrees.items;
    size_t nodes = 0, leaves = 0, root = 0;
    for (size_t i = 0; i < work->subtrees.count; i++)
        for (size_t j = 0; j < subtrees[i].drafts.count; j++, nodes++)
            leaves += (size_t)((const draft *)subtrees[i].drafts.items)[j].count;
    leaves -= nodes - 1; /* every child is a leaf or a node, and every node but the root is a child */
    work->topology = rp_alloc_zeroed(1, sizeof(rp_bvh_topology));
    if (!work->topology)
        return RP_ERROR_MEMORY;
    work->topology->nodes = rp_alloc(nodes, sizeof(rp_bvh_slots));
    work->topology->leaves = rp_alloc(work->leaf_size == 1 ? 0 : leaves, sizeof(rp_bvh_slots));
    if (!work->topology->nodes || !work->topology->leaves)
        return RP_ERROR_MEMORY;
    number_node(work, subtrees, &root);
    return RP_OK;
}

rp_status rp_bvh_topology_build(rp_bvh_primitive *items, size_t count, size_t leaf_size,
                                rp_bvh_topology **topology) {
    builder work = {.items = items, .leaf_size = (uint32_t)leaf_size};
    rp_status status = grow_all(&work, (uint32_t)count);
    keep_only_ids(&work, count);
    if (status == RP_OK)
        status = number_all(&work);
    rp_free(work.ids);
    for (size_t i = 0; i < work.subtrees.count; i++)
        rp_list_clear(&((subtree *)work.subtrees.items)[i].drafts);
    rp_list_clear(&work.subtrees);
    if (status == RP_OK)
        *topology = work.topology;
    else
        rp_bvh_topology_free(work.topology);
    return status;
}

void rp_bvh_topology_free(rp_bvh_topology *topology) {
    if (!topology)
        return;
    rp_free(topology->nodes);
    rp_free(topology->leaves);
    rp_free(topology);
}
