/* Building something when it is first needed, once, however many threads need it at the same time. */
#ifndef RP_LAZY_H
#define RP_LAZY_H

#include "base/threads.h"

#include <stdatomic.h>

/* The version of its source that something was built from, or 0 before it is built. A thread that sees the
 * version that it wants may read all that the builder wrote. */
typedef _Atomic uint64_t rp_stamp;

/* The only version of a source that never changes. */
enum { RP_BUILT = 1 };

/* Calls build(data) with the lock held, unless the stamp has `version`, and then sets the stamp. The stamp is
 * read again under the lock, since another thread may have done the work meanwhile. */
static inline rp_status rp_build_once(rp_lock *lock, rp_stamp *stamp, uint64_t version,
                                      rp_status (*build)(void *data), void *data) {
    if (*stamp == version)
        return RP_OK;
    RP_TRY(rp_lock_acquire(lock));
    const rp_status status = *stamp == version ? RP_OK : build(data);
    if (status == RP_OK)
        *stamp = version;
    rp_lock_release(lock);
    return status;
}

#endif
