#include "gl/context/cache.h"

#include "base/memory.h"

#include <string.h>

void *rp_cache_get(rp_context *context, rp_cache_entry entry, size_t bytes) {
    RP_ASSERT(bytes >= sizeof entry);
    rp_cache_entry **entries = context->cache.items;
    size_t low = 0;
    for (size_t high = context->cache.count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (entries[middle]->key == entry.key)
            return entries[middle];
        if (entries[middle]->key < entry.key)
            low = middle + 1;
        else
            high = middle;
    }
    if (!rp_list_reserve(&context->cache, 1, sizeof(rp_cache_entry *)))
        return NULL;
    entries = context->cache.items;
    rp_cache_entry *added = rp_alloc_zeroed(1, bytes);
    if (!added)
        return NULL;
    entry.owner->ref_count++;
    *added = entry;
    memmove(entries + low + 1, entries + low, (context->cache.count++ - low) * sizeof(rp_cache_entry *));
    return entries[low] = added;
}

void rp_sweep_cache(rp_context *context, bool everything) {
    const uint64_t expired = rp_expired_count();
    if (!everything && expired == context->expired_count)
        return;
    context->expired_count = expired;
    rp_cache_entry **entries = context->cache.items;
    size_t kept = 0;
    for (size_t i = 0; i < context->cache.count; i++) {
        rp_cache_entry *entry = entries[i];
        if (!everything && !entry->owner->expired) {
            entries[kept++] = entry;
            continue;
        }
        entry->clear(context, entry);
        rp_weak_ref_release(entry->owner);
        rp_free(entry);
    }
    context->cache.count = kept;
}
