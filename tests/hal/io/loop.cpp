#include <atomic>
#include <csignal>
#include <deque>
#include <optional>
#include <random>
#include <thread>

#include <sys/eventfd.h>
#include <sys/socket.h>

#include "hal/io/fd.h"
#include "hal/io/signal.h"
#include "hal/io/worker.h"
#include "tests/support/test.h"

using namespace vaiod;
using namespace vaiod::test;

BOOST_AUTO_TEST_CASE(timers_fire_in_order_and_never_early) {
    std::mt19937 random(3);
    std::vector<Time> deadlines(500);
    std::vector<Time> fired;
    std::deque<Timer> timers;
    for (Time& deadline : deadlines) {
        timers.emplace_back([&] {
            BOOST_REQUIRE(now() >= deadline);
            fired.push_back(deadline);
        });
        timers.back().start(1h);
    }
    for (size_t i = 0; i < timers.size(); ++i) {
        deadlines[i] = i % 5 == 0 ? never : now() + 1us * static_cast<int>(random() % 20000);
        timers[i].start_at(deadlines[i]);
    }
    wait_until([&] { return fired.size() == 400; }, "the timers");
    BOOST_TEST(std::is_sorted(fired.begin(), fired.end()));
}

BOOST_AUTO_TEST_CASE(a_timer_that_restarts_at_once_does_not_starve_io) {
    const Fd event(eventfd(0, 0));
    bool readable = false;
    const Poll poll(event.get(), [&](unsigned) { readable = true; });
    Timer timer([&] {
        eventfd_write(event.get(), 1);
        timer.start_at({});
    });
    timer.start_at({});
    wait_until([&] { return readable; }, "the descriptor's turn");
    BOOST_TEST(timer.active());
}

// As when a request is sent, and the process stalls past the reply and the timeout.
BOOST_AUTO_TEST_CASE(input_is_read_before_a_timer_that_is_due_with_it) {
    const Fd reply(eventfd(0, 0));
    std::string order;
    const Poll poll(reply.get(), [&](unsigned) { order += 'i'; });
    Timer timeout([&] { order += 't'; });
    Timer request([&] {
        eventfd_write(reply.get(), 1);
        timeout.start_at({});
    });
    request.start_at({});
    wait_until([&] { return contains(order, "t"); }, "the timeout");
    BOOST_TEST(order.front() == 'i');
}

BOOST_AUTO_TEST_CASE(no_task_waits_for_a_sliced_one) {
    std::string order;
    Task slow([&] { order += 's'; }, Task::Pace::sliced);
    Task prompt([&] { order += 'p'; });
    slow.schedule();
    prompt.schedule();
    wait_until([&] { return order.size() == 2; }, "both tasks");
    BOOST_TEST(order == "ps");
}

BOOST_AUTO_TEST_CASE(no_callback_outlives_its_owner) {
    const Fd events[] = {Fd(eventfd(1, 0)), Fd(eventfd(1, 0))};
    std::optional<Poll> polls[2];
    std::optional<Task> task;
    int calls = 0;
    for (int i : {0, 1}) {
        polls[i].emplace(events[i].get(), [&](unsigned) {
            ++calls;
            task.emplace([&] { ++calls; }).schedule();
            task.reset();
            polls[0].reset();
            polls[1].reset();
        });
    }
    wait_until([&] { return calls > 0; }, "a callback");
    let_pass(1ms);
    BOOST_TEST(calls == 1);
}

BOOST_AUTO_TEST_CASE(a_hang_up_is_reported_alone_and_never_while_nothing_is_watched) {
    int ends[2];
    BOOST_REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    const Fd near(ends[0]);
    close(ends[1]);
    unsigned reported = 0;
    Poll poll(near.get(), [&](unsigned events) { reported = events; });
    for (const unsigned events : {+Poll::readable, +Poll::shut_down, +Poll::broken, 0U}) {
        reported = 0;
        poll.watch(events);
        Task nothing([] {});
        nothing.schedule();
        Loop::run_once();
        BOOST_TEST(reported == events);
    }
}

BOOST_AUTO_TEST_CASE(a_signal_to_another_thread_is_handled_on_the_loop) {
    std::thread::id handler;
    const Signal signal(SIGUSR1, [&] { handler = std::this_thread::get_id(); });
    std::thread([] { raise(SIGUSR1); }).join();
    wait_until([&] { return handler == std::this_thread::get_id(); }, "the signal");
}

BOOST_AUTO_TEST_CASE(destroying_a_busy_worker_neither_waits_nor_calls_back) {
    const auto stage = std::make_shared<std::atomic<int>>(0);
    bool done = false;
    std::optional<Worker> worker(std::in_place);
    BOOST_TEST_REQUIRE(!worker->start());
    worker->run(
        [stage] {
            for (*stage = 1; *stage == 1;)
                std::this_thread::yield();
        },
        [&] { done = true; });
    wait_until([&] { return *stage == 1; }, "the job to start");
    worker.reset();
    BOOST_TEST(Worker::any_leaving());
    *stage = 2;
    wait_until([] { return !Worker::any_leaving(); }, "the thread to end");
    let_pass(1ms);
    BOOST_TEST(!done);
}
