#include "scene/mesh_bvh.h"

#include "bvh/refit.h"

static rp_box box_of_triangle(const void *snapshot, size_t row) {
    return rp_box_of_row(snapshot, row);
}

/* Edges are subtracted in float64 and then rounded, so even a tiny one keeps float32's relative precision. */
static rp_box fill_leaf(const void *data, const rp_bvh_slots *rows, void *storage) {
    const rp_snapshot *snapshot = data;
    rp_triangle_leaf *leaf = storage;
    rp_box box = rp_empty_box();
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const uint32_t member = rows->members[slot];
        const uint32_t row = leaf->rows[slot] =
            member == RP_NONE || rp_is_skipped(snapshot, member) ? RP_NONE : member;
        rp_vec corner = {0}, edge1 = {0}, edge2 = {0};
        if (row != RP_NONE) {
            const rp_triangle triangle = rp_triangle_at(snapshot, row);
            box = rp_box_join(box, rp_triangle_box(&triangle));
            corner = rp_to_local(&snapshot->frame, triangle.a);
            edge1 = rp_scale(rp_sub(triangle.b, triangle.a), snapshot->frame.scale);
            edge2 = rp_scale(rp_sub(triangle.c, triangle.a), snapshot->frame.scale);
        }
        for (int axis = 0; axis < 3; axis++) {
            leaf->corner[axis][slot] = (float)rp_axis(corner, axis);
            leaf->edge1[axis][slot] = (float)rp_axis(edge1, axis);
            leaf->edge2[axis][slot] = (float)rp_axis(edge2, axis);
        }
    }
    return box;
}

rp_status rp_mesh_update_bvh(rp_mesh *mesh, rp_snapshot *snapshot) {
    if (snapshot->bvh)
        return RP_OK;
    const rp_bvh_source source = {.data = snapshot,
                                  .count = snapshot->triangle_count,
                                  .box_of = box_of_triangle,
                                  .frame = snapshot->frame,
                                  .leaf_bytes = sizeof(rp_triangle_leaf),
                                  .fill_leaf = fill_leaf};
    RP_TRY(rp_lock_acquire(&mesh->build_lock));
    rp_bvh *bvh = snapshot->bvh; /* another thread may have made it meanwhile */
    const rp_status status = bvh ? RP_OK : rp_bvh_create(&source, &mesh->topology, &bvh);
    snapshot->bvh = bvh;
    rp_lock_release(&mesh->build_lock);
    return status;
}
