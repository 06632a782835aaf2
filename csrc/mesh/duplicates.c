#include "mesh/duplicates.h"

#include "base/memory.h"
#include "base/threads.h"

enum { ROWS_PER_POLL = 1 << 16 };

/* A final weight is 0, 1 or -1. While the flood fills below run, there are others. */
enum {
    UNDECIDED = 2, /* the weight of a triangle that is stored in both windings, until one is chosen */
    UNREACHED = 2  /* the factor on a triangle's weight until orient_patch reaches the triangle */
};

static size_t row_of(const rp_half_edge *edge) {
    return edge->start / 3;
}

/* Whether two half-edges with the same lesser end belong to copies of one triangle. Such half-edges are
 * adjacent in the list, in the order of their rows. */
static bool are_copies(const rp_half_edge *a, const rp_half_edge *b) {
    return a->high == b->high && a->apex == b->apex;
}

static bool run_the_same_way(const rp_snapshot *snapshot, const rp_half_edges *edges, const rp_half_edge *a,
                             const rp_half_edge *b) {
    return rp_way_of(snapshot, edges, a) == rp_way_of(snapshot, edges, b);
}

/* Of a triangle's copies, the lowest row counts, and the others get a weight of 0. The lowest is UNDECIDED if
 * the copies differ in winding. The weights are allocated when the first copy is found. */
static rp_status mark_copies(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t **weights,
                             bool *undecided) {
    for (size_t low = 0; low < snapshot->vertex_count; low++) {
        const rp_half_edge *first = &edges->items[edges->offsets[low]];
        for (size_t i = (size_t)edges->offsets[low] + 1; i < edges->offsets[low + 1]; i++) {
            const rp_half_edge *edge = &edges->items[i];
            if (!are_copies(edge, first)) {
                first = edge;
                continue;
            }
            if (!*weights) {
                *weights = rp_alloc(snapshot->triangle_count, 1);
                if (!*weights)
                    return RP_ERROR_MEMORY;
                memset(*weights, 1, snapshot->triangle_count);
            }
            (*weights)[row_of(edge)] = 0;
            if (!run_the_same_way(snapshot, edges, edge, first)) {
                (*weights)[row_of(first)] = UNDECIDED;
                *undecided = true;
            }
        }
    }
    return rp_poll();
}

/* A link leads across an edge to the neighbouring triangle. It holds that triangle's row, and in its lowest
 * bit whether the two disagree on which side is the front. RP_NONE is no link. */
static uint32_t make_link(size_t row, bool disagree) {
    return 2 * (uint32_t)row + disagree;
}

static uint32_t linked_row(uint32_t link) {
    return link / 2;
}

/* The weight with which the linked triangle agrees with a triangle that has `weight`. */
static int weight_across(uint32_t link, int weight) {
    const bool disagree = link % 2;
    return disagree ? -weight : weight;
}

/* Links the two triangles at each edge that just two of the counted triangles share. Triangles that agree run
 * along their edge in opposite ways. */
static void link_neighbours(const rp_snapshot *snapshot, const rp_half_edges *edges, const int8_t *weights,
                            uint32_t *links) {
    memset(links, 0xff, 3 * snapshot->triangle_count * sizeof *links); /* every link is RP_NONE */
    for (size_t low = 0; low < snapshot->vertex_count; low++)
        for (size_t first = edges->offsets[low], end; first < edges->offsets[low + 1]; first = end) {
            const rp_half_edge *pair[2];
            size_t counted = 0;
            end = rp_end_of_edge(edges, low, first);
            for (size_t i = first; i < end; i++) {
                if (weights[row_of(&edges->items[i])] == 0)
                    continue;
                if (counted < 2)
                    pair[counted] = &edges->items[i];
                counted++;
            }
            if (counted != 2)
                continue;
            const bool disagree = run_the_same_way(snapshot, edges, pair[0], pair[1]);
            links[pair[0]->start] = make_link(row_of(pair[1]), disagree);
            links[pair[1]->start] = make_link(row_of(pair[0]), disagree);
        }
}

/* Chooses a winding for each UNDECIDED triangle, by a flood fill from the triangles that have only one. In a
 * patch that the fill does not reach, the lowest row keeps its winding, and the fill goes on from there. */
static rp_status spread_windings(size_t triangles, const uint32_t *links, uint32_t *queue, int8_t *weights) {
    size_t queued = 0, seed = 0;
    for (size_t row = 0; row < triangles; row++)
        if (weights[row] == 1)
            queue[queued++] = (uint32_t)row;
    for (size_t next = 0;; next++) {
        if (next == queued) {
            while (seed < triangles && weights[seed] != UNDECIDED)
                seed++;
            if (seed == triangles)
                return RP_OK;
            weights[seed] = 1;
            queue[queued++] = (uint32_t)seed;
        }
        const size_t row = queue[next];
        for (size_t corner = 0; corner < 3; corner++) {
            const uint32_t link = links[3 * row + corner];
            if (link == RP_NONE || weights[linked_row(link)] != UNDECIDED)
                continue;
            weights[linked_row(link)] = (int8_t)weight_across(link, weights[row]);
            queue[queued++] = linked_row(link);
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
            for (const rp_half_edge *first = edge; edge < end && are_copies(edge, first); edge++) {
                const bool forwards = rp_way_of(snapshot, edges, edge) > 0;
                if (seen[forwards])
                    weights[row_of(edge)] = 0;
                seen[forwards] = true;
            }
            one_sided |= seen[0] != seen[1];
        }
    }
    return one_sided;
}

static bool is_unreached(int8_t weight) {
    return weight == UNREACHED || weight == -UNREACHED;
}

/* Makes the triangles that are connected to `seed` agree with it, by a flood fill. If that turns most of them
 * over, the whole patch is turned back. */
static void orient_patch(uint32_t seed, const uint32_t *links, uint32_t *queue, int8_t *weights) {
    size_t queued = 0, turned = 0;
    weights[seed] /= UNREACHED;
    queue[queued++] = seed;
    for (size_t next = 0; next < queued; next++) {
        const size_t row = queue[next];
        for (size_t corner = 0; corner < 3; corner++) {
            const uint32_t link = links[3 * row + corner];
            if (link == RP_NONE || !is_unreached(weights[linked_row(link)]))
                continue;
            const uint32_t neighbour = linked_row(link);
            const int weight = weight_across(link, weights[row]);
            turned += UNREACHED * weight != weights[neighbour];
            weights[neighbour] = (int8_t)weight;
            queue[queued++] = neighbour;
        }
    }
    if (2 * turned > queued)
        for (size_t i = 0; i < queued; i++)
            weights[queue[i]] = (int8_t)-weights[queue[i]];
}

rp_status rp_orient_triangles(const rp_snapshot *snapshot, const rp_half_edges *edges, int8_t *weights) {
    const size_t triangles = snapshot->triangle_count;
    uint32_t *links = rp_alloc(triangles, 4 * sizeof *links); /* three links each, and then the queue */
    if (!links)
        return RP_ERROR_MEMORY;
    link_neighbours(snapshot, edges, weights, links);
    for (size_t row = 0; row < triangles; row++)
        weights[row] *= UNREACHED;
    for (uint32_t row = 0; row < triangles; row++)
        if (is_unreached(weights[row]))
            orient_patch(row, links, links + 3 * triangles, weights);
    rp_free(links);
    return rp_poll();
}
