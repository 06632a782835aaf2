#include "base/threads.h"

#include "base/float_mode.h"
#include "base/memory.h"
#include "base/system.h"

#include <stdatomic.h>
#include <stdio.h>

enum { MAX_THREADS = 256 };

/* One call of rp_parallel. Threads take the next index until none is left or a task has failed. */
typedef struct parallel_loop {
    rp_task task;
    void *data;
    size_t count;
    atomic_size_t next;
    atomic_int status;
    size_t finished; /* how many helper threads are done; guarded by the monitor */
    char message[RP_MESSAGE_SIZE];
} parallel_loop;

static _Thread_local struct {
    rp_hook hook;
    double due;          /* when the hook is next asked; 0 until the first poll after it is set */
    parallel_loop *loop; /* the one that this thread works in, if any */
} self;

static atomic_uint thread_limit;

void rp_set_threads(unsigned count) {
    thread_limit = count;
}

unsigned rp_threads(void) {
    const unsigned limit = thread_limit;
    return (unsigned)rp_min_size(limit ? limit : rp_core_count(), MAX_THREADS);
}

unsigned rp_free_threads(void) {
    return self.loop ? 1 : rp_threads();
}

uint64_t rp_next_serial(void) {
    static _Atomic uint64_t serial;
    return ++serial;
}

void rp_set_interrupt_hook(bool (*hook)(void *), void *data) {
    self.hook = (rp_hook){hook, data};
    self.due = 0;
}

rp_hook rp_swap_hook(rp_hook hook) {
    const rp_hook old = self.hook;
    self.hook = hook;
    return old;
}

/* The first poll only starts the clock, so that a short call never pays for the hook. */
static bool hook_says_stop(void) {
    const double now = rp_seconds();
    if (now < self.due)
        return false;
    const bool first = self.due == 0;
    self.due = now + RP_POLL_MILLISECONDS / 1e3;
    const bool stop = !first && self.hook.ask(self.hook.data);
    (void)rp_reset_float_mode(); /* the hook may run any code */
    return stop;
}

rp_status rp_poll(void) {
    const bool stop = (self.loop && self.loop->status != RP_OK) || (self.hook.ask && hook_says_stop());
    return stop ? RP_FAIL(RP_ERROR_INTERRUPTED, "interrupted") : RP_OK;
}

static bool take(rp_lock *lock, bool wait) {
    const unsigned generation = rp_generation();
    rp_monitor_enter();
    if (wait && lock->held_in == generation)
        rp_monitor_wait();
    const bool taken = lock->held_in != generation;
    lock->held_in = generation;
    rp_monitor_leave();
    return taken;
}

rp_status rp_lock_acquire(rp_lock *lock) {
    while (!take(lock, true))
        RP_TRY(rp_poll());
    return RP_OK;
}

void rp_lock_acquire_always(rp_lock *lock) {
    while (!take(lock, true)) {
    }
}

bool rp_lock_try(rp_lock *lock) {
    return take(lock, false);
}

void rp_lock_release(rp_lock *lock) {
    rp_monitor_enter();
    lock->held_in = 0;
    rp_monitor_notify();
    rp_monitor_leave();
}

/* Takes the monitor, and forgets the holders and waiters of a parent process. */
static void enter_monitor_for(rp_rw_lock *lock) {
    rp_monitor_enter();
    if (lock->generation != rp_generation())
        *lock = (rp_rw_lock){.generation = rp_generation()};
}

static bool is_free_for(const rp_rw_lock *lock, bool write) {
    if (lock->writing)
        return false;
    return write ? !lock->readers && !(lock->readers_go_next && lock->waiting_readers)
                 : !lock->waiting_writers || lock->readers_go_next;
}

/* Waits at most once, so that the caller can poll. */
static bool take_rw(rp_rw_lock *lock, bool write) {
    enter_monitor_for(lock);
    if (!is_free_for(lock, write)) {
        unsigned *waiting = write ? &lock->waiting_writers : &lock->waiting_readers;
        ++*waiting;
        rp_monitor_wait();
        --*waiting;
    }
    const bool taken = is_free_for(lock, write);
    if (taken) {
        lock->writing = write;
        lock->readers += !write;
        lock->readers_go_next &= !write && lock->waiting_readers > 0;
    }
    rp_monitor_leave();
    return taken;
}

rp_status rp_rw_lock_acquire(rp_rw_lock *lock, bool write) {
    while (!take_rw(lock, write))
        RP_TRY(rp_poll());
    return RP_OK;
}

static void stop_writing(rp_rw_lock *lock, unsigned readers) {
    enter_monitor_for(lock);
    lock->writing = false;
    lock->readers = readers;
    lock->readers_go_next = lock->waiting_readers > 0;
    rp_monitor_notify();
    rp_monitor_leave();
}

void rp_rw_lock_downgrade(rp_rw_lock *lock) {
    stop_writing(lock, 1);
}

void rp_rw_lock_release(rp_rw_lock *lock, bool write) {
    if (write) {
        stop_writing(lock, 0);
        return;
    }
    enter_monitor_for(lock);
    lock->readers -= lock->readers > 0; /* it is 0 in a child that a signal handler forked during this read */
    if (lock->readers == 0 && lock->waiting_writers)
        rp_monitor_notify();
    rp_monitor_leave();
}

static void keep_first_failure(parallel_loop *loop, rp_status status) {
    int none = RP_OK;
    if (status != RP_OK && atomic_compare_exchange_strong(&loop->status, &none, (int)status))
        (void)snprintf(loop->message, sizeof loop->message, "%s", rp_last_error());
}

static void run_tasks(parallel_loop *loop) {
    parallel_loop *outer = self.loop;
    self.loop = loop;
    for (size_t index; loop->status == RP_OK && (index = loop->next++) < loop->count;) {
        keep_first_failure(loop, loop->task(loop->data, index));
        keep_first_failure(loop, rp_poll());
    }
    self.loop = outer;
}

static void run_helper(void *data) {
    parallel_loop *loop = data;
    run_tasks(loop);
    rp_monitor_enter();
    loop->finished++;
    rp_monitor_notify();
    rp_monitor_leave();
}

/* Only the calling thread has the interrupt hook, so it keeps polling while its helpers finish. */
static void wait_for_helpers(parallel_loop *loop, size_t helpers) {
    for (bool done = helpers == 0; !done;) {
        rp_monitor_enter();
        if (loop->finished < helpers)
            rp_monitor_wait();
        done = loop->finished == helpers;
        rp_monitor_leave();
        if (loop->status == RP_OK)
            keep_first_failure(loop, rp_poll());
    }
}

rp_status rp_parallel(size_t count, size_t grain, rp_task task, void *data) {
    if (count == 1)
        return task(data, 0);
    parallel_loop loop = {.task = task, .data = data, .count = count};
    rp_thread threads[MAX_THREADS];
    const size_t wanted = count / grain > 1 ? rp_min_size(count / grain, rp_free_threads()) - 1 : 0;
    size_t helpers = 0;
    for (; helpers < wanted; helpers++) {
        threads[helpers] = (rp_thread){.run = run_helper, .data = &loop};
        if (!rp_thread_start(&threads[helpers]))
            break; /* the threads that did start share all the tasks */
    }
    run_tasks(&loop);
    wait_for_helpers(&loop, helpers);
    for (size_t i = 0; i < helpers; i++)
        rp_thread_join(&threads[i]);
    return loop.status == RP_OK ? RP_OK : RP_FAIL((rp_status)loop.status, "%s", loop.message);
}
