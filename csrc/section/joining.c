/* Two ends at an edge are joined, whichever way their segments run. Where more meet, as where two solids
 * share an edge, a segment that arrives goes on by the sharpest turn to the left. That keeps each loop around
 * its own solid. */
#include "section/joining.h"

#include "base/memory.h"

/* An arriving end is turned this far into its solid. So at a wall between two solids, rounding does not join
 * the wall's two copies to each other. It is a threshold, well above the rounding of a float32 normal. */
#define INTO_SOLID 0x1p-18

typedef struct joining {
    const rp_snapshot *snapshot;
    const rp_planes *planes;
    const rp_list *segments;
    uint32_t *partners;
    uint32_t *next;   /* of each end: the next at the same edge, or RP_NONE */
    uint32_t *hashes; /* of each end's edge */
    rp_list spokes;
} joining;

/* An end at an edge that has more than two, and the direction of its segment from there. */
typedef struct spoke {
    double angle;
    uint32_t end;
} spoke;

static bool arrives(uint32_t end) {
    return end % 2 == 1;
}

static void join(joining *work, uint32_t a, uint32_t b) {
    work->partners[a] = b;
    work->partners[b] = a;
}

/* ---- More than two ends ---- */

/* Rises from 0 to 4 as a direction turns counter-clockwise. Unlike atan2, it has the same bits everywhere. */
static double pseudo_angle(double x, double y) {
    const double sum = fabs(x) + fabs(y), cosine = sum > 0 ? x / sum : 1;
    return y >= 0 ? 1 - cosine : 3 + cosine;
}

/* The direction comes from the triangle's normal, since a segment may have no length. */
static spoke spoke_of(const joining *work, uint32_t end) {
    const rp_segment *segment = (const rp_segment *)work->segments->items + end / 2;
    const rp_vec normal = {segment->normal[0], segment->normal[1], segment->normal[2]};
    const double sign = segment->is_turned != arrives(end) ? -1 : 1;
    const double angle = pseudo_angle(-sign * rp_dot(normal, work->planes->axes[1]),
                                      sign * rp_dot(normal, work->planes->axes[0]));
    const double turned = arrives(end) ? angle - INTO_SOLID : angle;
    return (spoke){turned < 0 ? turned + 4 : turned, end};
}

static int clockwise(const void *left, const void *right) {
    const spoke *a = left, *b = right;
    return a->angle != b->angle ? RP_COMPARE(b->angle, a->angle) : RP_COMPARE(a->end, b->end);
}

/* Going clockwise, an end that arrives opens a bracket, and one that leaves closes the latest. The second
 * time round closes those that were left open. The open ones are a stack, which is linked through `next`. */
static void join_brackets(joining *work, const spoke *spokes, size_t count) {
    uint32_t open = RP_NONE;
    for (size_t i = 0; i < 2 * count; i++) {
        const uint32_t end = spokes[i < count ? i : i - count].end;
        if (arrives(end) && i < count) {
            work->next[end] = open;
            open = end;
        } else if (!arrives(end) && open != RP_NONE && work->partners[end] == RP_NONE) {
            join(work, open, end);
            open = work->next[open];
        }
    }
}

static rp_status join_many(joining *work, uint32_t first) {
    work->spokes.count = 0;
    for (uint32_t end = first; end != RP_NONE; end = work->next[end]) {
        const spoke added = spoke_of(work, end);
        RP_TRY(rp_list_push(&work->spokes, &added, sizeof added));
    }
    rp_list_sort(&work->spokes, sizeof(spoke), clockwise);
    join_brackets(work, work->spokes.items, work->spokes.count);
    return RP_OK;
}

/* ---- Finding the ends at each edge ---- */

/* A cheaper hash than rp_hash_point, and good only in its upper half. Adding zero turns -0.0 into 0.0. */
RP_INLINE uint64_t add_to_hash(uint64_t hash, rp_vec point) {
    for (int axis = 0; axis < 3; axis++) {
        const uint64_t bits = rp_double_bits(rp_axis(point, axis) + 0.0);
        hash = (hash ^ bits ^ bits >> 32) * 0x9e3779b97f4a7c15;
    }
    return hash;
}

static void hash_ends(joining *work) {
    for (uint32_t end = 0; end < 2 * work->segments->count; end++) {
        const rp_cut *cut = rp_cut_at_end(work->segments, end);
        const uint64_t of_below = add_to_hash(0, rp_vertex_at(work->snapshot, cut->below));
        work->hashes[end] = (uint32_t)(add_to_hash(of_below, rp_vertex_at(work->snapshot, cut->above)) >> 32);
    }
}

static bool are_at_one_edge(const joining *work, uint32_t a, uint32_t b) {
    return work->hashes[a] == work->hashes[b] &&
           rp_are_on_one_edge(work->snapshot, rp_cut_at_end(work->segments, a),
                              rp_cut_at_end(work->segments, b));
}

/* A hash table with linear probing. Each entry is the latest end at an edge, or RP_NONE. An end's place is
 * the same fraction of the table as its hash is of 2^32. */
static rp_status fill_table(joining *work, uint32_t *table, size_t size) {
    enum { ENDS_PER_POLL = 1 << 16 };
    for (uint32_t end = 0; end < 2 * work->segments->count; end++) {
        size_t place = (size_t)((uint64_t)work->hashes[end] * size >> 32);
        while (table[place] != RP_NONE && !are_at_one_edge(work, end, table[place]))
            place = (place + 1) & (size - 1);
        work->next[end] = table[place];
        table[place] = end;
        if (end % ENDS_PER_POLL == ENDS_PER_POLL - 1)
            RP_TRY(rp_poll());
    }
    return RP_OK;
}

static rp_status join_at_each_edge(joining *work, uint32_t *table, size_t size) {
    hash_ends(work);
    RP_TRY(fill_table(work, table, size));
    uint32_t *latest = table; /* the entries in use, moved to the front without a branch for each */
    size_t edges = 0;
    for (size_t place = 0; place < size; place++) {
        latest[edges] = table[place];
        edges += table[place] != RP_NONE;
    }
    for (size_t i = 0; i < edges; i++) {
        const uint32_t first = latest[i], second = work->next[first];
        if (second != RP_NONE && work->next[second] == RP_NONE)
            join(work, first, second);
        else if (second != RP_NONE)
            RP_TRY(join_many(work, first));
    }
    return RP_OK;
}

rp_status rp_join_segments(const rp_snapshot *snapshot, const rp_planes *planes, const rp_list *segments,
                           uint32_t *partners) {
    const size_t ends = 2 * segments->count, size = (size_t)rp_next_power_of_two(1.25 * (double)ends);
    uint32_t *table = rp_alloc(size + 2 * ends, sizeof *table);
    if (!table)
        return RP_ERROR_MEMORY;
    memset(table, 0xff, size * sizeof *table); /* every entry is RP_NONE */
    memset(partners, 0xff, ends * sizeof *partners);
    joining work = {snapshot, planes, segments, partners, table + size, table + size + ends, {0}};
    const rp_status status = join_at_each_edge(&work, table, size);
    rp_list_clear(&work.spokes);
    rp_free(table);
    return status;
}
