#include "mesh/patches.h"

#include "base/disjoint_sets.h"
#include "base/memory.h"
#include "mesh/boundary.h"

/* Merges the rows at each edge. Also sets `at_boundary` for a triangle at each edge of the boundary. */
static void connect_rows(const rp_snapshot *snapshot, const rp_half_edges *edges, const rp_shell *shell,
                         uint32_t *parents, bool *at_boundary) {
    rp_sets_init(parents, snapshot->triangle_count);
    for (size_t low = 0; low < snapshot->vertex_count; low++)
        for (size_t first = edges->offsets[low], end; first < edges->offsets[low + 1]; first = end) {
            end = rp_end_of_edge(edges, low, first);
            const uint32_t row = edges->items[first].start / 3;
            for (size_t i = first + 1; i < end; i++)
                rp_merge_sets(parents, row, edges->items[i].start / 3);
            if (shell->boundary_count && rp_net_half_edges(snapshot, edges, shell, first, end))
                at_boundary[row] = true;
        }
}

static bool has_edges(const rp_snapshot *snapshot, const rp_half_edges *edges, size_t row) {
    const uint32_t *corners = snapshot->indices + 3 * row;
    const uint32_t a = edges->names[corners[0]], b = edges->names[corners[1]], c = edges->names[corners[2]];
    return a != b && b != c && c != a;
}

/* Replaces each row's parent by the index of its patch. A parent is never a later row, so it has been
 * replaced already. */
static void number_patches(const rp_snapshot *snapshot, const rp_half_edges *edges, rp_patches *patches) {
    uint32_t *of_row = patches->of_row;
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        if (of_row[row] != row)
            of_row[row] = of_row[of_row[row]];
        else if (has_edges(snapshot, edges, row))
            of_row[row] = (uint32_t)patches->count++;
        else
            of_row[row] = RP_NONE;
    }
}

static void bound_patches(const rp_snapshot *snapshot, const bool *at_boundary, rp_patches *patches) {
    for (size_t i = 0; i < patches->count; i++)
        patches->items[i] = (rp_patch){.measures = rp_no_surface()};
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        if (patches->of_row[row] == RP_NONE)
            continue;
        rp_patch *patch = &patches->items[patches->of_row[row]];
        patch->measures.box = rp_box_join(patch->measures.box, rp_box_of_row(snapshot, row));
        patch->bounded |= at_boundary[row];
    }
}

static void measure_patches(const rp_snapshot *snapshot, const rp_shell *shell, rp_patches *patches) {
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        if (patches->of_row[row] == RP_NONE)
            continue;
        rp_surface_measures *measures = &patches->items[patches->of_row[row]].measures;
        const rp_triangle triangle = rp_triangle_at(snapshot, row);
        const rp_vec normal = rp_cross(rp_sub(triangle.b, triangle.a), rp_sub(triangle.c, triangle.a));
        const rp_vec vector_area = rp_scale(normal, 0.5 * rp_weight_of(shell, row));
        measures->area += rp_length(vector_area);
        measures->vector_area = rp_add(measures->vector_area, vector_area);
        measures->volume += rp_dot(rp_sub(triangle.a, rp_box_centre(measures->box)), vector_area) / 3;
    }
}

static rp_status find_patches(const rp_snapshot *snapshot, const rp_half_edges *edges, const rp_shell *shell,
                              bool *at_boundary, rp_patches *patches) {
    patches->of_row = rp_alloc(snapshot->triangle_count, sizeof *patches->of_row);
    if (!patches->of_row)
        return RP_ERROR_MEMORY;
    connect_rows(snapshot, edges, shell, patches->of_row, at_boundary);
    RP_TRY(rp_poll());
    number_patches(snapshot, edges, patches);
    patches->items = rp_alloc(patches->count, sizeof *patches->items);
    if (!patches->items)
        return RP_ERROR_MEMORY;
    bound_patches(snapshot, at_boundary, patches);
    RP_TRY(rp_poll());
    measure_patches(snapshot, shell, patches);
    return rp_poll();
}

rp_status rp_find_patches(const rp_snapshot *snapshot, const rp_half_edges *edges, const rp_shell *shell,
                          rp_patches *patches) {
    *patches = (rp_patches){0};
    bool *at_boundary = rp_alloc_zeroed(snapshot->triangle_count, sizeof *at_boundary);
    const rp_status status =
        at_boundary ? find_patches(snapshot, edges, shell, at_boundary, patches) : RP_ERROR_MEMORY;
    rp_free(at_boundary);
    return status;
}

void rp_patches_free(rp_patches *patches) {
    rp_free(patches->of_row);
    rp_free(patches->items);
}
