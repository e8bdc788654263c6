#include <sched.h>

#include "tests/support/daemon.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

bool has_locked_memory(pid_t pid) {
    const std::string status = read_file(fmt::format("/proc/{}/status", pid));
    return std::stol(status.substr(status.find("VmLck:") + 6)) > 0;
}

} // namespace

// Whether they are granted depends on who runs the test.
BOOST_AUTO_TEST_CASE(priority_and_locked_memory_are_taken_on_request_or_refused_aloud) {
    Daemon daemon(sim_device);
    const pid_t pid = daemon.process->pid();
    BOOST_TEST((sched_getscheduler(pid) == SCHED_OTHER && !has_locked_memory(pid)));

    BOOST_TEST(daemon.reload("[server]\nrealtime_priority = 7\nlock_memory = true"));
    BOOST_TEST((sched_getscheduler(pid) == SCHED_FIFO) != contains(daemon.log(), "CAP_SYS_NICE"));
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__) // they ignore mlockall
    BOOST_TEST(has_locked_memory(pid) != contains(daemon.log(), "CAP_IPC_LOCK"));
#endif

    BOOST_TEST(daemon.reload(sim_device));
    BOOST_TEST((sched_getscheduler(pid) == SCHED_OTHER && !has_locked_memory(pid)));
    CHECK_CONTAINS(mistakes("[[server]]"), "in single brackets");
    CHECK_CONTAINS(mistakes("[server]\nrealtime_priority = 100"), "from 0 to 99");
}
