/* The BVH on plain boxes, with no mesh or scene. */
#include "base/memory.h"
#include "support.h"

#include "bvh/nearest_first.h"
#include "bvh/partition.h"
#include "bvh/refit.h"
#include "bvh/topology.h"

static int depth_below(const rp_bvh_topology *topology, uint32_t node, int *seen) {
    int deepest = 0;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const uint32_t child = topology->nodes[node].members[slot];
        if (child != RP_NONE && child & RP_BVH_LEAF)
            seen[child ^ RP_BVH_LEAF]++;
        const int depth = child & RP_BVH_LEAF ? 0 : depth_below(topology, child, seen);
        deepest = depth > deepest ? depth : deepest;
    }
    return deepest + 1;
}

/* Boxes that shrink geometrically make the heuristic peel off a few at a time. */
static void topologies_hold_each_item_once_within_the_stack(void **unused) {
    enum { ITEMS = 30000 };
    rp_bvh_primitive *items = rp_alloc(ITEMS, sizeof *items);
    static int seen[ITEMS];
    (void)unused;
    for (uint32_t i = 0; i < ITEMS; i++) {
        const float size = powf(0.997F, (float)i);
        items[i] = (rp_bvh_primitive){{size / 2, 0, 0, (float)i}, {size, size, size, 0}};
    }
    rp_bvh_topology *topology = NULL;
    OK(rp_bvh_topology_build(items, ITEMS, 1, &topology));
    assert_true(topology && depth_below(topology, 0, seen) <= RP_BVH_MAX_DEPTH);
    for (int i = 0; i < ITEMS; i++)
        assert_int_equal(seen[i], 1);
    rp_bvh_topology_free(topology);
}

static const rp_local_frame UNIT_FRAME = {.scale = 1};

/* Small cubes, at random in [-0.5, 0.5]^3. */
static rp_bvh_primitive *random_items(uint32_t count, uint64_t seed) {
    rp_bvh_primitive *items = rp_alloc(count, sizeof *items);
    for (uint32_t i = 0; i < count; i++) {
        double at[3];
        for (int axis = 0; axis < 3; axis++)
            at[axis] = next_random(&seed) / 2;
        rp_set_primitive(&items[i], i, &UNIT_FRAME,
                         rp_box_pad((rp_box){rp_load(at), rp_load(at)}, rp_splat(1e-3)));
    }
    return items;
}

static void check_partition(uint32_t count, rp_split_plane plane, bool in_parallel) {
    rp_bvh_primitive *items = random_items(count, count);
    bool *seen = rp_alloc_zeroed(count, sizeof *seen);
    uint32_t near_count = 0;
    if (in_parallel)
        OK(rp_partition_in_parallel(items, count, &plane, &near_count));
    else
        near_count = rp_partition(items, count, &plane);
    for (uint32_t i = 0; i < count; i++) {
        assert_int_equal(items[i].lo[plane.axis] + items[i].hi[plane.axis] < plane.position, i < near_count);
        assert_false(seen[rp_bvh_primitive_id(&items[i])]);
        seen[rp_bvh_primitive_id(&items[i])] = true;
    }
    rp_free(seen);
    rp_free(items);
}

static void a_partition_keeps_every_item_and_puts_the_near_ones_first(void **unused) {
    static const uint32_t counts[] = {1, 2, 17, 255, 256, 257, 383, 384, 512, 9001};
    static const float positions[] = {-2, -0.99F, -0.3F, 0, 0.99F, 2};
    (void)unused;
    rp_set_threads(3);
    for (size_t i = 0; i < COUNT(counts); i++)
        for (size_t j = 0; j < COUNT(positions); j++) {
            const rp_split_plane plane = {.found = true, .axis = (int)(j % 3), .position = positions[j]};
            check_partition(counts[i], plane, false);
            check_partition(counts[i], plane, true);
        }
}

static void the_cheapest_plane_lies_in_the_gap_between_two_clumps(void **unused) {
    (void)unused;
    for (uint32_t count = 48; count < 500; count *= 3)
        for (int axis = 0; axis < 3; axis++) {
            rp_bvh_primitive *items = random_items(count, 5);
            for (uint32_t i = 0; i < count; i += 3) {
                items[i].lo[axis] += 4;
                items[i].hi[axis] += 4;
            }
            const rp_split_plane plane = rp_cheapest_plane(items, count, RP_BVH_WIDTH);
            assert_true(plane.found && plane.axis == axis);
            assert_int_equal(rp_partition(items, count, &plane), count - count / 3);
            /* Each clump nearly fills a unit cube, and both a box of 5 x 1 x 1. */
            NEAR(plane.areas[0], 2.6, 0.5);
            NEAR(plane.areas[1], 2.4, 0.7);
            NEAR(plane.whole_area, 10.4, 0.7);
            for (uint32_t i = 0; i < count; i++)
                items[i] = items[0];
            assert_false(rp_cheapest_plane(items, count, RP_BVH_WIDTH).found);
            rp_free(items);
        }
}

/* So many items that threads share the root's splits. */
static void the_topology_is_the_same_on_any_number_of_threads(void **unused) {
    enum { ITEMS = 150000 };
    rp_bvh_topology *built[2] = {0};
    (void)unused;
    for (unsigned i = 0; i < 2; i++) {
        rp_set_threads(1 + 2 * i);
        OK(rp_bvh_topology_build(random_items(ITEMS, 1), ITEMS, RP_BVH_WIDTH, &built[i]));
    }
    assert_int_equal(built[0]->node_count, built[1]->node_count);
    assert_int_equal(built[0]->leaf_count, built[1]->leaf_count);
    assert_memory_equal(built[0]->nodes, built[1]->nodes, built[0]->node_count * sizeof(rp_bvh_slots));
    assert_memory_equal(built[0]->leaves, built[1]->leaves, built[0]->leaf_count * sizeof(rp_bvh_slots));
    for (size_t leaf = 0; leaf < built[0]->leaf_count; leaf++) /* and the ids in a leaf rise */
        for (int slot = 1; slot < RP_BVH_WIDTH; slot++) {
            const uint32_t *ids = built[0]->leaves[leaf].members;
            assert_true(ids[slot - 1] < ids[slot] || ids[slot] == RP_NONE);
        }
    rp_bvh_topology_free(built[0]);
    rp_bvh_topology_free(built[1]);
}

static void an_item_far_from_the_rest_is_a_child_of_the_root_though_no_sample_has_it(void **unused) {
    enum { ITEMS = 20000, FAR_OFF = 12345 };
    rp_bvh_primitive *items = random_items(ITEMS, 1);
    rp_bvh_topology *topology = NULL;
    (void)unused;
    rp_set_primitive(&items[FAR_OFF], FAR_OFF, &UNIT_FRAME, (rp_box){rp_splat(99), rp_splat(100)});
    OK(rp_bvh_topology_build(items, ITEMS, 1, &topology));
    assert_int_equal(topology->nodes[0].members[RP_BVH_WIDTH - 1], RP_BVH_LEAF | FAR_OFF);
    rp_bvh_topology_free(topology);
}

enum { BOXES = 5000 };

static rp_box boxes[BOXES];

static rp_box box_of(const void *data, size_t index) {
    return ((const rp_box *)data)[index];
}

/* A leaf of several boxes stores their indices. */
static rp_box fill_leaf(const void *data, const rp_bvh_slots *members, void *leaf) {
    rp_box box = rp_empty_box();
    *(rp_bvh_slots *)leaf = *members;
    for (int slot = 0; slot < RP_BVH_WIDTH && members->members[slot] != RP_NONE; slot++)
        box = rp_box_join(box, box_of(data, members->members[slot]));
    return box;
}

/* Unit cubes on a lattice at map coordinates, so that many distances tie. Every seventh is empty. */
static rp_bvh_source scatter(uint64_t seed, bool with_leaves) {
    rp_box all = rp_empty_box();
    for (size_t i = 0; i < BOXES; i++) {
        const rp_vec corner = {5e5 + trunc(40 * next_random(&seed)), 4e6 + trunc(40 * next_random(&seed)),
                               trunc(40 * next_random(&seed))};
        boxes[i] = i % 7 ? (rp_box){corner, rp_add(corner, rp_splat(1))} : rp_empty_box();
        all = rp_box_join(all, boxes[i]);
    }
    return (rp_bvh_source){.data = boxes,
                           .count = BOXES,
                           .box_of = box_of,
                           .frame = rp_local_frame_around(all, box_of, boxes, BOXES),
                           .leaf_bytes = with_leaves ? sizeof(rp_bvh_slots) : 0,
                           .fill_leaf = with_leaves ? fill_leaf : NULL};
}

/* The box that is nearest to a point; on a tie, the one with the lowest index. */
typedef struct search {
    const rp_bvh *bvh;
    bool with_leaves;
    rp_vec point;
    double distance; /* squared */
    uint32_t nearest;
    size_t tried;
} search;

static double squared_distance(rp_box box, rp_vec point) {
    const rp_vec gap = rp_upper(rp_upper(rp_sub(box.lo, point), rp_sub(point, box.hi)), rp_splat(0));
    return rp_dot(gap, gap);
}

static void try_box(search *work, uint32_t index) {
    const double distance = squared_distance(boxes[index], work->point);
    work->tried++;
    if (distance < work->distance || (distance == work->distance && index < work->nearest))
        work->distance = distance, work->nearest = index;
}

static void bound_children(void *data, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    const search *work = data;
    const rp_local_frame *frame = &work->bvh->frame;
    for (int i = 0; i < RP_BVH_WIDTH; i++) {
        const rp_box box = {{node->planes[0][i], node->planes[2][i], node->planes[4][i]},
                            {node->planes[1][i], node->planes[3][i], node->planes[5][i]}};
        bounds[i] = squared_distance(box, rp_to_local(frame, work->point)) / (frame->scale * frame->scale);
    }
}

static rp_status try_leaf(void *data, uint32_t leaf) {
    search *work = data;
    if (!work->with_leaves) {
        assert_false(rp_box_is_empty(boxes[leaf]));
        try_box(work, leaf);
        return RP_OK;
    }
    const uint32_t *members = ((const rp_bvh_slots *)work->bvh->leaves)[leaf].members;
    for (int slot = 0; slot < RP_BVH_WIDTH && members[slot] != RP_NONE; slot++)
        try_box(work, members[slot]);
    return RP_OK;
}

static void check_searches(const rp_bvh *bvh, bool with_leaves) {
    enum { POINTS = 200 };
    uint64_t seed = 9;
    size_t tried = 0;
    for (int i = 0; i < POINTS; i++) {
        const rp_vec point = {5e5 + trunc(50 * next_random(&seed)), 4e6 + trunc(50 * next_random(&seed)),
                              trunc(50 * next_random(&seed))};
        search fast = {bvh, with_leaves, point, i % 2 ? INFINITY : 4, RP_NONE, 0}, plain = fast;
        OK(rp_bvh_nearest_first(bvh, &fast, &fast.distance, bound_children, try_leaf));
        for (uint32_t index = 0; index < BOXES; index++)
            try_box(&plain, index);
        assert_int_equal(fast.nearest, plain.nearest);
        tried += fast.tried;
    }
    /* In any other order than nearest first, the limit would shrink late and far more would be tried. */
    assert_true(tried < (size_t)POINTS * (with_leaves ? 24 : 4));
}

static void nearest_first_finds_what_a_plain_loop_does(void **unused) {
    (void)unused;
    for (int with_leaves = 0; with_leaves < 2; with_leaves++) {
        const rp_bvh_source source = scatter(1, with_leaves);
        rp_bvh_topology *topology = NULL;
        rp_bvh *bvh = NULL;
        OK(rp_bvh_create(&source, &topology, &bvh));
        check_searches(bvh, with_leaves);
        rp_bvh_free(bvh);
        rp_bvh_topology_free(topology);
    }
}

static void a_small_move_refits_and_a_shuffle_rebuilds(void **unused) {
    rp_bvh_source source = scatter(1, false);
    rp_bvh_topology *topology = NULL;
    rp_bvh *bvhs[3] = {0};
    (void)unused;
    OK(rp_bvh_create(&source, &topology, &bvhs[0]));
    const rp_bvh_topology *first = topology;
    for (size_t i = 0; i < BOXES; i += 2)
        boxes[i].hi.z += 1;
    OK(rp_bvh_create(&source, &topology, &bvhs[1]));
    assert_ptr_equal(topology, first);
    check_searches(bvhs[1], false);
    source = scatter(2, false);
    OK(rp_bvh_create(&source, &topology, &bvhs[2]));
    check_searches(bvhs[2], false); /* a refit would make every search try most of the boxes */
    for (size_t i = 0; i < 3; i++)
        rp_bvh_free(bvhs[i]);
    rp_bvh_topology_free(topology);
}

static void no_bound(void *data, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    (void)data, (void)node;
    memset(bounds, 0, RP_BVH_WIDTH * sizeof *bounds);
}

typedef struct counting {
    double limit;
    size_t visited, stop_at, fail_at;
} counting;

static rp_status count_leaf(void *data, uint32_t leaf) {
    counting *work = data;
    assert_false(rp_box_is_empty(boxes[leaf]));
    if (++work->visited == work->stop_at)
        work->limit = -INFINITY;
    return work->visited == work->fail_at ? RP_ERROR_MEMORY : RP_OK;
}

static void a_bound_at_the_limit_is_visited_until_the_leaf_function_stops(void **unused) {
    const rp_bvh_source source = scatter(1, false);
    rp_bvh_topology *topology = NULL;
    rp_bvh *bvh = NULL;
    (void)unused;
    OK(rp_bvh_create(&source, &topology, &bvh));
    counting all = {0}, ten = {.stop_at = 10}, failing = {.fail_at = BOXES / 2};
    OK(rp_bvh_nearest_first(bvh, &all, &all.limit, no_bound, count_leaf));
    assert_int_equal(all.visited, BOXES - (BOXES + 6) / 7);
    OK(rp_bvh_nearest_first(bvh, &ten, &ten.limit, no_bound, count_leaf));
    assert_int_equal(ten.visited, 10);
    assert_int_equal(rp_bvh_nearest_first(bvh, &failing, &failing.limit, no_bound, count_leaf),
                     RP_ERROR_MEMORY);
    assert_int_equal(failing.visited, BOXES / 2);
    rp_bvh_free(bvh);
    rp_bvh_topology_free(topology);
}

int run_bvh_tests(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(topologies_hold_each_item_once_within_the_stack),
        cmocka_unit_test(a_partition_keeps_every_item_and_puts_the_near_ones_first),
        cmocka_unit_test(the_cheapest_plane_lies_in_the_gap_between_two_clumps),
        cmocka_unit_test(the_topology_is_the_same_on_any_number_of_threads),
        cmocka_unit_test(an_item_far_from_the_rest_is_a_child_of_the_root_though_no_sample_has_it),
        cmocka_unit_test(nearest_first_finds_what_a_plain_loop_does),
        cmocka_unit_test(a_small_move_refits_and_a_shuffle_rebuilds),
        cmocka_unit_test(a_bound_at_the_limit_is_visited_until_the_leaf_function_stops),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
