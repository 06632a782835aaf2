#include "base/system.h"

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <process.h>
#include <string.h>
#include <windows.h>

static SRWLOCK mutex = SRWLOCK_INIT;
static CONDITION_VARIABLE condition = CONDITION_VARIABLE_INIT;

double rp_seconds(void) {
    LARGE_INTEGER now, frequency;
    QueryPerformanceCounter(&now);
    QueryPerformanceFrequency(&frequency);
    return (double)now.QuadPart / (double)frequency.QuadPart;
}

unsigned rp_core_count(void) {
    return GetActiveProcessorCount(ALL_PROCESSOR_GROUPS);
}

void rp_monitor_enter(void) {
    AcquireSRWLockExclusive(&mutex);
}

void rp_monitor_leave(void) {
    ReleaseSRWLockExclusive(&mutex);
}

void rp_monitor_wait(void) {
    SleepConditionVariableSRW(&condition, &mutex, RP_POLL_MILLISECONDS, 0);
}

void rp_monitor_notify(void) {
    WakeAllConditionVariable(&condition);
}

/* Windows has no fork(). */
void rp_defer_fork(void) {
}

void rp_allow_fork(void) {
}

unsigned rp_generation(void) {
    return 1;
}

bool rp_inherited_egl(void) {
    return false;
}

static unsigned __stdcall run_thread(void *data) {
    const rp_thread *thread = data;
    thread->run(thread->data);
    return 0;
}

bool rp_thread_start(rp_thread *thread) {
    thread->handle = _beginthreadex(NULL, 0, run_thread, thread, 0, NULL);
    return thread->handle != 0;
}

void rp_thread_join(rp_thread *thread) {
    WaitForSingleObject((HANDLE)thread->handle, INFINITE);
    CloseHandle((HANDLE)thread->handle);
}

/* The DLLs that a library needs are looked for beside it only if it is opened by its full path, with
 * backslashes, and with this flag. A bare name is looked for in the usual places. */
void *rp_library_open(const char *name) {
    enum { LONGEST = 4096 };
    wchar_t given[LONGEST], full[LONGEST];
    if (!MultiByteToWideChar(CP_UTF8, 0, name, -1, given, LONGEST))
        return NULL;
    if (!strpbrk(name, "/\\"))
        return LoadLibraryW(given);
    const DWORD length = GetFullPathNameW(given, LONGEST, full, NULL);
    return length > 0 && length < LONGEST ? LoadLibraryExW(full, NULL, LOAD_WITH_ALTERED_SEARCH_PATH) : NULL;
}

void *rp_library_find(const char *name) {
    return GetModuleHandleA(name);
}

rp_function rp_library_function(void *library, const char *name) {
    return (rp_function)GetProcAddress(library, name);
}

void *rp_library_isolate(void *library, const char *name) {
    (void)name;
    return library;
}
#endif
