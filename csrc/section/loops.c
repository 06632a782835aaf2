/* A walk enters a segment by one end, leaves it by the other, and enters the next by that end's partner. */
#include "section/loops.h"

#include "base/memory.h"
#include "section/joining.h"

typedef struct walker {
    const rp_list *segments;
    const uint32_t *partners;
    bool *walked; /* of each segment */
    rp_outlines *outlines;
} walker;

static uint32_t other_end(uint32_t end) {
    return end ^ 1;
}

/* The segments that a walk comes through. */
typedef struct chain {
    uint32_t first_entry, last_exit;
    bool closed;
    size_t forwards, backwards; /* how many of them it passes each way */
} chain;

/* Walks on until there is no partner, or the walk is back at its start. */
static chain follow(const walker *work, uint32_t first_entry) {
    chain found = {.first_entry = first_entry};
    uint32_t entry = first_entry;
    do {
        found.forwards += entry % 2 == 0;
        found.backwards += entry % 2 == 1;
        found.last_exit = other_end(entry);
        entry = work->partners[found.last_exit];
    } while (entry != RP_NONE && entry != first_entry);
    found.closed = entry == first_entry;
    return found;
}

/* The whole chain that a segment is in. It runs the way that most of its segments do. */
static chain chain_of(const walker *work, uint32_t segment) {
    chain found = follow(work, 2 * segment);
    if (!found.closed) /* it has come to one end, and from there it comes to all of the chain */
        found = follow(work, found.last_exit);
    if (found.forwards >= found.backwards)
        return found;
    return follow(work, found.closed ? other_end(found.first_entry) : found.last_exit);
}

/* A plane through a vertex cuts several edges there. Only the last of those points is kept. */
static void add_point(const walker *work, uint32_t end, size_t loop_start) {
    const rp_segment *segment = (const rp_segment *)work->segments->items + end / 2;
    const rp_cut *cut = rp_cut_at_end(work->segments, end);
    rp_list *list = &work->outlines->points;
    rp_loop_point *points = list->items;
    if (list->count > loop_start && rp_equal(points[list->count - 1].position, cut->position))
        list->count--;
    rp_loop_point *added = &points[list->count++];
    added->position = cut->position;
    added->u = cut->u;
    added->v = cut->v;
    added->row = segment->row;
    memcpy(added->normal, segment->normal, sizeof added->normal);
}

static rp_status add_loop(const walker *work, const chain *found) {
    rp_list *list = &work->outlines->points;
    const size_t start = list->count, length = found->forwards + found->backwards;
    const rp_loop_point *points = rp_list_reserve(list, length + 1, sizeof *points);
    if (!points)
        return RP_ERROR_MEMORY;
    uint32_t entry = found->first_entry;
    for (size_t i = 0; i < length; i++) {
        work->walked[entry / 2] = true;
        add_point(work, entry, start);
        entry = work->partners[other_end(entry)];
    }
    if (!found->closed)
        add_point(work, found->last_exit, start);
    else if (list->count - start > 1 &&
             rp_equal(points[0].position, points[list->count - start - 1].position))
        list->count--;
    const rp_loop loop = {.start = (int32_t)start, .stop = (int32_t)list->count, .closed = found->closed};
    return rp_list_push(&work->outlines->loops, &loop, sizeof loop);
}

static rp_status add_loops(const walker *work) {
    if (!rp_list_reserve(&work->outlines->points, work->segments->count + 1, sizeof(rp_loop_point)))
        return RP_ERROR_MEMORY;
    for (uint32_t segment = 0; segment < work->segments->count; segment++) {
        if (work->walked[segment])
            continue;
        const chain found = chain_of(work, segment);
        RP_TRY(add_loop(work, &found));
    }
    return RP_OK;
}

static rp_status make_loops(const rp_snapshot *snapshot, const rp_planes *planes, const rp_list *segments,
                            rp_outlines *outlines) {
    uint32_t *partners = rp_alloc_zeroed(segments->count, 2 * sizeof *partners + sizeof(bool));
    if (!partners)
        return RP_ERROR_MEMORY;
    rp_status status = rp_join_segments(snapshot, planes, segments, partners);
    if (status == RP_OK)
        status = add_loops(&(walker){segments, partners, (bool *)(partners + 2 * segments->count), outlines});
    rp_free(partners);
    return status;
}

rp_status rp_find_outlines(const rp_instance *instance, const rp_planes *planes, double level,
                           rp_outlines *outlines) {
    rp_list segments = {0};
    rp_status status = rp_cut_instance(instance, planes, level, &segments);
    if (status == RP_OK && segments.count)
        status = make_loops(instance->mesh_ref->snapshot, planes, &segments, outlines);
    rp_list_clear(&segments);
    return status;
}
