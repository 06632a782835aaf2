/* Locks, parallel loops and interrupts. There is no thread pool: each loop starts its own threads and joins
 * them. So no thread outlives a call, and a forked child never waits for one that it did not inherit. */
#ifndef RP_THREADS_H
#define RP_THREADS_H

#include "base/status.h"

/* A lock that may be held for long, and whose wait can be interrupted. A zeroed lock is free. In a forked
 * child every inherited lock is free too, since the thread that held it does not exist there. */
typedef struct rp_lock {
    unsigned held_in; /* the rp_generation of the process that holds it, or 0 */
} rp_lock;

/* Fails only if interrupted while it waits. */
rp_status rp_lock_acquire(rp_lock *lock);
/* Cannot be interrupted: for clean-up, which must not fail. */
void rp_lock_acquire_always(rp_lock *lock);
bool rp_lock_try(rp_lock *lock);
void rp_lock_release(rp_lock *lock);

/* A lock for many readers or one writer. Neither side starves: a waiting writer holds new readers back, and
 * the readers that waited for a writer go before the next one. It is zeroed and forked as an rp_lock is. */
typedef struct rp_rw_lock {
    unsigned generation; /* the rp_generation of the process that the rest is true of */
    unsigned readers, waiting_readers, waiting_writers;
    bool writing, readers_go_next;
} rp_rw_lock;

/* Fails only if interrupted while it waits. */
rp_status rp_rw_lock_acquire(rp_rw_lock *lock, bool write);
/* Turns a writer into a reader, with no other writer in between. */
void rp_rw_lock_downgrade(rp_rw_lock *lock);
void rp_rw_lock_release(rp_rw_lock *lock, bool write);

/* Long work calls this every few milliseconds, on any thread, and gives up unless it returns RP_OK. */
rp_status rp_poll(void);

typedef struct rp_hook {
    bool (*ask)(void *data);
    void *data;
} rp_hook;

/* Replaces this thread's interrupt hook, and returns the one that it had. */
rp_hook rp_swap_hook(rp_hook hook);

typedef rp_status (*rp_task)(void *data, size_t index);
/* Runs task(data, 0 .. count - 1), with a thread for each `grain` tasks at most, until one fails. */
rp_status rp_parallel(size_t count, size_t grain, rp_task task, void *data);
/* How many threads such a loop may use here. Within another loop's task that is 1. */
unsigned rp_free_threads(void);

/* A process-wide counter that identifies meshes, snapshots and scenes. It is never 0 and never repeats. */
uint64_t rp_next_serial(void);

#endif
