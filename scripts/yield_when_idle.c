// Preloaded by scripts/test-mpich. MPICH's waiting ranks poll UCX without ever yielding, so with
// more ranks than cores each message would wait for the scheduler's next turn.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <sched.h>

unsigned ucp_worker_progress(void *worker) {
    static unsigned (*poll)(void *);
    if (!poll) poll = (unsigned (*)(void *))dlsym(RTLD_NEXT, "ucp_worker_progress");
    unsigned events = poll(worker);
    if (events == 0) sched_yield();
    return events;
}
