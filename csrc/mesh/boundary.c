#include "mesh/boundary.h"

#include "base/memory.h"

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
            end = rp_end_of_edge(edges, low, first);
            const int64_t net = rp_net_half_edges(snapshot, edges, shell, first, end);
            shell->closed &= net % 2 == 0;
            const directed_edge unpaired = net > 0 ? (directed_edge){low, high} : (directed_edge){high, low};
            for (int64_t copies = llabs(net); copies > 0; copies--) {
                if (shell->boundary_count < RP_MAX_SHORT_BOUNDARY)
                    found[shell->boundary_count] = unpaired;
                shell->boundary_count++;
            }
        }
}

rp_status rp_bound_shell(const rp_snapshot *snapshot, const rp_half_edges *edges, rp_shell *shell) {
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

rp_status rp_list_boundary_vertices(const rp_snapshot *snapshot, const rp_half_edges *edges,
                                    const rp_shell *shell, rp_list *vertices) {
    bool *on_boundary = rp_alloc_zeroed(snapshot->vertex_count, sizeof *on_boundary);
    if (!on_boundary)
        return RP_ERROR_MEMORY;
    rp_status status = RP_OK;
    for (uint32_t low = 0; status == RP_OK && low < snapshot->vertex_count; low++) {
        for (size_t first = edges->offsets[low], end; first < edges->offsets[low + 1]; first = end) {
            end = rp_end_of_edge(edges, low, first);
            if (rp_net_half_edges(snapshot, edges, shell, first, end)) {
                on_boundary[low] = true;
                on_boundary[edges->items[first].high] = true;
            }
        }
        if (on_boundary[low])
            status = rp_list_push(vertices, &low, sizeof low);
    }
    rp_free(on_boundary);
    return status;
}
