#include "base/sorting.h"

#include "base/memory.h"

enum { MAX_INSERTION_SORT = 32, DIGITS = 256 };

static void sort_by_insertion(uint64_t *keys, size_t count, int lowest_bit) {
    for (size_t i = 1; i < count; i++) {
        const uint64_t key = keys[i];
        size_t at = i;
        for (; at > 0 && keys[at - 1] >> lowest_bit > key >> lowest_bit; at--)
            keys[at] = keys[at - 1];
        keys[at] = key;
    }
}

/* One pass of a radix sort, by the byte at `shift`. */
static void sort_by_byte(const uint64_t *keys, size_t count, int shift, uint64_t *sorted) {
    size_t starts[DIGITS + 1] = {0};
    for (size_t i = 0; i < count; i++)
        starts[(keys[i] >> shift) % DIGITS + 1]++;
    for (size_t digit = 1; digit < DIGITS; digit++)
        starts[digit] += starts[digit - 1];
    for (size_t i = 0; i < count; i++) {
        const size_t place = starts[(keys[i] >> shift) % DIGITS]++;
        sorted[place] = keys[i];
    }
}

uint64_t *rp_sort_keys(uint64_t *keys, uint64_t *spare, size_t count, int lowest_bit) {
    if (count <= MAX_INSERTION_SORT) {
        sort_by_insertion(keys, count, lowest_bit);
        return keys;
    }
    uint64_t differing = 0;
    for (size_t i = 0; i < count; i++)
        differing |= keys[i] ^ keys[0];
    for (int shift = lowest_bit; shift < 64; shift += 8) {
        if ((differing >> shift) % DIGITS == 0)
            continue;
        uint64_t *sorted = spare;
        sort_by_byte(keys, count, shift, sorted);
        spare = keys;
        keys = sorted;
    }
    return keys;
}

rp_status rp_sort_distinct_keys(rp_list *keys) {
    if (keys->count < 2)
        return RP_OK;
    uint64_t *items = keys->items, *spare = rp_alloc(keys->count, sizeof *spare);
    if (!spare)
        return RP_ERROR_MEMORY;
    const uint64_t *sorted = rp_sort_keys(items, spare, keys->count, 0);
    size_t kept = 0;
    for (size_t i = 0; i < keys->count; i++)
        if (kept == 0 || sorted[i] != items[kept - 1])
            items[kept++] = sorted[i];
    keys->count = kept;
    rp_free(spare);
    return RP_OK;
}
