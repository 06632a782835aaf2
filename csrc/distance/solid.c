#include "distance/solid.h"

#include "base/memory.h"
#include "distance/duplicates.h"

#include <stdlib.h>

typedef struct directed_edge {
    uint32_t from, to;
} directed_edge;

static int by_ends(const void *left, const void *right) {
    const directed_edge *a = left, *b = right;
    return a->from != b->from ? RP_COMPARE(a->from, b->from) : RP_COMPARE(a->to, b->to);
}

/* The first of the sorted edges that starts at `vertex`. */
static size_t first_from(const directed_edge *edges, size_t count, uint32_t vertex) {
    size_t low = 0;
    for (size_t high = count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (edges[middle].from < vertex)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Lists the edges loop by loop. As many leave each vertex as reach it, so a walk can stop only where it
 * began. A used edge is marked by a `to` of RP_NONE. */
static void chain_edges(directed_edge *edges, size_t count, uint32_t *out) {
    qsort(edges, count, sizeof *edges, by_ends);
    for (size_t start = 0; start < count; start++)
        for (size_t at = start; at < count && edges[at].to != RP_NONE;) {
            const uint32_t reached = edges[at].to;
            *out++ = edges[at].from;
            *out++ = reached;
            edges[at].to = RP_NONE;
            at = first_from(edges, count, reached);
            while (at < count && edges[at].from == reached && edges[at].to == RP_NONE)
                at++;
        }
}

/* Counts the boundary's edges, and lists as many as fit in `found`. */
static void find_boundary(const rp_snapshot *snapshot, const rp_half_edges *edges, rp_shell *shell,
                          directed_edge *found) {
    shell->closed = !rp_box_is_empty(snapshot->tight);
    for (uint32_t low = 0; low < snapshot->vertex_count; low++)
        for (size_t first = edges->offsets[low], end; first < edges->offsets[low + 1]; first = end) {
            const uint32_t high = edges->items[first].high;
            int64_t net = 0;
            end = rp_end_of_edge(edges, low, first);
            for (const rp_half_edge *edge = edges->items + first; edge < edges->items + end; edge++)
                net += (int64_t)rp_weight_of(shell, edge->start / 3) * rp_way_of(snapshot, edges, edge);
            shell->closed &= net % 2 == 0;
            const directed_edge unpaired = net > 0 ? (directed_edge){low, high} : (directed_edge){high, low};
            for (int64_t copies = llabs(net); copies > 0; copies--) {
                if (shell->boundary_count < RP_MAX_SHORT_BOUNDARY)
                    found[shell->boundary_count] = unpaired;
                shell->boundary_count++;
            }
        }
}

static rp_status bound_shell(const rp_snapshot *snapshot, const rp_half_edges *edges, rp_shell *shell) {
    directed_edge found[RP_MAX_SHORT_BOUNDARY];
    rp_free(shell->boundary);
    shell->boundary = NULL;
    shell->boundary_count = 0;
    find_boundary(snapshot, edges, shell, found);
    if (shell->boundary_count > 0 && shell->boundary_count <= RP_MAX_SHORT_BOUNDARY) {
        shell->boundary = rp_alloc(shell->boundary_count, sizeof *found);
        if (!shell->boundary)
            return RP_ERROR_MEMORY;
        chain_edges(found, shell->boundary_count, shell->boundary);
    }
    return rp_poll();
}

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
        status = bound_shell(snapshot, edges, &walled);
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
    RP_TRY(bound_shell(snapshot, edges, once));
    if (!once->closed)
        RP_TRY(keep_walls(snapshot, edges, once));
    const bool has_walls = as_stored->closed && !once->closed && has_single_triangle(snapshot, edges);
    solid->parity = has_walls ? as_stored : once;
    solid->winding = has_walls && as_stored->boundary_count == 0 ? as_stored : once;
    return RP_OK;
}

/* A closed mesh has a boundary only if some triangles face the wrong way. Beside those, its winding number
 * would give the wrong side. */
static rp_status analyse(const rp_snapshot *snapshot, const rp_half_edges *edges, rp_solid *solid) {
    rp_shell *once = &solid->once;
    solid->parity = &solid->as_stored;
    solid->winding = &solid->as_stored;
    RP_TRY(bound_shell(snapshot, edges, &solid->as_stored));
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
    return bound_shell(snapshot, edges, once);
}

static rp_status build_solid(void *data) {
    rp_snapshot *snapshot = data;
    rp_half_edges edges = {0};
    rp_solid *solid = rp_alloc_zeroed(1, sizeof *solid);
    rp_status status = solid ? rp_list_half_edges(snapshot, &edges) : RP_ERROR_MEMORY;
    if (status == RP_OK)
        status = analyse(snapshot, &edges, solid);
    rp_half_edges_free(&edges);
    if (status == RP_OK)
        snapshot->solid = solid;
    else
        rp_solid_free(solid);
    return status;
}

static rp_status build_solids(void *data) {
    rp_scene *scene = data;
    scene->closed_count = 0;
    scene->open_instances.count = 0;
    scene->bounded_instances.count = 0;
    for (uint32_t i = 0; i < scene->instances.count; i++) {
        const rp_instance *instance = rp_instance_at(scene, i);
        if (!rp_is_shown(scene, instance))
            continue;
        rp_snapshot *snapshot = instance->mesh_ref->snapshot;
        RP_TRY(rp_build_for(snapshot, &snapshot->has_solid, build_solid));
        const rp_solid *solid = snapshot->solid;
        if (solid->parity->closed)
            scene->closed_count++;
        else
            RP_TRY(rp_list_push(&scene->open_instances, &i, sizeof i));
        if (solid->as_stored.boundary_count || solid->winding->boundary_count)
            RP_TRY(rp_list_push(&scene->bounded_instances, &i, sizeof i));
    }
    return RP_OK;
}

rp_status rp_scene_update_solids(rp_scene *scene) {
    scene = scene->owner;
    return rp_build_once(&scene->build_lock, &scene->solids_version, scene->version, build_solids, scene);
}

bool rp_has_closed_instance(const rp_scene *scene) {
    const rp_scene *owner = scene->owner;
    if (owner == scene)
        return scene->closed_count > 0;
    size_t left_out = 0;
    for (size_t i = 0; i < scene->filter.count; i++) {
        const rp_instance *instance = rp_look_up(owner, scene->filter.ids[i]);
        left_out += instance && rp_is_shown(owner, instance) && rp_solid_of(instance)->parity->closed;
    }
    return owner->closed_count > left_out;
}

int32_t rp_first_open_object(const rp_scene *scene) {
    const rp_list *open = &scene->owner->open_instances;
    for (size_t i = 0; i < open->count; i++) {
        const rp_instance *instance = rp_instance_at(scene, ((const uint32_t *)open->items)[i]);
        if (rp_is_shown(scene, instance))
            return instance->id;
    }
    return -1;
}
