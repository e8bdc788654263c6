#include "server/service/realtime.h"

#include <malloc.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "hal/io/error.h"
#include "hal/io/log.h"
#include "hal/io/loop.h"

namespace vaiod {
namespace {

bool set_priority(int priority) {
    const sched_param parameters{.sched_priority = priority};
    return sched_setscheduler(0, priority ? SCHED_FIFO : SCHED_OTHER, &parameters) == 0;
}

// The C library would save up small freed blocks and merge them all at once, and give freed
// megabytes back to the kernel. Either can hold the loop up for milliseconds.
void steady_the_heap() {
    mallopt(M_MXFAST, 0);
    mallopt(M_TRIM_THRESHOLD, -1);
}

// Pages that are mapped later are locked only once they are touched. Otherwise each thread's whole
// stack would take up memory.
bool lock_memory() {
    // A finite limit would be reached some day, and a thread or an allocation would then fail. So a
    // finite limit is set to zero, which lets mlockall() succeed only with CAP_IPC_LOCK.
    rlimit limit{};
    getrlimit(RLIMIT_MEMLOCK, &limit);
    limit.rlim_cur = limit.rlim_max == RLIM_INFINITY ? RLIM_INFINITY : 0;
    setrlimit(RLIMIT_MEMLOCK, &limit);
    return mlockall(MCL_CURRENT) == 0 && mlockall(MCL_FUTURE | MCL_ONFAULT) == 0;
}

} // namespace

void set_realtime(const Realtime& before, const Realtime& wanted) {
    if (wanted.priority != before.priority && !set_priority(wanted.priority))
        log_line(Level::warning, os_failure("take real-time priority {}", wanted.priority)
                                     .advise("give vaiod CAP_SYS_NICE, or raise RLIMIT_RTPRIO")
                                     .text);
    Loop::take_breaks(wanted.priority != 0);
    if (wanted.priority != 0)
        steady_the_heap();
    if (before.locks_memory && !wanted.locks_memory)
        munlockall();
    if (wanted.locks_memory && !before.locks_memory && !lock_memory())
        log_line(Level::warning,
                 os_failure("lock the memory")
                     .advise("give vaiod CAP_IPC_LOCK, or an unlimited RLIMIT_MEMLOCK")
                     .text);
}

void leave_realtime() {
    set_priority(0);
}

} // namespace vaiod
