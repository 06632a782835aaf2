#include "mesh/mesh_bvh.h"

#include "base/system.h"
#include "bvh/refit.h"
#include "mesh/pieces.h"

typedef struct primitives {
    const rp_snapshot *snapshot;
    const rp_piece *pieces; /* NULL if the primitives are the rows */
} primitives;

static rp_box box_of_primitive(const void *data, size_t index) {
    const primitives *all = data;
    return all->pieces ? rp_box_of_piece(all->snapshot, all->pieces[index])
                       : rp_box_of_row(all->snapshot, index);
}

static void list_rows(const void *data, size_t first, size_t end, rp_bvh_primitive *restrict all) {
    const rp_snapshot *snapshot = ((const primitives *)data)->snapshot;
    for (size_t row = first; row < end; row++)
        rp_set_primitive(&all[row], (uint32_t)row, &snapshot->frame, rp_box_of_row(snapshot, row));
}

/* RP_NONE for an unused slot, and for a triangle that is skipped. */
RP_INLINE uint32_t row_of_primitive(const primitives *all, uint32_t index) {
    if (index == RP_NONE)
        return RP_NONE;
    const uint32_t row = all->pieces ? all->pieces[index].row : index;
    return rp_is_skipped(all->snapshot, row) ? RP_NONE : row;
}

/* Edges are subtracted in float64 and then rounded, so even a tiny one keeps float32's relative precision. */
static rp_box fill_leaf(const void *data, const rp_bvh_slots *rows, void *storage) {
    const rp_snapshot *snapshot = ((const primitives *)data)->snapshot;
    const rp_piece *pieces = ((const primitives *)data)->pieces;
    rp_triangle_leaf *leaf = storage;
    rp_box box = rp_empty_box();
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const uint32_t index = rows->members[slot], row = row_of_primitive(data, index);
        leaf->rows[slot] = row;
        rp_vec corner = {0}, edge1 = {0}, edge2 = {0};
        if (row != RP_NONE) {
            const rp_triangle triangle = rp_triangle_at(snapshot, row);
            box = rp_box_join(box,
                              pieces ? rp_box_of_piece(snapshot, pieces[index]) : rp_triangle_box(&triangle));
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

/* A triangle's vertices can be fetched only once its indices have come. */
static void prefetch_rows(const void *data, const rp_bvh_slots *soon, const rp_bvh_slots *later) {
    const rp_snapshot *snapshot = ((const primitives *)data)->snapshot;
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        /* An unused slot takes the first one's row, which costs less than a branch. */
        const size_t later_row = later->members[later->members[slot] == RP_NONE ? 0 : slot];
        const size_t row = soon->members[soon->members[slot] == RP_NONE ? 0 : slot];
        RP_PREFETCH(snapshot->indices + 3 * later_row);
        for (size_t corner = 0; corner < 3; corner++)
            RP_PREFETCH(snapshot->vertices + 3 * (size_t)snapshot->indices[3 * row + corner]);
    }
}

static rp_status build_bvh(void *data) {
    rp_snapshot *snapshot = data;
    rp_mesh *mesh = snapshot->mesh;
    if (!mesh->topology && !mesh->pieces.count) {
        rp_list pieces = {0};
        RP_TRY(rp_cut_slivers(snapshot, &pieces));
        rp_monitor_enter(); /* so that a forked child has all of the list or none */
        mesh->pieces = pieces;
        rp_monitor_leave();
    }
    const rp_bvh_source source = {.data = &(primitives){snapshot, mesh->pieces.items},
                                  .count = mesh->pieces.count ? mesh->pieces.count : snapshot->triangle_count,
                                  .box_of = box_of_primitive,
                                  .frame = snapshot->frame,
                                  .list = mesh->pieces.count ? NULL : list_rows,
                                  .leaf_bytes = sizeof(rp_triangle_leaf),
                                  .fill_leaf = fill_leaf,
                                  .prefetch = mesh->pieces.count ? NULL : prefetch_rows};
    return rp_bvh_create(&source, &mesh->topology, &snapshot->bvh);
}

rp_status rp_update_bvh_locked(rp_snapshot *snapshot) {
    if (!snapshot->has_bvh)
        RP_TRY(build_bvh(snapshot));
    snapshot->has_bvh = RP_BUILT;
    return RP_OK;
}

rp_status rp_update_bvh(rp_snapshot *snapshot) {
    return rp_build_for(snapshot, &snapshot->has_bvh, build_bvh);
}
