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

/* Whether a ray still hits a triangle after a move, and after the opposite move, as a set of bits. */
enum { AFTER_MOVE = 1, AFTER_OPPOSITE = 2 };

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

static bool is_on_edge(const rp_raw_hit *hit, int opposite_corner) {
    return hit->at.on_edges >> opposite_corner & 1;
}

/* Returns AFTER_MOVE, AFTER_OPPOSITE, both or neither. The barycentric weight of each edge that the hit is on
 * is zero. The hit survives a move if all of those weights then get the sign of the others. */
static unsigned survives(const instance_hits *all, const rp_raw_hit *hit, move by) {
    const rp_difference direction = {.to = all->direction};
    unsigned survived = AFTER_MOVE | AFTER_OPPOSITE;
    for (int corner = 0; corner < 3; corner++) {
        if (!is_on_edge(hit, corner))
            continue;
        const rp_difference edge = edge_of(all, hit, corner);
        double change = rp_exact_triple(edge, by.along, direction);
        for (int axis = 0; change == 0 && axis < 3; axis++)
            change = by.side * rp_exact_triple(edge, unit(axis), direction);
        survived &= (change > 0) == hit->at.front ? AFTER_MOVE : AFTER_OPPOSITE;
    }
    return survived;
}

/* A bit for each of the AXIS_MOVES that a hit survives. */
static unsigned axis_moves_survived(const instance_hits *all, const rp_raw_hit *hit) {
    const int major = rp_major_axis(all->direction);
    const unsigned first = survives(all, hit, (move){unit((major + 1) % 3), 1});
    const unsigned second = survives(all, hit, (move){unit((major + 2) % 3), 1});
    return first | second << 2;
}

/* From next_stretch until keep_crossings is done, a hit's `rank` holds its axis_moves_survived. */
static bool survived_axis_move(const rp_raw_hit *hit, int index) {
    return hit->rank >> index & 1;
}

static void count_hit(tally *counts, const rp_raw_hit *hit) {
    if (hit->at.front)
        counts->entries++;
    else
        counts->exits++;
}

static size_t total(tally counts) {
    return counts.entries + counts.exits;
}

/* On a tie, `a`. */
static tally fewer(tally a, tally b) {
    return total(b) < total(a) ? b : a;
}

/* Triangles that share an edge or a corner agree on t to the bit. But at a T-junction, the two t come from
 * different edges, or from an edge and a corner. Each is at worst a quotient of two determinants that are
 * good to 2^-48, so they differ by at most 2^-46. */
static bool same_point(const rp_raw_hit *a, const rp_raw_hit *b) {
    return fabs(a->at.t - b->at.t) <= 0x1p-46 * fabs(a->at.t);
}

/* Counts the hits on edges that survive a move, and those that survive its opposite. Returns the fewer. */
static tally fewer_either_way(const instance_hits *point, move by) {
    tally moved = {0}, opposite = {0};
    for (size_t i = 0; i < point->count; i++) {
        const rp_raw_hit *hit = &point->hits[i];
        if (!hit->at.on_edges)
            continue;
        const unsigned survived = survives(point, hit, by);
        if (survived & AFTER_MOVE)
            count_hit(&moved, hit);
        if (survived & AFTER_OPPOSITE)
            count_hit(&opposite, hit);
    }
    return fewer(moved, opposite);
}

/* At a corner that is not convex, the surface may cover all four axis moves and yet leave a gap. Any gap
 * begins at one of the corner's edges, so this tries just to either side of each. */
static tally fewest_along_edges(const instance_hits *point, tally fewest) {
    for (size_t i = 0; i < rp_min_size(point->count, MAX_EDGE_TRIANGLES); i++) {
        if (total(fewest) <= 1)
            break;
        for (int corner = 0; corner < 3; corner++) {
            if (!is_on_edge(&point->hits[i], corner))
                continue;
            const rp_difference edge = edge_of(point, &point->hits[i], corner);
            fewest = fewer(fewest, fewer_either_way(point, (move){edge, -1}));
            fewest = fewer(fewest, fewer_either_way(point, (move){edge, 1}));
        }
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
        if (!hit.at.on_edges) {
            kept[count++] = hit;
            continue;
        }
        size_t *left = hit.at.front ? &wanted.entries : &wanted.exits;
        if (keep_any || *left > 0)
            kept[count++] = hit;
        if (*left > 0)
            *left -= 1;
        keep_any = false;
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
 * One move has to stand for that whole stretch, or entries and exits would not balance. So a stretch goes on
 * past a point until the moves agree again. With `touches` there is no balance to keep. */
static bool ends_stretch(const rp_raw_hit *last, const rp_raw_hit *next, bool touches,
                         const tally counts[AXIS_MOVES]) {
    return !same_point(last, next) && (touches || all_balances_equal(counts));
}

/* Finds the stretch that `rest` starts with, which is usually one point. For each axis move, it counts the
 * stretch's hits on edges that survive the move. */
static instance_hits next_stretch(instance_hits rest, bool touches, tally counts[AXIS_MOVES]) {
    size_t end = 0;
    do {
        rp_raw_hit *hit = &rest.hits[end];
        hit->rank = axis_moves_survived(&rest, hit);
        if (hit->at.on_edges)
            for (int i = 0; i < AXIS_MOVES; i++)
                if (survived_axis_move(hit, i))
                    count_hit(&counts[i], hit);
        end++;
    } while (end < rest.count && !ends_stretch(&rest.hits[end - 1], &rest.hits[end], touches, counts));
    rest.count = end;
    return rest;
}

/* The axis move with the fewest hits stands for the ray. On a tie, the first does. */
static int best_axis_move(const tally counts[AXIS_MOVES]) {
    int best = 0;
    for (int i = 1; i < AXIS_MOVES; i++)
        if (total(counts[i]) < total(counts[best]))
            best = i;
    return best;
}

/* Copies the hits that are crossings to `kept`, and returns how many they are. `kept` may overlap the hits,
 * if it does not start after them. */
static size_t keep_crossings(instance_hits rest, bool touches, rp_raw_hit *kept) {
    size_t count = 0;
    while (rest.count) {
        tally counts[AXIS_MOVES] = {{0}};
        const instance_hits stretch = next_stretch(rest, touches, counts);
        const int best = best_axis_move(counts);
        if (touches || same_point(stretch.hits, &stretch.hits[stretch.count - 1])) {
            const tally wanted = fewest_along_edges(&stretch, counts[best]);
            count += keep_at_point(&stretch, wanted, touches, kept + count);
        } else {
            for (size_t i = 0; i < stretch.count; i++)
                if (survived_axis_move(&stretch.hits[i], best))
                    kept[count++] = stretch.hits[i];
        }
        rest.hits += stretch.count;
        rest.count -= stretch.count;
    }
    for (size_t i = 0; i < count; i++)
        kept[i].rank = 0;
    return count;
}

/* A tie is a run of hits so near each other that the rounding of t may have put them in any order. Returns
 * the index after the tie that begins at `start`. */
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

/* Swaps two hits, but leaves the values of t in their places. */
static void swap_but_for_t(rp_raw_hit *a, rp_raw_hit *b) {
    const rp_raw_hit old_a = *a, old_b = *b;
    *a = old_b;
    a->at.t = old_a.at.t;
    *b = old_a;
    b->at.t = old_b.at.t;
}

/* Ranks keep the order of one instance's hits at the same t through rp_sort_hits_by_distance. The top bit is
 * set if those hits begin with an entry, which puts one instance's exit before another's entry. */
static uint32_t rank_of(const rp_raw_hit *hits, size_t index) {
    if (index > 0 && hits[index - 1].at.t == hits[index].at.t)
        return hits[index - 1].rank + 1;
    return (uint32_t)hits[index].at.front << 31;
}

/* Orders each tie so that entries and exits alternate. */
static void alternate(rp_raw_hit *hits, size_t count) {
    ptrdiff_t depth = starting_depth(hits, count);
    size_t searched[2] = {0}; /* where the last search for an exit stopped, and the last for an entry */
    size_t end = 0;           /* of the current tie */
    for (size_t i = 0; i < count; i++) {
        if (i == end)
            end = end_of_tie(hits, i, count);
        const bool wants_entry = depth <= 0;
        size_t found = rp_max_size(searched[wants_entry], i);
        while (found < end && hits[found].at.front != wants_entry)
            found++;
        searched[wants_entry] = found;
        if (found < end)
            swap_but_for_t(&hits[i], &hits[found]);
        depth += hits[i].at.front ? 1 : -1;
        hits[i].rank = rank_of(hits, i);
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
