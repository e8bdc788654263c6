#include <atomic>
#include <csignal>
#include <deque>
#include <optional>
#include <random>
#include <thread>

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include "hal/io/fd.h"
#include "hal/io/worker.h"
#include "tests/support/tcp.h"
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

// The write end of a pipe has an error for as long as it has no reader.
BOOST_AUTO_TEST_CASE(an_error_is_reported_again_until_its_cause_is_gone) {
    int ends[2];
    BOOST_REQUIRE(pipe(ends) == 0);
    const Fd near(ends[1]);
    close(ends[0]);
    int errors = 0;
    const Poll poll(
        near.get(), [&](unsigned events) { errors += (events & Poll::broken) != 0; },
        Poll::writable);
    wait_until([&] { return errors >= 3; }, "the error to repeat");
}

BOOST_AUTO_TEST_CASE(an_urgent_byte_is_no_hang_up_and_does_not_keep_the_loop_awake) {
    const Endpoint place{"127.0.0.1", free_port()};
    const Result<Fd> listener = listen_tcp(place);
    const Fd far = dial(place);
    const Fd near(accept(listener->get(), nullptr, nullptr));
    unsigned reported = 0;
    const Poll poll(
        near.get(), [&](unsigned events) { reported |= events; }, Poll::broken);
    BOOST_REQUIRE(send(far.get(), "!", 1, MSG_OOB) == 1);
    const auto has_urgent_byte = [&] {
        pollfd state{.fd = near.get(), .events = POLLPRI};
        return ::poll(&state, 1, 0) == 1;
    };
    while (!has_urgent_byte()) {
    }
    wait_until([&] { return !has_urgent_byte(); }, "the byte to be thrown away");
    BOOST_TEST(reported == 0U);
}

BOOST_AUTO_TEST_CASE(more_ready_descriptors_than_a_batch_do_not_make_a_turn_go_round_and_round) {
    constexpr size_t count = 1100;
    std::deque<Fd> events;
    std::deque<Poll> polls;
    std::vector<size_t> calls(count);
    for (size_t& counter : calls)
        polls.emplace_back(events.emplace_back(eventfd(1, 0)).get(), [&](unsigned) { ++counter; });
    for (int turn = 0; turn < 2; ++turn) {
        std::ranges::fill(calls, 0);
        Loop::run_once();
        BOOST_TEST(std::ranges::min(calls) >= 1U);
        BOOST_TEST(std::ranges::max(calls) <= 3U);
    }
}

BOOST_AUTO_TEST_CASE(a_descriptor_is_not_reported_once_another_callback_has_stopped_watching_it) {
    const Fd events[] = {Fd(eventfd(1, 0)), Fd(eventfd(1, 0))};
    std::deque<Poll> polls;
    int calls = 0;
    for (const Fd& event : events) {
        polls.emplace_back(event.get(), [&](unsigned) {
            ++calls;
            for (Poll& poll : polls)
                poll.watch(0);
        });
    }
    let_pass(1ms);
    BOOST_TEST(calls == 1);
}

BOOST_AUTO_TEST_CASE(sliced_work_goes_on_with_nothing_to_wake_the_loop) {
    int slices = 0;
    Task work(
        [&] {
            while (!Task::is_slice_over()) {
            }
            ++slices < 5 ? work.schedule() : Loop::stop();
        },
        Task::Pace::sliced);
    work.schedule();
    Loop::run();
    BOOST_TEST(slices == 5);
}

BOOST_AUTO_TEST_CASE(endless_sliced_work_takes_breaks_if_the_loop_is_told_to) {
    const auto count_sleeps = [] {
        rusage usage{};
        getrusage(RUSAGE_THREAD, &usage);
        return usage.ru_nvcsw;
    };
    Task work(
        [&] {
            while (!Task::is_slice_over()) {
            }
            work.schedule();
        },
        Task::Pace::sliced);
    work.schedule();
    Loop::take_breaks(true);
    const long before = count_sleeps();
    Timer watch([&] { count_sleeps() > before + 10 ? Loop::stop() : watch.start(1ms); });
    Timer limit([] { Loop::stop(); });
    watch.start(0s);
    limit.start(patience);
    Loop::run();
    Loop::take_breaks(false);
    BOOST_TEST(count_sleeps() > before + 10);
}

BOOST_AUTO_TEST_CASE(a_timer_that_a_slow_callback_starts_is_not_early) {
    Time due = never;
    Time fired = never;
    Timer second([&] { fired = now(); });
    Timer first([&] {
        std::this_thread::sleep_for(5ms);
        due = now() + 3ms;
        second.start(3ms);
    });
    first.start(0s);
    wait_until([&] { return fired != never; }, "the timer");
    BOOST_TEST((fired >= due));
}

BOOST_AUTO_TEST_CASE(a_signal_to_another_thread_is_handled_on_the_loop) {
    std::thread::id handler;
    const Signal signal(SIGUSR1, [&] { handler = std::this_thread::get_id(); });
    std::thread([] { raise(SIGUSR1); }).join();
    wait_until([&] { return handler == std::this_thread::get_id(); }, "the signal");
}

// A loop that spun until the worker had finished its signal would starve that worker.
BOOST_AUTO_TEST_CASE(a_real_time_loop_gets_the_results_of_an_ordinary_worker_on_its_own_core) {
    int results = 0;
    std::thread([&] {
        cpu_set_t core{};
        CPU_SET(sched_getcpu(), &core);
        sched_setaffinity(0, sizeof core, &core);
        const Loop loop;
        Worker worker;
        std::ignore = worker.start();
        const sched_param priority{.sched_priority = 1};
        sched_setscheduler(0, SCHED_FIFO, &priority); // This takes root, or RLIMIT_RTPRIO.
        Task next(
            [&] { worker.run([] {}, [&] { ++results < 2000 ? next.schedule() : Loop::stop(); }); });
        Timer limit([] { Loop::stop(); });
        limit.start(patience);
        next.schedule();
        Loop::run();
    }).join();
    BOOST_TEST(results == 2000);
}

BOOST_AUTO_TEST_CASE(a_program_that_starts_with_its_standard_streams_closed_ends_cleanly) {
    const Folder folder;
    write_file(folder / "file", "[[listen]]\nunix = 'socket'");
    Process daemon(
        {"sh", "-c", R"(exec "$0" -c "$1" <&- >&-)", built_path("vaiod"), folder / "file"});
    daemon.errors->wait_for("Serving");
    daemon.signal(SIGTERM);
    BOOST_TEST(daemon.wait() == 0);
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
