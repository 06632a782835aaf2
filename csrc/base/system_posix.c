#include "base/system.h"

#ifndef _WIN32
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#ifdef __linux__
#include <sched.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#endif

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static bool had_egl, inherited_egl;
static unsigned generation = 1, edits, forks_waiting;

double rp_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

unsigned rp_core_count(void) {
#ifdef __linux__
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (unsigned)CPU_COUNT(&allowed);
#endif
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (unsigned)online : 1;
}

static void before_fork(void) {
    const bool loaded = rp_library_find(RP_EGL_LIBRARY);
    pthread_mutex_lock(&mutex);
    had_egl = loaded;
    forks_waiting++;
    while (edits)
        rp_monitor_wait();
    forks_waiting--;
}

static void after_fork_in_parent(void) {
    rp_monitor_notify();
    rp_monitor_leave();
}

static void after_fork_in_child(void) {
    generation++;
    inherited_egl = had_egl;
    forks_waiting = 0;
    pthread_cond_init(&condition, NULL); /* the threads that waited on it do not exist in the child */
    pthread_mutex_unlock(&mutex);
}

__attribute__((constructor)) static void watch_forks(void) {
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

unsigned rp_generation(void) {
    return generation;
}

bool rp_inherited_egl(void) {
    return inherited_egl;
}

void rp_monitor_enter(void) {
    pthread_mutex_lock(&mutex);
}

void rp_monitor_leave(void) {
    pthread_mutex_unlock(&mutex);
}

void rp_monitor_wait(void) {
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_nsec += RP_POLL_MILLISECONDS * 1000000L;
    until.tv_sec += until.tv_nsec / 1000000000;
    until.tv_nsec %= 1000000000;
    pthread_cond_timedwait(&condition, &mutex, &until);
}

void rp_monitor_notify(void) {
    pthread_cond_broadcast(&condition);
}

void rp_defer_fork(void) {
    rp_monitor_enter();
    while (forks_waiting)
        rp_monitor_wait();
    edits++;
    rp_monitor_leave();
}

void rp_allow_fork(void) {
    rp_monitor_enter();
    if (--edits == 0 && forks_waiting)
        rp_monitor_notify();
    rp_monitor_leave();
}

/* Linux often queues a new thread on its creator's core, and moves it to an idle one only at the next tick.
 * That is some milliseconds later, which is as long as a whole frame takes. So a thread is started on the
 * other cores, and may then run anywhere again. This returns the core that it avoids, or -1. */
static int start_elsewhere(pthread_attr_t *attributes) {
#ifdef __GLIBC__
    cpu_set_t cores;
    const int own = sched_getcpu();
    if (own < 0 || sched_getaffinity(0, sizeof cores, &cores) != 0 || !CPU_ISSET(own, &cores) ||
        CPU_COUNT(&cores) < 2)
        return -1;
    CPU_CLR(own, &cores);
    return pthread_attr_setaffinity_np(attributes, sizeof cores, &cores) == 0 ? own : -1;
#else
    (void)attributes;
    return -1;
#endif
}

static void allow_core(int core) {
#ifdef __GLIBC__
    cpu_set_t cores;
    if (core < 0 || sched_getaffinity(0, sizeof cores, &cores) != 0)
        return;
    CPU_SET(core, &cores);
    (void)sched_setaffinity(0, sizeof cores, &cores);
#else
    (void)core;
#endif
}

static void *run_thread(void *data) {
    const rp_thread *thread = data;
    allow_core(thread->avoided_core);
    thread->run(thread->data);
    return NULL;
}

static bool start_thread(rp_thread *thread, bool elsewhere) {
    pthread_t handle;
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, (size_t)2 << 20); /* musl's default would not hold a traversal */
    thread->avoided_core = elsewhere ? start_elsewhere(&attributes) : -1;
    const bool started = pthread_create(&handle, &attributes, run_thread, thread) == 0;
    pthread_attr_destroy(&attributes);
    thread->handle = started ? (uintptr_t)handle : 0;
    return started;
}

/* A sandbox may refuse to set a thread's cores. */
bool rp_thread_start(rp_thread *thread) {
    return start_thread(thread, true) || start_thread(thread, false);
}

void rp_thread_join(rp_thread *thread) {
    pthread_join((pthread_t)thread->handle, NULL);
}

void *rp_library_open(const char *name) {
    return dlopen(name, RTLD_NOW | RTLD_LOCAL);
}

void *rp_library_find(const char *name) {
    return dlopen(name, RTLD_LAZY | RTLD_NOLOAD);
}

rp_function rp_library_function(void *library, const char *name) {
    void *address = dlsym(library, name);
    rp_function function;
    memcpy(&function, &address, sizeof function);
    return function;
}

void *rp_library_isolate(void *library, const char *name) {
#ifdef __linux__
    /* The loader tells libraries apart by inode, so a copy in memory is a new one. Its descriptor stays
     * open, since the loader also knows it by this path. */
    Dl_info found;
    const int file = dladdr(dlsym(library, name), &found) ? open(found.dli_fname, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0)
        return library;
    const int copy = memfd_create("raypick", MFD_CLOEXEC);
    ssize_t sent = copy < 0 ? -1 : 1;
    while (sent > 0)
        sent = sendfile(copy, file, NULL, 1 << 20);
    close(file);
    char path[40];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", copy);
    void *isolated = sent == 0 ? rp_library_open(path) : NULL;
    if (isolated)
        return isolated;
    if (copy >= 0)
        close(copy);
#else
    (void)name;
#endif
    return library;
}
#endif
