/* Most meshes have no twins, so the table starts with a cheap filter. It hashes each triangle's corners, and
 * sets one bit for the hash and the winding. Only the triangles that find the other winding's bit set are
 * sorted. */
#include "mesh/twins.h"

#include "base/memory.h"

enum { ROWS_PER_TASK = 1 << 14, FILTER_BITS_PER_ROW = 32 };

/* So many scans cost about as much as the table. It is a threshold, which changes only the speed. */
enum { MAX_SCANS = 12 };

typedef struct twinning {
    const rp_snapshot *snapshot;
    uint32_t *keys; /* for each triangle: a hash of its corners, and in the lowest bit its winding */
    uint8_t *filter;
    uint32_t mask; /* of the bits of a key that index the filter */
} twinning;

/* A triangle with its corners in rising order. */
typedef struct sorted_triangle {
    rp_vec corners[3];
    uint32_t row;
    bool reversed; /* that order is not its winding */
} sorted_triangle;

static void order_corners(sorted_triangle *triangle, int first) {
    const rp_vec low = triangle->corners[first + 1], high = triangle->corners[first];
    if (!rp_precedes(low, high))
        return;
    triangle->corners[first] = low;
    triangle->corners[first + 1] = high;
    triangle->reversed = !triangle->reversed;
}

static sorted_triangle sort_corners(const rp_snapshot *snapshot, uint32_t row) {
    const rp_triangle triangle = rp_triangle_at(snapshot, row);
    sorted_triangle sorted = {{triangle.a, triangle.b, triangle.c}, row, false};
    order_corners(&sorted, 0);
    order_corners(&sorted, 1);
    order_corners(&sorted, 0);
    return sorted;
}

static int by_corners(const sorted_triangle *a, const sorted_triangle *b) {
    for (int i = 0; i < 3; i++)
        if (!rp_equal(a->corners[i], b->corners[i]))
            return rp_precedes(a->corners[i], b->corners[i]) ? -1 : 1;
    return 0;
}

static int by_corners_and_row(const void *left, const void *right) {
    const sorted_triangle *a = left, *b = right;
    const int order = by_corners(a, b);
    return order ? order : RP_COMPARE(a->row, b->row);
}

static rp_status make_keys(void *data, size_t task) {
    const twinning *work = data;
    const size_t end = rp_min_size((task + 1) * ROWS_PER_TASK, work->snapshot->triangle_count);
    for (size_t row = task * ROWS_PER_TASK; row < end; row++) {
        const rp_triangle triangle = rp_triangle_at(work->snapshot, row);
        const uint64_t a = rp_hash_point(triangle.a), b = rp_hash_point(triangle.b),
                       c = rp_hash_point(triangle.c);
        work->keys[row] = (uint32_t)(a + b + c) << 1 | rp_rises_cyclically(a, b, c);
    }
    return RP_OK;
}

static rp_status list_candidates(const twinning *work, rp_list *candidates) {
    const size_t count = work->snapshot->triangle_count;
    for (size_t row = 0; row < count; row++) {
        const uint32_t bit = work->keys[row] & work->mask;
        work->filter[bit / 8] |= (uint8_t)(1U << bit % 8);
    }
    for (uint32_t row = 0; row < count; row++) {
        const uint32_t bit = (work->keys[row] ^ 1) & work->mask;
        if (work->filter[bit / 8] >> bit % 8 & 1) {
            const sorted_triangle sorted = sort_corners(work->snapshot, row);
            RP_TRY(rp_list_push(candidates, &sorted, sizeof sorted));
        }
    }
    return rp_poll();
}

/* Pairs up some triangles that have the same corners, and come by rising row. *twins is allocated when the
 * first pair is found. */
static rp_status pair_up(const sorted_triangle *same, size_t count, size_t triangle_count, uint32_t **twins) {
    size_t other = 1; /* the first with the other winding than same[0] */
    while (other < count && same[other].reversed == same[0].reversed)
        other++;
    if (other == count)
        return RP_OK;
    if (!*twins) {
        *twins = rp_alloc(triangle_count, sizeof **twins);
        if (!*twins)
            return RP_ERROR_MEMORY;
        memset(*twins, 0xff, triangle_count * sizeof **twins); /* all RP_NONE */
    }
    for (size_t i = 0; i < count; i++)
        (*twins)[same[i].row] = same[same[i].reversed == same[0].reversed ? other : 0].row;
    return RP_OK;
}

static rp_status find_twins(twinning *work, rp_list *candidates, uint32_t **twins) {
    const size_t count = work->snapshot->triangle_count;
    const double bits = rp_min(rp_next_power_of_two(FILTER_BITS_PER_ROW * (double)count), 0x1p32);
    work->mask = (uint32_t)(bits - 1);
    work->keys = rp_alloc(count, sizeof *work->keys);
    work->filter = work->keys ? rp_alloc_zeroed((size_t)(bits / 8), 1) : NULL;
    if (!work->filter)
        return RP_ERROR_MEMORY;
    RP_TRY(rp_parallel(rp_divide_up(count, ROWS_PER_TASK), 2, make_keys, work));
    RP_TRY(list_candidates(work, candidates));
    rp_list_sort(candidates, sizeof(sorted_triangle), by_corners_and_row);
    const sorted_triangle *sorted = candidates->items;
    for (size_t first = 0, end; first < candidates->count; first = end) {
        end = first + 1;
        while (end < candidates->count && by_corners(&sorted[first], &sorted[end]) == 0)
            end++;
        RP_TRY(pair_up(sorted + first, end - first, count, twins));
    }
    return RP_OK;
}

static rp_status build_twins(void *data) {
    rp_snapshot *snapshot = data;
    twinning work = {.snapshot = snapshot};
    rp_list candidates = {0};
    uint32_t *twins = NULL;
    const rp_status status = find_twins(&work, &candidates, &twins);
    if (status == RP_OK)
        snapshot->twins = twins;
    else
        rp_free(twins);
    rp_list_clear(&candidates);
    rp_free(work.keys);
    rp_free(work.filter);
    return status;
}

/* The first coordinate of a triangle's first corner rules out nearly all of them. */
static uint32_t scan_for_twin(const rp_snapshot *snapshot, uint32_t own_row) {
    const sorted_triangle own = sort_corners(snapshot, own_row);
    for (uint32_t row = 0; row < snapshot->triangle_count; row++) {
        const double x = snapshot->vertices[3 * (size_t)snapshot->indices[3 * (size_t)row]];
        if (x != own.corners[0].x && x != own.corners[1].x && x != own.corners[2].x)
            continue;
        const sorted_triangle other = sort_corners(snapshot, row);
        if (other.reversed != own.reversed && by_corners(&other, &own) == 0)
            return row;
    }
    return RP_NONE;
}

rp_status rp_find_twin(rp_snapshot *snapshot, uint32_t row, size_t ray_count, uint32_t *twin) {
    const bool has_few_rays = ray_count > 0 && snapshot->twin_scans + ray_count <= MAX_SCANS;
    if (has_few_rays && !snapshot->has_twins) {
        snapshot->twin_scans++;
        *twin = scan_for_twin(snapshot, row);
        return rp_poll();
    }
    RP_TRY(rp_build_for(snapshot, &snapshot->has_twins, build_twins));
    *twin = snapshot->twins ? snapshot->twins[row] : RP_NONE;
    return RP_OK;
}
