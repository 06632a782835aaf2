#include "base/memory.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

/* How many allocations from now one is made to fail; 0 if none is. */
static atomic_size_t countdown;

size_t rp_fail_allocation(size_t nth) {
    return atomic_exchange(&countdown, nth);
}

static bool is_due_to_fail(void) {
    size_t left = atomic_load_explicit(&countdown, memory_order_relaxed);
    while (left && !atomic_compare_exchange_weak(&countdown, &left, left - 1)) {
    }
    return left == 1;
}

/* Large arrays are read at random, so huge pages spare both page faults and TLB misses. */
static void advise_huge_pages(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
    const size_t page = 4096, skip = -(uintptr_t)block % page;
    if (bytes >= (size_t)4 << 20)
        (void)madvise((char *)block + skip, (bytes - skip) / page * page, MADV_HUGEPAGE);
#else
    (void)block;
    (void)bytes;
#endif
}

static void *resize(void *old, size_t count, size_t size) {
    void *block = NULL;
    if (count <= PTRDIFF_MAX / size && !is_due_to_fail())
        block = realloc(old, count ? count * size : 1);
    if (!block)
        rp_set_error("out of memory: could not allocate %.0f bytes", (double)count * (double)size);
    return block;
}

void *rp_alloc(size_t count, size_t size) {
    void *block = resize(NULL, count, size);
    if (block)
        advise_huge_pages(block, count * size);
    return block;
}

void *rp_alloc_zeroed(size_t count, size_t size) {
    void *block = rp_alloc(count, size);
    return block ? memset(block, 0, count * size) : NULL;
}

void *rp_duplicate(const void *items, size_t count, size_t size) {
    void *block = rp_alloc(count, size);
    return block && count ? memcpy(block, items, count * size) : block;
}

void *rp_shrink(void *block, size_t bytes) {
    void *smaller = realloc(block, bytes ? bytes : 1);
    return smaller ? smaller : block;
}

void rp_free(void *items) {
    free(items);
}

void *rp_list_reserve(rp_list *list, size_t extra, size_t size) {
    if (!list->items || extra > list->capacity - list->count) {
        const size_t capacity = rp_max_size(list->count + extra, list->capacity + list->capacity / 2 + 8);
        void *items = list->items ? resize(list->items, capacity, size) : rp_alloc(capacity, size);
        if (!items)
            return NULL;
        list->items = items;
        list->capacity = capacity;
    }
    return (char *)list->items + list->count * size;
}

void *rp_list_append(rp_list *list, size_t extra, size_t size) {
    void *room = rp_list_reserve(list, extra, size);
    if (room)
        list->count += extra;
    return room;
}

rp_status rp_list_push(rp_list *list, const void *item, size_t size) {
    void *room = rp_list_append(list, 1, size);
    if (!room)
        return RP_ERROR_MEMORY;
    memcpy(room, item, size);
    return RP_OK;
}

rp_status rp_list_extend(rp_list *list, const rp_list *more, size_t size) {
    if (more->count == 0)
        return RP_OK;
    void *added = rp_list_append(list, more->count, size);
    if (!added)
        return RP_ERROR_MEMORY;
    memcpy(added, more->items, more->count * size);
    return RP_OK;
}

void rp_list_sort(rp_list *list, size_t size, int (*compare)(const void *, const void *)) {
    if (list->count > 1)
        qsort(list->items, list->count, size, compare);
}

void rp_list_sort_distinct(rp_list *list, size_t size, int (*compare)(const void *, const void *)) {
    rp_list_sort(list, size, compare);
    char *items = list->items;
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (kept > 0 && compare(items + (kept - 1) * size, items + i * size) == 0)
            continue;
        if (kept != i)
            memcpy(items + kept * size, items + i * size, size);
        kept++;
    }
    list->count = kept;
}

void rp_list_clear(rp_list *list) {
    free(list->items);
    *list = (rp_list){0};
}
