#include "mesh/solid.h"

#include "base/memory.h"
#include "mesh/boundary.h"
#include "mesh/cavities.h"
#include "mesh/duplicates.h"

/* ---- Which triangles count ---- */

/* Whether some triangle is stored only once. */
static bool has_single_triangle(const rp_snapshot *snapshot, const rp_half_edges *edges) {
    for (size_t low = 0; low < snapshot->vertex_count; low++)
        for (size_t first = edges->offsets[low], end; first < edges->offsets[low + 1]; first = end) {
            const rp_half_edge *items = edges->items;
            end = first + 1;
            while (end < edges->offsets[low + 1] && items[end].high == items[first].high &&
                   items[end].apex == items[first].apex)
                end++;
            if (end == first + 1)
                return true;
        }
    return false;
}

/* For a mesh with walls that has true copies too: `once` keeps a triangle in each winding, if that closes it.
 */
static rp_status keep_walls(const rp_snapshot *snapshot, const rp_half_edges *edges, rp_shell *once) {
    rp_shell walled = {.weights = rp_alloc(snapshot->triangle_count, 1)};
    rp_status status = walled.weights ? RP_OK : RP_ERROR_MEMORY;
    if (status == RP_OK && rp_weigh_each_winding(snapshot, edges, walled.weights))
        status = rp_bound_shell(snapshot, edges, &walled);
    rp_shell *unused = walled.closed ? once : &walled;
    rp_free(unused->weights);
    rp_free(unused->boundary);
    if (walled.closed)
        *once = walled;
    return status;
}

/* A triangle counts once, with one exception. Where two solids of a mesh touch, the wall between them is
 * stored once for each, and dropping a copy would open the mesh. A sheet that is double-sided all over is no
 * such case: it encloses nothing. */
static rp_status drop_copies(const rp_snapshot *snapshot, const rp_half_edges *edges, rp_solid *solid) {
    rp_shell *as_stored = &solid->as_stored, *once = &solid->once;
    RP_TRY(rp_weigh_triangles(snapshot, edges, &once->weights));
    if (!once->weights)
        return RP_OK;
    RP_TRY(rp_bound_shell(snapshot, edges, once));
    if (!once->closed)
        RP_TRY(keep_walls(snapshot, edges, once));
    const bool has_walls = as_stored->closed && !once->closed && has_single_triangle(snapshot, edges);
    solid->parity = has_walls ? as_stored : once;
    solid->winding = has_walls && as_stored->boundary_count == 0 ? as_stored : once;
    return RP_OK;
}

/* A closed mesh has a boundary only if some triangles face the wrong way. Beside those, its winding number
 * would give the wrong side. */
static rp_status choose_shells(const rp_snapshot *snapshot, const rp_half_edges *edges, rp_solid *solid) {
    rp_shell *once = &solid->once;
    solid->parity = &solid->as_stored;
    solid->winding = &solid->as_stored;
    RP_TRY(rp_bound_shell(snapshot, edges, &solid->as_stored));
    RP_TRY(drop_copies(snapshot, edges, solid));
    if (!solid->winding->closed || solid->winding->boundary_count == 0)
        return RP_OK;
    if (!once->weights) {
        once->weights = rp_alloc(snapshot->triangle_count, 1);
        if (!once->weights)
            return RP_ERROR_MEMORY;
        memset(once->weights, 1, snapshot->triangle_count);
    }
    solid->winding = once;
    RP_TRY(rp_orient_triangles(snapshot, edges, once->weights));
    return rp_bound_shell(snapshot, edges, once);
}

/* ---- Patches ---- */

/* Gives `to` the weights of `from`, times a factor for each patch. */
static rp_status weigh_patches(const rp_snapshot *snapshot, const rp_half_edges *edges,
                               const rp_patches *patches, const int8_t *factors, const rp_shell *from,
                               rp_shell *to) {
    to->weights = rp_alloc(snapshot->triangle_count, 1);
    if (!to->weights)
        return RP_ERROR_MEMORY;
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        const uint32_t patch = patches->of_row[row];
        to->weights[row] = (int8_t)(patch == RP_NONE ? 0 : factors[patch] * rp_weight_of(from, row));
    }
    return rp_bound_shell(snapshot, edges, to);
}

static bool encloses_alone(const rp_patch *patch) {
    return !patch->bounded || !rp_is_sheet(&patch->measures);
}

static rp_surface_measures measure_open_patches(const rp_patches *patches) {
    rp_surface_measures all = rp_no_surface();
    for (size_t i = 0; i < patches->count; i++)
        if (patches->items[i].bounded)
            all = rp_join_surfaces(&all, &patches->items[i].measures);
    return all;
}

static rp_status turn_inside_out_patches(rp_snapshot *snapshot, const rp_half_edges *edges,
                                         const rp_patches *patches, int8_t *factors, rp_solid *solid) {
    RP_TRY(rp_find_inside_out(snapshot, solid->winding, patches, solid->open.measures.box, factors));
    bool any_turned = false;
    double volume = 0;
    for (size_t i = 0; i < patches->count; i++) {
        const rp_patch *patch = &patches->items[i];
        any_turned |= factors[i] < 0;
        solid->faces_out |= encloses_alone(patch) && factors[i] * patch->measures.volume > 0;
        solid->faces_in |= encloses_alone(patch) && factors[i] * patch->measures.volume < 0;
        volume += encloses_alone(patch) ? factors[i] * patch->measures.volume : 0;
    }
    solid->is_inside_out = volume < 0;
    if (!any_turned)
        return RP_OK;
    RP_TRY(weigh_patches(snapshot, edges, patches, factors, solid->winding, &solid->turned));
    solid->winding = &solid->turned;
    return RP_OK;
}

/* If none of the open patches is a sheet, the mesh can only be part of a sheet that other objects continue,
 * as a crater's pit is. Then all its open patches belong to that sheet. */
static rp_patch_kind kind_of(const rp_patch *patch, bool mesh_has_sheet) {
    if (!patch->bounded)
        return RP_CLOSED_PATCH;
    return mesh_has_sheet && encloses_alone(patch) ? RP_HOLLOW_PATCH : RP_SHEET_PATCH;
}

static rp_status leave_out_sheets(const rp_snapshot *snapshot, const rp_half_edges *edges,
                                  const rp_patches *patches, int8_t *factors, rp_solid *solid) {
    bool has_sheet = false, any_left = false;
    for (size_t i = 0; i < patches->count; i++)
        has_sheet |= !encloses_alone(&patches->items[i]);
    for (size_t i = 0; i < patches->count; i++) {
        factors[i] = kind_of(&patches->items[i], has_sheet) == RP_SHEET_PATCH ? 0 : 1;
        any_left |= factors[i];
    }
    if (!any_left)
        return RP_OK;
    uint8_t *kinds = solid->open.kinds = rp_alloc(snapshot->triangle_count, 1);
    if (!kinds)
        return RP_ERROR_MEMORY;
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        const uint32_t patch = patches->of_row[row];
        kinds[row] = patch == RP_NONE ? RP_CLOSED_PATCH : kind_of(&patches->items[patch], has_sheet);
    }
    return weigh_patches(snapshot, edges, patches, factors, solid->winding, &solid->without_sheets);
}

/* `factors` is working space, with room for each patch. */
static rp_status analyse_patches(rp_snapshot *snapshot, const rp_half_edges *edges, const rp_patches *patches,
                                 int8_t *factors, rp_solid *solid) {
    solid->open.measures = measure_open_patches(patches);
    RP_TRY(turn_inside_out_patches(snapshot, edges, patches, factors, solid));
    if (solid->parity->closed)
        return RP_OK;
    RP_TRY(leave_out_sheets(snapshot, edges, patches, factors, solid));
    return rp_list_boundary_vertices(snapshot, edges, solid->winding, &solid->open.boundary_vertices);
}

static rp_status analyse(rp_snapshot *snapshot, rp_half_edges *edges, rp_patches *patches, rp_solid *solid) {
    RP_TRY(rp_list_half_edges(snapshot, edges));
    RP_TRY(choose_shells(snapshot, edges, solid));
    RP_TRY(rp_find_patches(snapshot, edges, solid->winding, patches));
    int8_t *factors = rp_alloc(patches->count, 1);
    const rp_status status =
        factors ? analyse_patches(snapshot, edges, patches, factors, solid) : RP_ERROR_MEMORY;
    rp_free(factors);
    return status;
}

static rp_status build_solid(void *data) {
    rp_snapshot *snapshot = data;
    rp_half_edges edges = {0};
    rp_patches patches = {0};
    rp_solid *solid = rp_alloc_zeroed(1, sizeof *solid);
    const rp_status status = solid ? analyse(snapshot, &edges, &patches, solid) : RP_ERROR_MEMORY;
    rp_patches_free(&patches);
    rp_half_edges_free(&edges);
    if (status == RP_OK)
        snapshot->solid = solid;
    else
        rp_solid_free(solid);
    return status;
}

rp_status rp_update_solid(rp_snapshot *snapshot) {
    return rp_build_for(snapshot, &snapshot->has_solid, build_solid);
}
