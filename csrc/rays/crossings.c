#include "rays/crossings.h"

#include "base/memory.h"
#include "math/exact.h"
#include "scene/hit_lists.h"

enum {
    AXIS_MOVES = 4, /* both ways along each of the two axes that are most across the ray */
    /* Moves along edges are tried for this many of the triangles at a point. Each is tested against all of
     * them, which for the middle of a fine fan would take too long. */
    MAX_EDGE_TRIANGLES = 32
};

/* One ray's hits on one instance, in order along the ray. */
typedef struct instance_hits {
    rp_raw_hit *hits;
    size_t count;
    const rp_snapshot *snapshot;
    rp_vec direction; /* in object space */
} instance_hits;

/* The origin moves by e * `along`, for an infinitesimal e. An edge that is parallel to that is settled by
 * `side` * (e^2, e^3, e^4). */
typedef struct move {
    rp_difference along;
    double side;
} move;

/* How many front and back faces a moved ray hits. */
typedef struct tally {
    size_t entries, exits;
} tally;

static rp_difference unit(int axis) {
    return (rp_difference){.to = {axis == 0, axis == 1, axis == 2}};
}

/* The edge opposite a corner, the way round that rp_intersect_exactly takes it. */
static rp_difference edge_of(const instance_hits *all, const rp_raw_hit *hit, int corner) {
    const rp_triangle triangle = rp_triangle_at(all->snapshot, hit->triangle);
    const rp_vec corners[3] = {triangle.a, triangle.b, triangle.c};
    return (rp_difference){corners[(corner + 1) % 3], corners[(corner + 2) % 3]};
}

/* Whether a hit survives a move, in bit 0, and the opposite move, in bit 1. The weight of each edge that the
 * hit is on is zero, and must come to have the sign of the others. */
static unsigned survives(const instance_hits *all, const rp_raw_hit *hit, move by) {
    const rp_difference direction = {.to = all->direction};
    unsigned both = 3;
    for (int corner = 0; corner < 3; corner++) {
        if (!(hit->at.on_edges >> corner & 1))
            continue;
        const rp_difference edge = edge_of(all, hit, corner);
        double change = rp_exact_triple(edge, by.along, direction);
        for (int axis = 0; change == 0 && axis < 3; axis++)
            change = by.side * rp_exact_triple(edge, unit(axis), direction);
        both &= (change > 0) == hit->at.front ? 1 : 2;
    }
    return both;
}

static void count_hit(tally *counts, const rp_raw_hit *hit, unsigned survived) {
    if (survived & 1)
        ++*(hit->at.front ? &counts->entries : &counts->exits);
}

static size_t total(tally counts) {
    return counts.entries + counts.exits;
}

/* Triangles that share an edge or a corner agree on t to the bit. But at a T-junction, the two t come from
 * different edges, or from an edge and a corner. Each is at worst a quotient of two determinants that are
 * good to 2^-48, so they differ by at most 2^-46. */
static bool same_point(const rp_raw_hit *a, const rp_raw_hit *b) {
    return fabs(a->at.t - b->at.t) <= 0x1p-46 * fabs(a->at.t);
}

/* At a corner that is not convex, the surface may cover all four axis moves and yet leave a gap. Any gap
 * begins at one of the corner's edges, so this tries just to either side of each. */
static tally fewest_along_edges(const instance_hits *point, tally fewest) {
    for (size_t i = 0; total(fewest) > 1 && i < rp_min_size(point->count, MAX_EDGE_TRIANGLES); i++)
        for (int choice = 0; choice < 6; choice++) {
            if (!(point->hits[i].at.on_edges >> choice / 2 & 1))
                continue;
            const move by = {edge_of(point, &point->hits[i], choice / 2), choice % 2 ? 1 : -1};
            tally counts[2] = {{0}};
            for (size_t k = 0; k < point->count; k++) {
                const unsigned both = point->hits[k].at.on_edges ? survives(point, &point->hits[k], by) : 0;
                count_hit(&counts[0], &point->hits[k], both);
                count_hit(&counts[1], &point->hits[k], both >> 1);
            }
            for (int way = 0; way < 2; way++)
                fewest = total(counts[way]) < total(fewest) ? counts[way] : fewest;
        }
    return fewest;
}

/* Of the hits on edges at one point, keeps the first ones that make up `wanted`, so the lowest triangle
 * stands for its neighbours. With `touches`, it keeps one even if none is wanted. */
static size_t keep_at_point(const instance_hits *point, tally wanted, bool touches, rp_raw_hit *kept) {
    bool keep_any = touches && total(wanted) == 0;
    size_t count = 0;
    for (size_t i = 0; i < point->count; i++) {
        const rp_raw_hit hit = point->hits[i];
        size_t *left = hit.at.front ? &wanted.entries : &wanted.exits;
        if (!hit.at.on_edges || keep_any || *left)
            kept[count++] = hit;
        if (hit.at.on_edges) {
            *left -= *left > 0;
            keep_any = false;
        }
    }
    return count;
}

static bool all_balances_equal(const tally counts[AXIS_MOVES]) {
    for (int i = 1; i < AXIS_MOVES; i++)
        if (counts[i].entries + counts[0].exits != counts[0].entries + counts[i].exits)
            return false;
    return true;
}

/* Where a ray slides along a face, the moved rays disagree on whether they are inside until the face ends.
 * One move has to stand for that whole stretch, or entries and exits would not balance. This finds the
 * stretch that `rest` starts with, which is mostly one point, and counts each move's hits on edges in it.
 * Each hit's `rank` gets a bit for each move that it survives. With `touches` there is no balance to keep. */
static instance_hits next_stretch(instance_hits rest, bool touches, tally counts[AXIS_MOVES]) {
    const int major = rp_major_axis(rest.direction);
    size_t end = 0;
    do {
        rp_raw_hit *hit = &rest.hits[end++];
        hit->rank = survives(&rest, hit, (move){unit((major + 1) % 3), 1}) |
                    survives(&rest, hit, (move){unit((major + 2) % 3), 1}) << 2;
        for (int i = 0; hit->at.on_edges && i < AXIS_MOVES; i++)
            count_hit(&counts[i], hit, hit->rank >> i);
    } while (end < rest.count &&
             (same_point(&rest.hits[end - 1], &rest.hits[end]) || !(touches || all_balances_equal(counts))));
    rest.count = end;
    return rest;
}

/* Moves the hits that are crossings to `kept`, which is not after them, and returns how many they are. */
static size_t keep_crossings(instance_hits rest, bool touches, rp_raw_hit *kept) {
    size_t count = 0;
    while (rest.count) {
        tally counts[AXIS_MOVES] = {{0}};
        const instance_hits stretch = next_stretch(rest, touches, counts);
        int best = 0;
        for (int i = 1; i < AXIS_MOVES; i++)
            best = total(counts[i]) < total(counts[best]) ? i : best;
        if (touches || same_point(stretch.hits, &stretch.hits[stretch.count - 1]))
            count +=
                keep_at_point(&stretch, fewest_along_edges(&stretch, counts[best]), touches, kept + count);
        else
            for (size_t i = 0; i < stretch.count; i++)
                if (stretch.hits[i].rank >> best & 1)
                    kept[count++] = stretch.hits[i];
        rest.hits += stretch.count;
        rest.count -= stretch.count;
    }
    for (size_t i = 0; i < count; i++)
        kept[i].rank = 0;
    return count;
}

/* Where the hits end that are so near to hits[start] that the rounding of t may have put them in any order.
 */
static size_t end_of_tie(const rp_raw_hit *hits, size_t start, size_t count) {
    size_t end = start + 1;
    while (end < count && hits[end].at.t - hits[end - 1].at.t <= 2 * RP_T_ERROR * fabs(hits[end].at.t))
        end++;
    return end;
}

/* How many solids the ray starts inside: the fewest with which it never leaves one that it is not in. */
static ptrdiff_t starting_depth(const rp_raw_hit *hits, size_t count) {
    ptrdiff_t depth = 0, least = 0;
    for (size_t i = 0; i < count;) {
        for (const size_t end = end_of_tie(hits, i, count); i < end; i++)
            depth += hits[i].at.front ? 1 : -1;
        least = depth < least ? depth : least;
    }
    return -least;
}

/* Orders each tie so that entries and exits alternate, leaving the values of t in their places. The ranks
 * keep that order through the final sort, and put one instance's exit before another's entry at the same t.
 */
static void alternate(rp_raw_hit *hits, size_t count) {
    ptrdiff_t depth = starting_depth(hits, count);
    size_t next[2] = {0}; /* there is no unplaced exit, or entry, before this */
    for (size_t i = 0, end = 0; i < count; i++) {
        end = i == end ? end_of_tie(hits, i, count) : end;
        const bool entry = depth <= 0;
        size_t *found = &next[entry];
        for (*found = rp_max_size(*found, i); *found < end && hits[*found].at.front != entry;)
            ++*found;
        if (*found < end) {
            const rp_raw_hit here = hits[i], there = hits[*found];
            hits[i] = there;
            hits[i].at.t = here.at.t;
            hits[*found] = here;
            hits[*found].at.t = there.at.t;
        }
        depth += hits[i].at.front ? 1 : -1;
        const bool follows = i > 0 && hits[i - 1].at.t == hits[i].at.t;
        hits[i].rank = follows ? hits[i - 1].rank + 1 : (uint32_t)hits[i].at.front << 31;
    }
}

static size_t keep_faces(rp_raw_hit *hits, size_t count, rp_faces faces) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (rp_faces_allow(faces, hits[i].at.front))
            hits[kept++] = hits[i];
    return kept;
}

void rp_resolve_crossings(const rp_ray_batch *batch, rp_list *raw_hits) {
    const rp_query *query = batch->query;
    rp_raw_hit *hits = raw_hits->items;
    size_t kept = 0;
    rp_sort_hits_by_instance(raw_hits);
    for (size_t start = 0, end; start < raw_hits->count; start = end) {
        end = rp_end_of_instance(raw_hits, start);
        const rp_instance *instance = rp_instance_at(query->scene, hits[start].instance);
        const int lane = (int)(hits[start].ray - batch->nearest[0].ray);
        RP_ASSERT(lane >= 0 && lane < RP_LANES);
        const instance_hits all = {hits + start, end - start, instance->mesh_ref->snapshot,
                                   rp_direction_to_object(instance, rp_lane(&batch->directions, lane))};
        const size_t count = keep_crossings(all, !query->drop_touches, hits + kept);
        if (query->drop_touches)
            alternate(hits + kept, count);
        kept += keep_faces(hits + kept, count, query->options.faces);
    }
    raw_hits->count = kept;
    rp_sort_hits_by_distance(raw_hits);
}
