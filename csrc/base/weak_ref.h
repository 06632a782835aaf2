/* A weak reference to a mesh or a scene. A GL context keeps one beside each copy that it caches. It outlives
 * its owner, so the context can find out later, on any thread, that the owner is gone and the copy can go. */
#ifndef RP_WEAK_REF_H
#define RP_WEAK_REF_H

#include "base/status.h"

#include <stdatomic.h>

typedef struct rp_weak_ref {
    atomic_size_t ref_count;
    atomic_bool expired;
} rp_weak_ref;

/* The caller is the owner, and holds the first reference. NULL if memory ran out. */
rp_weak_ref *rp_weak_ref_create(void);
void rp_weak_ref_release(rp_weak_ref *weak_ref);
/* Called by the owner as it is freed: sets `expired`, and releases the owner's reference. */
void rp_weak_ref_expire(rp_weak_ref *weak_ref);
/* How many have expired in this process. While this stays the same, a cache has nothing to free. */
uint64_t rp_expired_count(void);

#endif
