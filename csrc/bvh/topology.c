/* Builds top down, splitting where binning.h says. A node starts with one child, and splits its largest until
 * it has eight.
 *
 * Threads build separate subtrees as lists of draft nodes. A last pass numbers all nodes depth first, so the
 * result does not depend on the number of threads. */
#include "bvh/topology.h"

#include "base/memory.h"
#include "base/threads.h"
#include "bvh/partition.h"

enum {
    /* The SAH may peel off a few items at a time, without limit. From this depth on, nodes cut their items
     * into eighths instead, which ends within 11 levels since 8^11 > 2^31. */
    SAH_DEPTH = RP_BVH_MAX_DEPTH - 12,
    /* One task builds the whole of a small subtree, while its items are in the cache. The limit grows with
     * the number of all items, as long as that leaves enough tasks. */
    LEAST_SMALL = 1 << 13,
    MOST_SMALL = 1 << 15,
    ENOUGH_TASKS = 32,
    LARGE = 1 << 17, /* threads share a split of more items than this, if it is one of the root's */
    /* A sample of n items has about MIN_SAMPLES + SAMPLES_PER_SQRT * sqrt(n) of them. */
    MIN_SAMPLES = 32,
    SAMPLES_PER_SQRT = 4,
    MAX_SAMPLES = 1024,
    LEAVES_PER_TASK = 1 << 13,
    FETCH_AHEAD = 128 /* items */
};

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
    rp_list drafts;  /* depth first. A subtree of more than `small` items has only its root here */
    size_t children; /* for such a subtree: the index of its first child subtree */
} subtree;

typedef struct builder {
    rp_bvh_primitive *items;
    uint32_t *ids; /* take the place of the items, once those are in their final order */
    uint32_t leaf_size;
    uint32_t small; /* the most items of a subtree that one task builds */
    rp_list subtrees;
    size_t round; /* the first subtree of this round */
    rp_bvh_topology *topology;
} builder;

/* The cheapest plane for a sample, of one item from each of some equal runs. If this were inlined, the sample
 * would be on the stack at every level of the tree. */
RP_NOINLINE rp_split_plane plane_for_sample(const rp_bvh_primitive *items, uint32_t count, uint32_t wanted) {
    rp_bvh_primitive sample[MAX_SAMPLES];
    const uint32_t step = (uint32_t)rp_max_size(count / wanted, count / MAX_SAMPLES + 1);
    const uint32_t taken = count / step;
    /* A golden-ratio sequence chooses the item, so that the sample does not alias against a regular grid. */
    for (uint32_t i = 0; i < taken; i++)
        sample[i] = items[i * step + (uint32_t)((uint64_t)(i * 0x9e3779b9U) * step >> 32)];
    return rp_cheapest_plane(sample, taken, 1);
}

static float area_of_all(const rp_bvh_primitive *items, uint32_t count) {
    /* Two boxes grow side by side, so that neither waits for the other. */
    rp_bounds even = rp_bounds_of(&items[count - 1]), odd = even;
    for (size_t i = 0; i + 1 < count; i += 2) {
        RP_PREFETCH(&items[rp_min_size(i + FETCH_AHEAD, count - 1)]);
        even = rp_join_bounds(even, rp_bounds_of(&items[i]));
        odd = rp_join_bounds(odd, rp_bounds_of(&items[i + 1]));
    }
    return rp_bounds_area(rp_join_bounds(even, odd));
}

/* A sample of many items shows the best plane about as well as all do. All are binned if the sample's box is
 * much smaller than theirs, since it has then missed something large or far off, such as a floor. Finding
 * their box takes as long as splitting them. So once a node's first sample has passed with room to spare, its
 * later ones are trusted. */
static rp_split_plane choose_plane(const builder *work, range whole, bool is_first, bool *trusts_samples) {
    const rp_bvh_primitive *items = work->items + whole.first;
    const uint32_t wanted = MIN_SAMPLES + SAMPLES_PER_SQRT * (uint32_t)sqrtf((float)whole.count);
    if (whole.count >= 2 * wanted) {
        const rp_split_plane plane = plane_for_sample(items, whole.count, wanted);
        if (plane.found && *trusts_samples)
            return plane;
        const float area = area_of_all(items, whole.count);
        *trusts_samples |= is_first && plane.whole_area >= 0.85F * area;
        if (plane.found && plane.whole_area >= 0.7F * area)
            return plane;
    }
    return rp_cheapest_plane(items, whole.count, work->leaf_size);
}

static rp_status split(const builder *work, range whole, int depth, rp_split_plane plane, range halves[2]) {
    rp_bvh_primitive *items = work->items + whole.first;
    RP_TRY(whole.count > LEAST_SMALL ? rp_poll() : RP_OK);
    uint32_t middle = 0;
    /* Below the root, threads have subtrees of their own. */
    if (plane.found && depth == 0 && whole.count > LARGE)
        RP_TRY(rp_partition_in_parallel(items, whole.count, &plane, &middle));
    else if (plane.found)
        middle = rp_partition(items, whole.count, &plane);
    /* Among centres that nearly coincide, rounding may leave a side of the plane empty. */
    if (middle == 0 || middle == whole.count) { /* split in the middle, at a whole number of leaves */
        middle = (uint32_t)rp_divide_up(whole.count / 2, work->leaf_size) * work->leaf_size;
        plane.areas[0] = plane.areas[1] = whole.area / 2;
    }
    RP_ASSERT(middle > 0 && middle < whole.count);
    halves[0] = (range){whole.first, middle, plane.areas[0]};
    halves[1] = (range){whole.first + middle, whole.count - middle, plane.areas[1]};
    return RP_OK;
}

/* The child to split next, or -1 if all are leaves. On a tie, the first. It is found as the largest of some
 * keys, since branches here could not be predicted. A size's bits rise with it, and the slot is in the
 * lowest. */
static int largest_child(const builder *work, const draft *node, int depth) {
    const uint32_t slot_bits = RP_BVH_WIDTH - 1, can_split = 1U << 31;
    uint32_t most = 0;
    for (int slot = 0; slot < node->count; slot++) {
        const range child = node->children[slot];
        const uint32_t size = rp_float_bits(depth < SAH_DEPTH ? fabsf(child.area) : (float)child.count);
        const uint32_t key =
            can_split * (child.count > work->leaf_size) | ((size | slot_bits) - (uint32_t)slot);
        most = key > most ? key : most;
    }
    return most & can_split ? (int)(slot_bits - (most & slot_bits)) : -1;
}

static rp_status draft_node(const builder *work, range items, int depth, draft *node) {
    RP_ASSERT(depth < RP_BVH_MAX_DEPTH);
    *node = (draft){.children = {items}, .count = 1};
    /* If each item ends up with a slot of its own, there is nothing to choose. */
    if (work->leaf_size == 1 && items.count > 1 && items.count <= RP_BVH_WIDTH) {
        for (uint32_t i = 0; i < items.count; i++)
            node->children[i] = (range){.first = items.first + i, .count = 1};
        node->count = (int)items.count;
        return RP_OK;
    }
    bool trusts_samples = false;
    while (node->count < RP_BVH_WIDTH) {
        const int largest = largest_child(work, node, depth);
        if (largest < 0)
            break;
        /* The halves stay in adjacent slots, so children that are near in space are near in memory. */
        range *at = &node->children[largest];
        const rp_split_plane plane = depth < SAH_DEPTH
                                         ? choose_plane(work, *at, node->count == 1, &trusts_samples)
                                         : (rp_split_plane){.found = false};
        memmove(at + 1, at, (size_t)(node->count++ - largest) * sizeof *at);
        RP_TRY(split(work, at[1], depth, plane, at));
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
    for (int i = 0; items.count <= work->small && i < node.count; i++)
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
            const int depth = task->depth, open = task->items.count > work->small ? root->count : 0;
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
            child = task->items.count > work->small ? number_node(work, below++, &root)
                                                    : number_node(work, task, next);
        work->topology->nodes[index].members[i] = child;
    }
    return (uint32_t)index;
}

/* A tie between primitives goes to the lowest id, and is settled soonest if that one is tested first. Each
 * id's slot is the number of lower ones, which takes no branch. */
static rp_status sort_leaves(void *data, size_t task) {
    const rp_bvh_topology *topology = data;
    const size_t end = rp_min_size((task + 1) * LEAVES_PER_TASK, topology->leaf_count);
    for (size_t leaf = task * LEAVES_PER_TASK; leaf < end; leaf++) {
        const rp_bvh_slots given = topology->leaves[leaf];
        uint32_t slots[RP_BVH_WIDTH] = {0};
        for (int other = 0; other < RP_BVH_WIDTH; other++) {
            RP_NO_UNROLL
            for (int i = 0; i < RP_BVH_WIDTH; i++)
                slots[i] += given.members[other] < given.members[i];
        }
        for (int i = 0; i < RP_BVH_WIDTH; i++) /* the unused slots are last already */
            topology->leaves[leaf].members[slots[i]] = given.members[i];
    }
    return RP_OK;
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
    return rp_parallel(rp_divide_up(work->topology->leaf_count, LEAVES_PER_TASK), 2, sort_leaves,
                       work->topology);
}

rp_status rp_bvh_topology_build(rp_bvh_primitive *items, size_t count, size_t leaf_size,
                                rp_bvh_topology **topology) {
    const size_t small = rp_min_size(rp_max_size(count / ENOUGH_TASKS, LEAST_SMALL), MOST_SMALL);
    builder work = {.items = items, .leaf_size = (uint32_t)leaf_size, .small = (uint32_t)small};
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
