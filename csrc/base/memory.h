/* Every allocation of the core goes through here, so that tests can make each one fail. Whatever returns
 * NULL has set the error message; the caller returns RP_ERROR_MEMORY. */
#ifndef RP_MEMORY_H
#define RP_MEMORY_H

#include "base/status.h"

void *rp_alloc(size_t count, size_t size);
void *rp_alloc_zeroed(size_t count, size_t size);
void *rp_duplicate(const void *items, size_t count, size_t size);

/* Keeps the first `bytes` of a block, which may move. It cannot fail. */
void *rp_shrink(void *block, size_t bytes);

/* Makes room for `extra` more items, and returns where they go. The list's count does not change. */
void *rp_list_reserve(rp_list *list, size_t extra, size_t size);
/* Like rp_list_reserve, but also adds `extra` to the count. */
void *rp_list_append(rp_list *list, size_t extra, size_t size);
/* Appends a copy of one item. */
rp_status rp_list_push(rp_list *list, const void *item, size_t size);
/* Appends copies of all the items of another list. */
rp_status rp_list_extend(rp_list *list, const rp_list *more, size_t size);
void rp_list_sort(rp_list *list, size_t size, int (*compare)(const void *, const void *));
/* Sorts, and keeps one of each run of items that compare equal. */
void rp_list_sort_distinct(rp_list *list, size_t size, int (*compare)(const void *, const void *));
/* Frees the items, and leaves an empty list. */
void rp_list_clear(rp_list *list);

static inline size_t rp_min_size(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t rp_max_size(size_t a, size_t b) {
    return a > b ? a : b;
}

static inline size_t rp_divide_up(size_t a, size_t b) {
    return (a + b - 1) / b;
}

/* -1, 0 or 1 as `a` is less than, equal to or greater than `b`: what qsort expects. */
#define RP_COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

#endif
