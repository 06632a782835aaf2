#include "mesh/half_edges.h"

#include "base/memory.h"
#include "base/threads.h"

#include <stdlib.h>

enum { ROWS_PER_POLL = 1 << 16, VERTICES_PER_TASK = 1 << 14, LOOK_AHEAD = 16, MAX_INSERTION_SORT = 24 };

static rp_vec vertex_at(const rp_snapshot *snapshot, size_t index) {
    return rp_load(snapshot->vertices + 3 * index);
}

/* This uses a hash table with linear probing. A vertex that is not finite is in no triangle, so it stays out
 * of the table and keeps its own row. */
rp_status rp_name_vertices(const rp_snapshot *snapshot, uint32_t *names) {
    const size_t count = snapshot->vertex_count;
    const size_t size = (size_t)rp_next_power_of_two(1.5 * (double)count);
    uint32_t *table = rp_alloc(size, sizeof *table);
    if (!table)
        return RP_ERROR_MEMORY;
    memset(table, 0xff, size * sizeof *table); /* every entry is RP_NONE */
    /* Until a vertex is named, `names` holds its place in the table, so that the place can be prefetched. */
    for (size_t i = 0; i < count; i++)
        names[i] = (uint32_t)(rp_hash_point(vertex_at(snapshot, i)) & (size - 1));
    rp_status status = RP_OK;
    for (size_t i = 0; status == RP_OK && i < count; i++) {
        const rp_vec vertex = vertex_at(snapshot, i);
        size_t place = names[i];
        RP_PREFETCH(&table[names[rp_min_size(i + LOOK_AHEAD, count - 1)]]);
        names[i] = (uint32_t)i;
        if (!rp_is_finite(vertex))
            continue;
        while (table[place] != RP_NONE && !rp_equal(vertex_at(snapshot, table[place]), vertex))
            place = (place + 1) & (size - 1);
        if (table[place] == RP_NONE)
            table[place] = (uint32_t)i;
        names[i] = table[place];
        if ((i + 1) % ROWS_PER_POLL == 0)
            status = rp_poll();
    }
    names[count] = (uint32_t)count; /* the vertex of skipped triangles */
    rp_free(table);
    return status;
}

/* One of the two passes of a counting sort by lesser end. The first counts the half-edges of the vertex `low`
 * in offsets[low + 2]. After a running sum, offsets[low + 1] is where they start. The second pass advances
 * that as it writes them, and so leaves it where those of the next vertex start. */
static rp_status deal_half_edges(const rp_snapshot *snapshot, rp_half_edges *edges, bool writing) {
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        const uint32_t *corners = snapshot->indices + 3 * row;
        const uint32_t a = edges->names[corners[0]], b = edges->names[corners[1]],
                       c = edges->names[corners[2]];
        const uint32_t ring[5] = {a, b, c, a, b};
        const bool has_edges = a != b && b != c && c != a;
        if (has_edges)
            for (uint32_t i = 0; i < 3; i++) {
                const uint32_t from = ring[i], to = ring[i + 1], apex = ring[i + 2];
                const uint32_t low = from < to ? from : to;
                const uint32_t high = from < to ? to : from;
                if (writing) {
                    const uint32_t place = edges->offsets[low + 1]++;
                    edges->items[place] = (rp_half_edge){high, apex, 3 * (uint32_t)row + i};
                } else {
                    edges->offsets[(size_t)low + 2]++;
                }
            }
        if ((row + 1) % ROWS_PER_POLL == 0)
            RP_TRY(rp_poll());
    }
    return RP_OK;
}

static inline int compare(const void *left, const void *right) {
    const rp_half_edge *a = left, *b = right;
    if (a->high != b->high)
        return RP_COMPARE(a->high, b->high);
    if (a->apex != b->apex)
        return RP_COMPARE(a->apex, b->apex);
    return RP_COMPARE(a->start, b->start);
}

static void insertion_sort(rp_half_edge *items, size_t count) {
    for (size_t i = 1; i < count; i++) {
        const rp_half_edge moved = items[i];
        size_t at = i;
        for (; at > 0 && compare(&moved, &items[at - 1]) < 0; at--)
            items[at] = items[at - 1];
        items[at] = moved;
    }
}

typedef struct sorting {
    const rp_half_edges *edges;
    size_t vertex_count;
} sorting;

static rp_status sort_some_vertices(void *data, size_t task) {
    const sorting *work = data;
    const size_t end = rp_min_size((task + 1) * VERTICES_PER_TASK, work->vertex_count);
    for (size_t low = task * VERTICES_PER_TASK; low < end; low++) {
        rp_half_edge *own = work->edges->items + work->edges->offsets[low];
        const size_t count = work->edges->offsets[low + 1] - work->edges->offsets[low];
        if (count > MAX_INSERTION_SORT)
            qsort(own, count, sizeof *own, compare);
        else
            insertion_sort(own, count);
    }
    return RP_OK;
}

rp_status rp_list_half_edges(const rp_snapshot *snapshot, rp_half_edges *edges) {
    const size_t vertices = snapshot->vertex_count;
    *edges = (rp_half_edges){.names = rp_alloc(vertices + 1, sizeof(uint32_t))};
    if (!edges->names)
        return RP_ERROR_MEMORY;
    edges->offsets = rp_alloc_zeroed(vertices + 2, sizeof(uint32_t));
    if (!edges->offsets)
        return RP_ERROR_MEMORY;
    RP_TRY(rp_name_vertices(snapshot, edges->names));
    RP_TRY(deal_half_edges(snapshot, edges, false));
    for (size_t i = 1; i < vertices + 2; i++)
        edges->offsets[i] += edges->offsets[i - 1];
    edges->count = edges->offsets[vertices + 1];
    edges->items = rp_alloc(edges->count, sizeof *edges->items);
    if (!edges->items)
        return RP_ERROR_MEMORY;
    RP_TRY(deal_half_edges(snapshot, edges, true));
    return rp_parallel(rp_divide_up(vertices, VERTICES_PER_TASK), 2, sort_some_vertices,
                       &(sorting){edges, vertices});
}

void rp_half_edges_free(rp_half_edges *edges) {
    rp_free(edges->names);
    rp_free(edges->offsets);
    rp_free(edges->items);
}
