/* A context's copies of meshes and scenes. Each registers here, with a function that frees it, and lasts
 * until its owner is gone or the context is closed. */
#ifndef RP_CACHE_H
#define RP_CACHE_H

#include "base/weak_ref.h"
#include "gl/context/context.h"

/* The first member of a cached copy. */
typedef struct rp_cache_entry {
    uint64_t key;
    rp_weak_ref *owner;
    /* Frees the copy's GL objects and memory, but not the entry itself. */
    void (*clear)(rp_context *context, struct rp_cache_entry *entry);
} rp_cache_entry;

/* No two meshes or scenes have the same serial. A mesh may have a copy of each rp_upload_kind. */
static inline uint64_t rp_cache_key(uint64_t serial, unsigned kind) {
    return 4 * serial + kind;
}

/* The copy with the key of `entry`. If there is none, this adds one of `bytes` bytes: `entry`, and then
 * zeros. NULL if memory ran out. */
void *rp_cache_get(rp_context *context, rp_cache_entry entry, size_t bytes);
/* Frees the copies whose owners are gone, or all of them. */
void rp_sweep_cache(rp_context *context, bool everything);

#endif
