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
    POLL_ITEMS = 1 << 20
};

typedef struct bounds {
    float lo[4], hi[4]; /* the fourth float is unused; it lets a box be two vector registers */
} bounds;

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
    uint32_t leaf_size;
    rp_list subtrees;
    size_t round; /* the first subtree of this round */
    rp_bvh_topology *topology;
} builder;

static const bounds EMPTY = {{INFINITY, INFINITY, INFINITY, 0}, {-INFINITY, -INFINITY, -INFINITY, 0}};

RP_INLINE void join(bounds *restrict box, const bounds *restrict other) {
    for (int i = 0; i < 4; i++) {
        box->lo[i] = rp_minf(box->lo[i], other->lo[i]);
        box->hi[i] = rp_maxf(box->hi[i], other->hi[i]);
    }
}

RP_INLINE bounds bounds_of(const rp_bvh_primitive *item) {
    return (bounds){{item->lo[0], item->lo[1], item->lo[2], 0}, {item->hi[0], item->hi[1], item->hi[2], 0}};
}

RP_INLINE float area_of(const bounds *box) {
    const float x = box->hi[0] - box->lo[0], y = box->hi[1] - box->lo[1], z = box->hi[2] - box->lo[2];
    return x * y + y * z + z * x;
}

/* The items' boxes and counts in equal bins along each axis. Items are binned by lo + hi: twice their centre.
 */
typedef struct binning {
    float start[3], scale[3];
    int count;
    bounds boxes[3][BINS];
    uint32_t sizes[3][BINS];
} binning;

RP_INLINE int bin_of(const binning *bins, const rp_bvh_primitive *item, int axis) {
    return (int)((item->lo[axis] + item->hi[axis] - bins->start[axis]) * bins->scale[axis]);
}

static rp_status fill_bins(binning *bins, const rp_bvh_primitive *items, uint32_t count) {
    bounds centres = EMPTY;
    for (uint32_t i = 0; i < count; i++) {
        bounds centre = bounds_of(&items[i]);
        for (int k = 0; k < 4; k++)
            centre.lo[k] = centre.hi[k] = centre.lo[k] + centre.hi[k];
        join(&centres, &centre);
    }
    bins->count = count < 64 ? BINS / 2 : BINS;
    for (int axis = 0; axis < 3; axis++) {
        const float extent = centres.hi[axis] - centres.lo[axis];
        bins->start[axis] = centres.lo[axis];
        /* The factor 0.999 keeps the last centre inside the last bin. */
        bins->scale[axis] = extent > 1e-30F ? 0.999F * (float)bins->count / extent : 0;
        for (int bin = 0; bin < bins->count; bin++)
            bins->boxes[axis][bin] = EMPTY, bins->sizes[axis][bin] = 0;
    }
    for (uint32_t i = 0; i < count; i++) {
        const bounds box = bounds_of(&items[i]);
        for (int axis = 0; axis < 3; axis++) {
            const int bin = bin_of(bins, &items[i], axis);
            RP_ASSERT(bin >= 0 && bin < bins->count);
            join(&bins->boxes[axis][bin], &box);
            bins->sizes[axis][bin]++;
        }
        if (i % POLL_ITEMS == POLL_ITEMS - 1)
            RP_TRY(rp_poll());
    }
    return RP_OK;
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

static uint32_t partition(rp_bvh_primitive *items, uint32_t count, const binning *bins, split_plane at) {
    uint32_t low = 0, high = count;
    for (;;) {
        while (low < high && bin_of(bins, &items[low], at.axis) < at.bin)
            low++;
        while (low < high && bin_of(bins, &items[high - 1], at.axis) >= at.bin)
            high--;
        if (low == high)
            return low;
        const rp_bvh_primitive moved = items[low];
        items[low++] = items[--high];
        items[high] = moved;
    }
}

static rp_status split(const builder *work, range whole, int depth, range halves[2]) {
    rp_bvh_primitive *items = work->items + whole.first;
    binning bins;
    split_plane at = {.bin = 0};
    if (depth < SAH_DEPTH) {
        RP_TRY(fill_bins(&bins, items, whole.count));
        at = cheapest_split(&bins, whole.count, work->leaf_size);
    }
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
            if (node->children[i].count > work->leaf_size && size > most)
                largest = i, most = size;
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

static uint32_t number_leaf(const builder *work, range items) {
    if (work->leaf_size == 1)
        return RP_BVH_LEAF | work->items[items.first].id;
    rp_bvh_slots *leaf = &work->topology->leaves[work->topology->leaf_count];
    for (uint32_t i = 0; i < RP_BVH_WIDTH; i++)
        leaf->members[i] = i < items.count ? work->items[items.first + i].id : RP_NONE;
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
    if (status == RP_OK)
        status = number_all(&work);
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
