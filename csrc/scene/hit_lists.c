#include "scene/hit_lists.h"

#include "base/memory.h"

rp_status rp_append_raw_hit(rp_list *raw_hits, const rp_raw_hit *raw) {
    rp_raw_hit *added = rp_list_append(raw_hits, 1, sizeof *added);
    if (!added)
        return RP_ERROR_MEMORY;
    *added = *raw;
    return RP_OK;
}

static int by_distance(const void *left, const void *right) {
    const rp_raw_hit *a = left, *b = right;
    return a->ray != b->ray ? RP_COMPARE(a->ray, b->ray) : rp_comes_before(b, a) - rp_comes_before(a, b);
}

static int by_instance(const void *left, const void *right) {
    const rp_raw_hit *a = left, *b = right;
    return a->ray == b->ray && a->instance != b->instance ? RP_COMPARE(a->instance, b->instance)
                                                          : by_distance(a, b);
}

void rp_sort_hits_by_instance(rp_list *raw_hits) {
    rp_list_sort(raw_hits, sizeof(rp_raw_hit), by_instance);
}

size_t rp_end_of_instance(const rp_list *raw_hits, size_t start) {
    const rp_raw_hit *raw = raw_hits->items;
    size_t end = start + 1;
    while (end < raw_hits->count && raw[end].ray == raw[start].ray &&
           raw[end].instance == raw[start].instance)
        end++;
    return end;
}

/* Whether two hits on edges are the same point. Triangles that share an edge or a corner agree on t to the
 * bit. But at a T-junction, the two t come from different edges, or from an edge and a corner. Each is at
 * worst a quotient of two determinants that are good to 2^-48, so they differ by at most 2^-46. */
static bool same_point(const rp_raw_hit *a, const rp_raw_hit *b) {
    return fabs(a->at.t - b->at.t) <= 0x1p-46 * fabs(a->at.t);
}

/* Moves the distinct ones of one ray's `count` hits on one instance to `kept`, and returns how many they are.
 */
static size_t keep_distinct(const rp_raw_hit *raw, size_t count, rp_raw_hit *kept) {
    const rp_raw_hit *last_on_edge = NULL;
    size_t distinct = 0;
    for (size_t i = 0; i < count; i++) {
        if (raw[i].at.on_edge && last_on_edge && same_point(last_on_edge, &raw[i]))
            continue;
        if (raw[i].at.on_edge)
            last_on_edge = &kept[distinct];
        kept[distinct++] = raw[i];
    }
    return distinct;
}

static void keep_first_of_each_ray(rp_list *raw_hits, size_t limit) {
    rp_raw_hit *raw = raw_hits->items;
    size_t kept = 0;
    for (size_t i = 0; i < raw_hits->count; i++)
        if (kept < limit || raw[kept - limit].ray != raw[i].ray)
            raw[kept++] = raw[i];
    raw_hits->count = kept;
}

void rp_sort_and_merge_hits(const rp_query *query, rp_list *raw_hits) {
    const bool per_object = query->kind == RP_QUERY_NEAREST_PER_OBJECT;
    rp_raw_hit *raw = raw_hits->items;
    size_t kept = 0;
    rp_sort_hits_by_instance(raw_hits);
    for (size_t start = 0, end; start < raw_hits->count; start = end) {
        end = rp_end_of_instance(raw_hits, start);
        kept += keep_distinct(raw + start, per_object ? 1 : end - start, raw + kept);
    }
    raw_hits->count = kept;
    rp_list_sort(raw_hits, sizeof *raw, by_distance);
    if (per_object && query->options.limit)
        keep_first_of_each_ray(raw_hits, query->options.limit);
}
