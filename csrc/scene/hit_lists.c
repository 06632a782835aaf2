#include "scene/hit_lists.h"

#include "base/memory.h"

rp_status rp_append_raw_hit(rp_list *raw_hits, const rp_raw_hit *raw) {
    rp_raw_hit *added = rp_list_append(raw_hits, 1, sizeof *added);
    if (!added)
        return RP_ERROR_MEMORY;
    *added = *raw;
    added->rank = 0;
    return RP_OK;
}

static int by_distance(const void *left, const void *right) {
    const rp_raw_hit *a = left, *b = right;
    if (a->ray != b->ray)
        return RP_COMPARE(a->ray, b->ray);
    if (a->at.t == b->at.t && a->rank != b->rank && (a->instance == b->instance || (a->rank ^ b->rank) >> 31))
        return RP_COMPARE(a->rank, b->rank);
    return rp_comes_before(b, a) - rp_comes_before(a, b);
}

static int by_instance(const void *left, const void *right) {
    const rp_raw_hit *a = left, *b = right;
    return a->ray == b->ray && a->instance != b->instance ? RP_COMPARE(a->instance, b->instance)
                                                          : by_distance(a, b);
}

void rp_sort_hits_by_instance(rp_list *raw_hits) {
    rp_list_sort(raw_hits, sizeof(rp_raw_hit), by_instance);
    rp_raw_hit *raw = raw_hits->items;
    size_t kept = 0;
    for (size_t i = 0; i < raw_hits->count; i++)
        if (kept == 0 || by_instance(&raw[kept - 1], &raw[i]) != 0)
            raw[kept++] = raw[i];
    raw_hits->count = kept;
}

size_t rp_end_of_instance(const rp_list *raw_hits, size_t start) {
    const rp_raw_hit *raw = raw_hits->items;
    size_t end = start + 1;
    while (end < raw_hits->count && raw[end].ray == raw[start].ray &&
           raw[end].instance == raw[start].instance)
        end++;
    return end;
}

static void keep_first_of_each_ray(rp_list *raw_hits, size_t limit) {
    rp_raw_hit *raw = raw_hits->items;
    size_t kept = 0;
    for (size_t i = 0; i < raw_hits->count; i++)
        if (kept < limit || raw[kept - limit].ray != raw[i].ray)
            raw[kept++] = raw[i];
    raw_hits->count = kept;
}

void rp_sort_hits_by_distance(rp_list *raw_hits) {
    rp_list_sort(raw_hits, sizeof(rp_raw_hit), by_distance);
}

void rp_keep_nearest_per_object(rp_list *raw_hits, size_t limit) {
    rp_raw_hit *raw = raw_hits->items;
    size_t kept = 0;
    rp_sort_hits_by_instance(raw_hits);
    for (size_t start = 0, end; start < raw_hits->count; start = end) {
        end = rp_end_of_instance(raw_hits, start);
        raw[kept++] = raw[start];
    }
    raw_hits->count = kept;
    rp_sort_hits_by_distance(raw_hits);
    if (limit)
        keep_first_of_each_ray(raw_hits, limit);
}
