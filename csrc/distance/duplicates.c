#include "distance/duplicates.h"

#include "base/memory.h"
#include "base/threads.h"

enum { UNDECIDED = 2, ROWS_PER_POLL = 1 << 16 };

/* Copies of a triangle have the same ends and apex, so their half-edges are adjacent, in the order of rows.
 */
static rp_status mark_copies(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t **weights,
                             bool *undecided) {
    for (size_t low = 0; low < snapshot->vertex_count; low++) {
        const rp_half_edge *first = &edges->items[edges->offsets[low]];
        for (size_t i = (size_t)edges->offsets[low] + 1; i < edges->offsets[low + 1]; i++) {
            const rp_half_edge *edge = &edges->items[i];
            if (edge->high != first->high || edge->apex != first->apex) {
                first = edge;
                continue;
            }
            if (!*weights) {
                *weights = rp_alloc(snapshot->triangle_count, 1);
                if (!*weights)
                    return RP_ERROR_MEMORY;
                memset(*weights, 1, snapshot->triangle_count);
            }
            (*weights)[edge->start / 3] = 0;
            if (rp_way_of(snapshot, edges, edge) != rp_way_of(snapshot, edges, first)) {
                (*weights)[first->start / 3] = UNDECIDED;
                *undecided = true;
            }
        }
    }
    return rp_poll();
}

/* For each edge that just two of the counted triangles share, links each to the other: twice its row, plus 1
 * if they run along the edge the same way, and so disagree. */
static void link_neighbours(const rp_snapshot *snapshot, const rp_half_edges *edges, const int8_t *weights,
                            uint32_t *links) {
    memset(links, 0xff, 3 * snapshot->triangle_count * sizeof *links);
    for (size_t low = 0; low < snapshot->vertex_count; low++)
        for (size_t first = edges->offsets[low], end; first < edges->offsets[low + 1]; first = end) {
            const rp_half_edge *pair[2];
            size_t counted = 0;
            end = rp_end_of_edge(edges, low, first);
            for (size_t i = first; i < end; i++)
                if (weights[edges->items[i].start / 3])
                    pair[counted++ % 2] = &edges->items[i];
            for (int i = 0; counted == 2 && i < 2; i++)
                links[pair[i]->start] = pair[!i]->start / 3 * 2 + (rp_way_of(snapshot, edges, pair[0]) ==
                                                                   rp_way_of(snapshot, edges, pair[1]));
        }
}

/* A flood fill from the triangles that have one winding. Where none reaches, the lowest row keeps its own. */
static rp_status spread_windings(size_t triangles, const uint32_t *links, uint32_t *queue, int8_t *weights) {
    size_t queued = 0, seed = 0;
    for (size_t row = 0; row < triangles; row++)
        if (weights[row] == 1)
            queue[queued++] = (uint32_t)row;
    for (size_t next = 0;; next++) {
        while (next == queued && seed < triangles && weights[seed] != UNDECIDED)
            seed++;
        if (next == queued && seed == triangles)
            return RP_OK;
        if (next == queued)
            weights[queue[queued++] = (uint32_t)seed] = 1;
        const size_t row = queue[next];
        for (size_t corner = 0; corner < 3; corner++) {
            const uint32_t link = links[3 * row + corner];
            if (link != RP_NONE && weights[link / 2] == UNDECIDED)
                weights[queue[queued++] = link / 2] = (int8_t)(link % 2 ? -weights[row] : weights[row]);
        }
        if ((next + 1) % ROWS_PER_POLL == 0)
            RP_TRY(rp_poll());
    }
}

rp_status rp_weigh_triangles(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t **weights) {
    const size_t triangles = snapshot->triangle_count;
    bool undecided = false;
    *weights = NULL;
    RP_TRY(mark_copies(snapshot, edges, weights, &undecided));
    if (!undecided)
        return RP_OK;
    uint32_t *links = rp_alloc(triangles, 4 * sizeof *links); /* three links each, and then the queue */
    if (!links)
        return RP_ERROR_MEMORY;
    link_neighbours(snapshot, edges, *weights, links);
    const rp_status status = spread_windings(triangles, links, links + 3 * triangles, *weights);
    rp_free(links);
    return status;
}

bool rp_weigh_each_winding(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t *weights) {
    bool one_sided = false;
    memset(weights, 1, snapshot->triangle_count);
    for (size_t low = 0; low < snapshot->vertex_count; low++) {
        const rp_half_edge *edge = edges->items + edges->offsets[low],
                           *end = edges->items + edges->offsets[low + 1];
        while (edge < end) {
            bool seen[2] = {false, false};
            for (const rp_half_edge *first = edge;
                 edge < end && edge->high == first->high && edge->apex == first->apex; edge++) {
                const bool forwards = rp_way_of(snapshot, edges, edge) > 0;
                if (seen[forwards])
                    weights[edge->start / 3] = 0;
                seen[forwards] = true;
            }
            one_sided |= seen[0] != seen[1];
        }
    }
    return one_sided;
}

/* A flood fill from `seed`. A triangle that it has not reached has twice its weight. */
static void orient_patch(uint32_t seed, const uint32_t *links, uint32_t *queue, int8_t *weights) {
    size_t queued = 1, turned = 0;
    weights[queue[0] = seed] /= 2;
    for (size_t next = 0; next < queued; next++)
        for (size_t corner = 0; corner < 3; corner++) {
            const uint32_t link = links[3 * (size_t)queue[next] + corner];
            if (link == RP_NONE || weights[link / 2] % 2)
                continue;
            const int weight = link % 2 ? -weights[queue[next]] : weights[queue[next]];
            turned += 2 * weight != weights[link / 2];
            weights[queue[queued++] = link / 2] = (int8_t)weight;
        }
    for (size_t i = 0; 2 * turned > queued && i < queued; i++)
        weights[queue[i]] = (int8_t)-weights[queue[i]];
}

rp_status rp_orient_triangles(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t *weights) {
    const size_t triangles = snapshot->triangle_count;
    uint32_t *links = rp_alloc(triangles, 4 * sizeof *links); /* three links each, and then the queue */
    if (!links)
        return RP_ERROR_MEMORY;
    link_neighbours(snapshot, edges, weights, links);
    for (size_t row = 0; row < triangles; row++)
        weights[row] *= 2;
    for (uint32_t row = 0; row < triangles; row++)
        if (weights[row] && weights[row] % 2 == 0)
            orient_patch(row, links, links + 3 * triangles, weights);
    rp_free(links);
    return rp_poll();
}
