#include "contact/copies.h"

#include "base/memory.h"
#include "base/sorting.h"

/* Enough copies to fill two leaves give those the same box. */
static bool has_equal_boxes(const rp_bvh_node *node) {
    for (int i = 1; i < RP_BVH_WIDTH; i++) {
        const rp_box box = rp_child_box(node, i);
        for (int j = 0; j < i && !rp_box_is_empty(box); j++) {
            const rp_box other = rp_child_box(node, j);
            if (rp_equal(box.lo, other.lo) && rp_equal(box.hi, other.hi))
                return true;
        }
    }
    return false;
}

static bool may_have_stacks(const rp_bvh *bvh) {
    for (size_t i = 0; i < bvh->node_count; i++)
        if (has_equal_boxes(&bvh->nodes[i]))
            return true;
    return false;
}

/* The corners must be in the same order, since distances would otherwise be rounded differently. */
static bool are_copies(const rp_snapshot *snapshot, uint32_t a, uint32_t b) {
    const rp_triangle first = rp_triangle_at(snapshot, a), second = rp_triangle_at(snapshot, b);
    return rp_equal(first.a, second.a) && rp_equal(first.b, second.b) && rp_equal(first.c, second.c);
}

/* Sorting the rows by a hash of their corners puts each copy after the one before. */
static rp_status mark_later_copies(const rp_snapshot *snapshot, bool *is_later) {
    const size_t count = snapshot->triangle_count;
    uint64_t *keys = rp_alloc(count, 2 * sizeof *keys);
    if (!keys)
        return RP_ERROR_MEMORY;
    for (size_t row = 0; row < count; row++) {
        const rp_triangle triangle = rp_triangle_at(snapshot, row);
        const uint64_t hash =
            rp_hash_point(triangle.a) + 3 * rp_hash_point(triangle.b) + 5 * rp_hash_point(triangle.c);
        keys[row] = (hash & ~(uint64_t)UINT32_MAX) | row;
    }
    const uint64_t *sorted = rp_sort_keys(keys, keys + count, count, 32);
    for (size_t i = 1; i < count; i++) {
        const uint32_t row = (uint32_t)sorted[i], previous = (uint32_t)sorted[i - 1];
        is_later[row] =
            previous < row && !rp_is_skipped(snapshot, previous) && are_copies(snapshot, previous, row);
    }
    rp_free(keys);
    return RP_OK;
}

static bool has_first_copy(const rp_triangle_leaf *leaf, const bool *is_later) {
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++)
        if (leaf->rows[slot] != RP_NONE && !is_later[leaf->rows[slot]])
            return true;
    return false;
}

/* Children come after their parents, so this goes backwards. `slots` starts zeroed. */
static void mark_slots(const rp_bvh *bvh, const bool *is_later, uint8_t *slots) {
    for (size_t node = bvh->node_count; node-- > 0;) {
        for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
            const uint32_t child = bvh->nodes[node].children[slot];
            if (child == RP_NONE)
                continue;
            if (child & RP_BVH_LEAF ? has_first_copy(rp_leaf_at(bvh, child ^ RP_BVH_LEAF), is_later)
                                    : slots[child])
                slots[node] |= (uint8_t)(1U << slot);
        }
    }
}

static rp_status find_first_copies(void *data) {
    rp_snapshot *snapshot = data;
    if (!may_have_stacks(snapshot->bvh))
        return RP_OK;
    bool *is_later = rp_alloc_zeroed(snapshot->triangle_count, sizeof *is_later);
    uint8_t *slots = rp_alloc_zeroed(snapshot->bvh->node_count, sizeof *slots);
    const rp_status status = is_later && slots ? mark_later_copies(snapshot, is_later) : RP_ERROR_MEMORY;
    if (status == RP_OK) {
        mark_slots(snapshot->bvh, is_later, slots);
        snapshot->first_copies = slots;
    } else {
        rp_free(slots);
    }
    rp_free(is_later);
    return status;
}

rp_status rp_update_first_copies(rp_snapshot *snapshot) {
    return rp_build_for(snapshot, &snapshot->has_first_copies, find_first_copies);
}
