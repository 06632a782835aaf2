/* All that differs between operating systems, apart from GL. */
#ifndef RP_SYSTEM_H
#define RP_SYSTEM_H

#include <stdbool.h>
#include <stdint.h>

#ifdef _WIN32
#define RP_EGL_LIBRARY "libEGL.dll"
#elif defined(__APPLE__)
#define RP_EGL_LIBRARY "libEGL.dylib"
#else
#define RP_EGL_LIBRARY "libEGL.so.1"
#endif

enum { RP_POLL_MILLISECONDS = 50 }; /* how often a long call asks whether it is interrupted */

double rp_seconds(void);
unsigned rp_core_count(void);

/* The monitor is one process-wide mutex with a condition variable. It is held only for a few instructions at
 * a time. fork() takes it too, so a child sees all or none of what is written under it. */
void rp_monitor_enter(void);
void rp_monitor_leave(void);
/* Call with the monitor held. Returns when notified, or after RP_POLL_MILLISECONDS so that the caller can
 * poll. */
void rp_monitor_wait(void);
void rp_monitor_notify(void);

/* fork() waits while any thread is between these, so that a child never sees half an edit. The code between
 * them must not poll for interrupts or wait for an rp_lock. */
void rp_defer_fork(void);
void rp_allow_fork(void);
/* Tells a forked child from its parent: 1 in the first process, and one more after each fork. */
unsigned rp_generation(void);
/* Whether this is a forked child of a process that had EGL loaded. */
bool rp_inherited_egl(void);

typedef struct rp_thread {
    void (*run)(void *data);
    void *data;
    uintptr_t handle; /* these two are the system's */
    int avoided_core;
} rp_thread;

bool rp_thread_start(rp_thread *thread);
void rp_thread_join(rp_thread *thread);

/* Libraries are never unloaded. rp_library_find gives only one that the process has loaded already. */
typedef void (*rp_function)(void);
void *rp_library_open(const char *name);
void *rp_library_find(const char *name);
rp_function rp_library_function(void *library, const char *name);
/* Sets the function pointer `member` to a library's function, and is false if the library has none. */
#define RP_BIND(library, member, type, name) (((member) = (type)rp_library_function(library, name)) != NULL)
/* Loads a second copy, with its own globals, of the library that defines the function `name`. Returns
 * `library` itself on systems where that cannot be done. */
void *rp_library_isolate(void *library, const char *name);

#endif
