/* Walks a tree with rays that share nothing, each with a stack of its own. A step has no branch that depends
 * on the tree, and the rays take steps in turn, so one's cache miss is another's work. Part of each kernel.
 */
#ifndef RP_SINGLE_RAY_H
#define RP_SINGLE_RAY_H

#include "cpu/traversal.h"

typedef struct swarm {
    uint32_t children[RP_LANES][RP_STACK_SIZE + RP_WIDTH]; /* nearest last, above an RP_NONE */
    uint32_t keys[RP_LANES][RP_STACK_SIZE + RP_WIDTH];     /* distances, as push_hits writes them */
    uint32_t tops[RP_LANES];
    octant sides[RP_LANES];
} swarm;

RP_INLINE void step_node(const walk *way, swarm *all, int lane) {
    const packet *rays = &way->rays;
    const uint32_t top = all->tops[lane];
    const rp_node *node = &way->tree->nodes[all->children[lane][top]];
    f8 enter = f8_splat(0), leave = f8_splat(rays->reach[lane]);
    for (int axis = 0; axis < 3; axis++) {
        const size_t near = all->sides[lane].near[axis];
        enter = f8_max(f8_mul_add(f8_load(node->planes[near]), f8_splat(rays->near_scale[axis][lane]),
                                  f8_splat(rays->near_shift[axis][lane])),
                       enter);
        leave = f8_min(f8_mul_add(f8_load(node->planes[near ^ 1]), f8_splat(rays->far_scale[axis][lane]),
                                  f8_splat(rays->far_shift[axis][lane])),
                       leave);
    }
    all->tops[lane] =
        top - 1 + push_hits(enter, leave, node->children, &all->keys[lane][top], &all->children[lane][top]);
}

/* Pops the top, and all that a hit has put out of reach. */
RP_INLINE void prune(const walk *way, swarm *all, int lane) {
    const bool searching = way->block->live >> lane & 1 && way->rays.reach[lane] >= 0;
    const uint32_t limit = searching ? (rp_float_bits(way->rays.reach[lane]) | (RP_WIDTH - 1)) + RP_WIDTH : 0;
    uint32_t kept = 1;
    for (uint32_t i = 1; i < all->tops[lane]; i++) {
        all->children[lane][kept] = all->children[lane][i];
        all->keys[lane][kept] = all->keys[lane][i];
        kept += all->keys[lane][i] <= limit;
    }
    all->tops[lane] = kept - 1;
}

/* Files a lane under what is now on top of its stack, and starts to fetch that. */
RP_INLINE void look_ahead(const walk *way, const swarm *all, int lane, uint32_t *at_nodes,
                          uint32_t *at_leaves, bool in_mesh) {
    const uint32_t child = all->children[lane][all->tops[lane]];
    *at_nodes |= (uint32_t)(child < RP_LEAF) << lane;
    *at_leaves |= (uint32_t)(child - RP_LEAF < RP_NONE - RP_LEAF) << lane;
    prefetch(way->tree, child, in_mesh);
}

/* Rays that have come to the same object enter it together. */
RP_INLINE void step_objects(walk *way, swarm *all, uint32_t lanes) {
    while (lanes) {
        const int first = rp_lowest_bit(lanes);
        const uint32_t child = all->children[first][all->tops[first]];
        uint32_t together = 0;
        for (uint32_t rest = lanes; rest; rest &= rest - 1)
            together |=
                (uint32_t)(all->children[rp_lowest_bit(rest)][all->tops[rp_lowest_bit(rest)]] == child)
                << rp_lowest_bit(rest);
        lanes &= ~together;
        visit_object(way, child ^ RP_LEAF, together);
        for (; together; together &= together - 1)
            prune(way, all, rp_lowest_bit(together));
    }
}

RP_INLINE void walk_apart(walk *way, uint32_t lanes, bool in_mesh) {
    swarm all;
    for (uint32_t rest = lanes; rest; rest &= rest - 1) {
        const int lane = rp_lowest_bit(rest);
        all.children[lane][0] = RP_NONE;
        all.children[lane][1] = 0;
        all.tops[lane] = 1;
        all.sides[lane] = octant_of(&way->rays, lane);
    }
    /* The kind of step that most lanes need goes next, so that each loop runs long. */
    for (uint32_t at_nodes = lanes, at_leaves = 0;
         (at_nodes | at_leaves | way->waiting) & way->block->live;) {
        if (at_nodes && (!in_mesh || count_bits(at_nodes) >= count_bits(at_leaves))) {
            lanes = at_nodes;
            at_nodes = 0;
            for (uint32_t rest = lanes; rest; rest &= rest - 1)
                step_node(way, &all, rp_lowest_bit(rest));
        } else if (at_leaves) {
            lanes = at_leaves;
            at_leaves = 0;
            for (uint32_t rest = lanes; in_mesh && rest; rest &= rest - 1) {
                const int lane = rp_lowest_bit(rest);
                sift_leaf(way, lane, all.children[lane][all.tops[lane]] ^ RP_LEAF);
                all.tops[lane] -= way->slots[lane] == 0;
            }
            if (!in_mesh)
                step_objects(way, &all, lanes);
            lanes &= ~way->waiting;
            rp_block_count(way->block, (size_t)RP_WIDTH * RP_LANES);
        } else {
            lanes = way->waiting;
            decide(way);
            for (uint32_t rest = lanes; rest; rest &= rest - 1)
                prune(way, &all, rp_lowest_bit(rest));
        }
        for (; lanes; lanes &= lanes - 1)
            look_ahead(way, &all, rp_lowest_bit(lanes), &at_nodes, &at_leaves, in_mesh);
    }
    way->waiting = 0;
}

#endif
