/* What both ways of walking a tree share: chiefly, the way from a leaf to float64's decision. Part of each
 * kernel. */
#ifndef RP_TRAVERSAL_H
#define RP_TRAVERSAL_H

#include "cpu/float_rays.h"

/* One tree with the rays aimed at it. `holding` is NULL for the scene's tree. */
typedef struct walk {
    packet rays;
    rp_block *block;
    const rp_tree *tree;
    const rp_holding *holding;
    uint32_t object;

    /* A lane with candidates waits, so that float64 can decide for many at once. */
    uint32_t waiting;
    const rp_leaf *leaves[RP_LANES];
    uint32_t slots[RP_LANES];
} walk;

static void enter_object(rp_block *block, uint32_t index, uint32_t lanes);

RP_INLINE void prefetch(const rp_tree *tree, uint32_t child, bool in_mesh) {
    if (!in_mesh)
        return;
    /* Selects, not branches: which it is cannot be predicted. RP_NONE gives an address that is never read. */
    const uintptr_t is_leaf = -(uintptr_t)(child >> 31),
                    index = (child & ~RP_LEAF) & -(uintptr_t)(child != RP_NONE);
    const uintptr_t leaf = (uintptr_t)tree->leaves + index * sizeof(rp_leaf),
                    node = (uintptr_t)tree->nodes + index * sizeof(rp_node);
    const char *start = (const char *)(node ^ ((node ^ leaf) & is_leaf));
    for (size_t line = 0; line < 4; line++)
        RP_PREFETCH(start + 64 * line);
    RP_PREFETCH(start + (256 & is_leaf));
}

RP_INLINE void sift_leaf(walk *way, int lane, uint32_t index) {
    way->leaves[lane] = &way->tree->leaves[index];
    way->slots[lane] = candidates_in_leaf(&way->rays, lane, way->leaves[lane]);
    way->waiting |= (uint32_t)(way->slots[lane] != 0) << lane;
}

enum { HALF = RP_LANES / 2 };

typedef struct trial {
    _Alignas(64) rp_lane_vec corners[3];
    rp_lane_vec positions, normals;
    double t[RP_LANES], u[RP_LANES], v[RP_LANES];
    float side[RP_LANES]; /* 1 for a sure crossing of the front, -1 of the back, else 0 */
} trial;

/* The usual path of rp_intersect and rp_record, for half of the lanes. Not inlined, or the compiler would
 * lose `restrict` and the vectorising. */
RP_OUTLINE void try_half(trial *restrict all, const packet *restrict rays, const rp_block *restrict block,
                         const rp_object *restrict object, int first) {
    for (int lane = first; lane < first + HALF; lane++) {
        const rp_triangle triangle = {rp_lane(&all->corners[0], lane), rp_lane(&all->corners[1], lane),
                                      rp_lane(&all->corners[2], lane)};
        const rp_estimate guess =
            rp_estimate_crossing(rp_lane(&rays->origins, lane), rp_lane(&rays->directions, lane), &triangle);
        all->t[lane] = rp_estimated_t(&guess, block->lengths[lane]);
        all->u[lane] = guess.u / guess.det;
        all->v[lane] = guess.v / guess.det;
        const bool inside = rp_surely_inside(&guess), good = rp_distance_is_good(&guess);
        rp_vec normal;
        const bool plain = rp_plain_normal(&triangle, &normal);
        const rp_surface surface = rp_surface_at(object, &triangle, normal, all->u[lane], all->v[lane]);
        rp_set_lane(&all->positions, lane, surface.position);
        rp_set_lane(&all->normals, lane, surface.normal);
        all->side[lane] = (float)(inside && good && plain ? copysign(1, guess.det) : 0);
    }
}

/* Settles each waiting lane's first candidate, where plain float64 can. */
RP_INLINE void decide_together(walk *way) {
    rp_block *block = way->block;
    const rp_mesh *mesh = way->holding->mesh;
    uint32_t rows[RP_LANES];
    trial all;
    memset(all.corners, 0, sizeof all.corners);
    for (uint32_t lanes = way->waiting; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        rows[lane] = way->leaves[lane]->rows[rp_lowest_bit(way->slots[lane])];
        RP_PREFETCH(mesh->indices + 3 * (size_t)rows[lane] + 1);
    }
    for (uint32_t lanes = way->waiting; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        const rp_triangle triangle = rp_triangle_at(mesh, way->holding->shape->vertices, rows[lane]);
        rp_set_lane(&all.corners[0], lane, triangle.a);
        rp_set_lane(&all.corners[1], lane, triangle.b);
        rp_set_lane(&all.corners[2], lane, triangle.c);
    }
    for (int first = 0; first < RP_LANES; first += HALF)
        if (way->waiting >> first & ((1U << HALF) - 1))
            try_half(&all, &way->rays, block, rp_object_at(block->job->scene, way->object), first);
    for (uint32_t lanes = way->waiting; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        if (all.side[lane] == 0)
            continue;
        way->slots[lane] &= way->slots[lane] - 1;
        const rp_crossing at = {all.t[lane], all.u[lane], all.v[lane], all.side[lane] > 0, false};
        if (at.t >= block->t_min[lane] && at.t <= block->t_max[lane] &&
            rp_offer(block, lane, at, way->object, way->holding, rows[lane])) {
            block->surfaces[lane].position = rp_lane(&all.positions, lane);
            block->surfaces[lane].normal = rp_lane(&all.normals, lane);
            block->placed |= 1U << lane;
        }
    }
}

RP_OUTLINE void decide(walk *way) {
    rp_block *block = way->block;
    if (count_bits(way->waiting) >= RP_MIN_VECTOR_LANES)
        decide_together(way);
    for (; way->waiting; way->waiting &= way->waiting - 1) {
        const int lane = rp_lowest_bit(way->waiting);
        for (uint32_t slots = way->slots[lane]; slots; slots &= slots - 1)
            rp_try_triangle(block, lane, rp_lane(&way->rays.origins, lane),
                            rp_lane(&way->rays.directions, lane), way->object, way->holding,
                            way->leaves[lane]->rows[rp_lowest_bit(slots)]);
        way->rays.reach[lane] = reach_of(&way->rays, lane, block->t_max[lane]);
    }
}

RP_INLINE void visit_object(walk *way, uint32_t index, uint32_t lanes) {
    enter_object(way->block, index, lanes);
    for (; lanes; lanes &= lanes - 1)
        way->rays.reach[rp_lowest_bit(lanes)] =
            reach_of(&way->rays, rp_lowest_bit(lanes), way->block->t_max[rp_lowest_bit(lanes)]);
}

#endif
