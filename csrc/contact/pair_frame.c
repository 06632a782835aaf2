/* The pair frame is the world, moved to the centre of the first body's local frame and scaled to the size of
 * the larger body.
 *
 * Between bodies that are very far apart, float32 would tell no triangle from its neighbours. Those are
 * projected onto the line through their centres, and then moved nearer along it. Projecting shortens every
 * distance, and moving shortens all alike, so gaps are still lower bounds.
 *
 * Take two points that are d apart, and z apart along the normal of a slab of width w between them. Moved
 * across the slab, their squared distance is d^2 - 2 z w + w^2. That is at most d^2 - w^2, since z is at
 * least w. */
#include "contact/pair_frame.h"

#include "math/nearest_point.h"

/* In units of the frame, within which each body lies in [-1, 1]^3. At FAR_APART, the projection loses about
 * as much as float32 would. At NEARER, the projections are still apart. */
#define FAR_APART 256
#define NEARER 4

/* From a body's local frame to the world. */
static rp_affine local_to_world(const rp_body *body) {
    return rp_map_from_local(&body->snapshot->bvh->frame, &body->transform);
}

/* How far rounding may move a corner, or the centre, as float64 takes it to the world. Each coordinate takes
 * 4 roundings of 2^-53, and there are those two points. */
static double world_rounding(const rp_body *body) {
    const rp_vec own =
        rp_add(rp_box_magnitude(body->snapshot->tight), rp_abs(body->snapshot->bvh->frame.centre));
    return 0x1p-49 *
           (rp_sum_abs(rp_apply_abs(&body->transform.linear, own)) + rp_sum_abs(body->transform.translation));
}

static double reach_of(const rp_linear *map) {
    return rp_max_abs(rp_apply_abs(map, rp_splat(1)));
}

static void set_tree(rp_pair_tree *tree, const rp_bvh *bvh, const rp_affine *map, const rp_vec *axes,
                     int count) {
    const rp_vec *rows = map->linear.row;
    tree->bvh = bvh;
    tree->above_root.children[0] = 0;
    (void)rp_enclose_children(bvh->nodes, (float *)tree->above_root.planes, RP_BVH_WIDTH);
    for (int i = 0; i < 3; i++)
        rp_store_floats(tree->map[i], rows[i]);
    rp_store_floats(tree->origin, map->translation);
    rp_store_floats(tree->gains, rp_add(rp_add(rp_abs(rows[0]), rp_abs(rows[1])), rp_abs(rows[2])));
    memset(tree->slopes, 0, sizeof tree->slopes);
    memset(tree->starts, 0, sizeof tree->starts);
    for (int k = 0; k < count; k++) {
        const rp_vec slope = rp_apply_transposed(&map->linear, axes[k]);
        for (int i = 0; i < 3; i++)
            tree->slopes[i][k] = (float)rp_axis(slope, i);
        tree->starts[k] = (float)rp_dot(axes[k], map->translation);
    }
}

/* The unit normals, in the world, of the faces of a body's boxes. */
static void find_face_normals(const rp_body *body, rp_vec normals[3]) {
    const rp_linear inverse = rp_inverse(&body->transform.linear);
    for (int i = 0; i < 3; i++)
        normals[i] = rp_scale(inverse.row[i], 1 / rp_length(inverse.row[i]));
}

static int find_fixed_axes(const rp_body bodies[2], rp_vec axes[6]) {
    find_face_normals(&bodies[0], axes);
    find_face_normals(&bodies[1], axes + 3);
    return rp_equal(axes[0], axes[3]) && rp_equal(axes[1], axes[4]) && rp_equal(axes[2], axes[5]) ? 3 : 6;
}

void rp_pair_frame_across_slab(rp_pair_frame *frame, const rp_body bodies[2], rp_slab slab) {
    rp_affine maps[2] = {local_to_world(&bodies[0]), local_to_world(&bodies[1])};
    const double unit = rp_max(reach_of(&maps[0].linear), reach_of(&maps[1].linear));
    frame->per_unit = 1 / unit;
    rp_vec offset = rp_scale(rp_sub(maps[1].translation, maps[0].translation), frame->per_unit);
    /* No triangle is longer than 4 units. The first term also covers the roundings here, and underflow. */
    frame->slack = 2 * RP_DISTANCE_ERROR * (rp_length(offset) + 8) +
                   (world_rounding(&bodies[0]) + world_rounding(&bodies[1])) * frame->per_unit;
    frame->slab_width = slab.width * frame->per_unit;
    offset = rp_sub(offset, rp_scale(slab.normal, frame->slab_width));
    for (int side = 0; side < 2; side++)
        maps[side].linear = rp_scale_linear(&maps[side].linear, frame->per_unit);

    rp_vec axes[6];
    const double apart = rp_length(offset);
    if (apart > FAR_APART && slab.width == 0) {
        const rp_vec line = rp_scale(offset, 1 / apart);
        for (int side = 0; side < 2; side++)
            maps[side].linear = (rp_linear){{rp_apply_transposed(&maps[side].linear, line)}};
        offset = (rp_vec){NEARER, 0, 0};
        axes[0] = (rp_vec){1, 0, 0};
        frame->axis_count = 1;
        frame->base = (apart - NEARER) * unit;
    } else {
        frame->axis_count = find_fixed_axes(bodies, axes);
        frame->base = 0;
    }
    maps[0].translation = rp_splat(0);
    maps[1].translation = offset;
    for (int side = 0; side < 2; side++)
        set_tree(&frame->trees[side], bodies[side].snapshot->bvh, &maps[side], axes, frame->axis_count);
    frame->separation = (float)rp_sum_abs(offset);
}

void rp_pair_frame_init(rp_pair_frame *frame, const rp_body bodies[2]) {
    rp_pair_frame_across_slab(frame, bodies, (rp_slab){.width = 0});
}
