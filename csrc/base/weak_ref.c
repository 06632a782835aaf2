#include "base/weak_ref.h"

#include "base/memory.h"

static _Atomic uint64_t expired;

rp_weak_ref *rp_weak_ref_create(void) {
    rp_weak_ref *weak_ref = rp_alloc_zeroed(1, sizeof *weak_ref);
    if (weak_ref)
        weak_ref->ref_count = 1;
    return weak_ref;
}

void rp_weak_ref_release(rp_weak_ref *weak_ref) {
    if (weak_ref && --weak_ref->ref_count == 0)
        rp_free(weak_ref);
}

void rp_weak_ref_expire(rp_weak_ref *weak_ref) {
    if (!weak_ref)
        return;
    weak_ref->expired = true;
    expired++;
    rp_weak_ref_release(weak_ref);
}

uint64_t rp_expired_count(void) {
    return expired;
}
