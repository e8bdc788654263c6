// These tests run a Bus with slaves that follow a script.

#include "hal/bus/bus.h"

#include <atomic>
#include <thread>

#include "tests/support/test.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

Error silence(Duration cost = {}) {
    std::this_thread::sleep_for(cost);
    return failure("silent").as(Trouble::silent);
}

// A Script says what every slave does. Its calls run on the worker.
struct Script {
    using Call = std::function<Error(uint32_t slave, Batch& batch)>;

    Call set_up = [](uint32_t, Batch&) { return Error{}; };
    Call write = set_up;
    Call poll = [](uint32_t, Batch& batch) {
        for (Batch::Item& item : batch.items)
            item.value = 1;
        return Error{};
    };
};

struct ScriptedSlave : Slave {
    ScriptedSlave(Script script, uint32_t number) : script(std::move(script)), number(number) {}
    Error set_up(Batch& batch) override { return script.set_up(number, batch); }
    Error poll(Batch& batch) override { return script.poll(number, batch); }
    Error write(Batch& batch) override { return script.write(number, batch); }

    Script script;
    uint32_t number;
};

struct ScriptedBus : Bus {
    explicit ScriptedBus(Script script) : Bus("bus"), script(std::move(script)) {}
    std::shared_ptr<Point> read_point(Keys& /*keys*/) override { return nullptr; }
    std::unique_ptr<Master> make_master() override { return std::make_unique<Master>(); }
    std::unique_ptr<Slave> make_slave(Master& /*master*/, SlaveId id) override {
        return std::make_unique<ScriptedSlave>(script, id.number);
    }

    Script script;
};

// A Probe is a channel that notes what its point is told.
struct Probe final : Point::Owner {
    Probe(Direction direction, uint32_t slave) {
        point->direction = direction;
        point->slave = {"unit", slave};
        point->poll = direction == Direction::input ? 1ns : 0ns;
        point->owner = this;
    }

    std::string label() const override { return "probe"; }
    void sampled(const Sample& sample) override {
        values.push_back(sample.value);
        samples.push_back(sample);
        then();
    }
    void overlooked(Interval time) override { gaps.push_back({time, samples.size()}); }
    void written(const Error& error) override {
        results.push_back(error.text);
        then();
    }
    void wait_until_ready() const {
        wait_until([&] { return point->is_ready(); }, "the point");
    }

    std::shared_ptr<Point> point = std::make_shared<Point>();
    struct Gap {
        Interval time;
        size_t samples_before;
    };
    std::vector<Raw> values;
    std::vector<Sample> samples;
    std::vector<Gap> gaps;
    std::vector<std::string> results;
    std::function<void()> then = [] {};
};

struct Bench {
    ~Bench() {
        bus.reset();
        while (Worker::any_leaving())
            std::this_thread::sleep_for(1ms);
    }
    void start(const Points& points) {
        bus.emplace(script);
        bus->assign(points);
    }

    // Has the inputs read by one poll, and waits for their readings.
    void read(std::initializer_list<Probe*> probes) {
        std::map<Probe*, size_t> expected;
        for (Probe* probe : probes) {
            probe->wait_until_ready();
            expected[probe] = probe->samples.size() + 1;
        }
        for (Probe* probe : probes)
            BOOST_REQUIRE(bus->refresh(*probe->point));
        for (Probe* probe : probes)
            wait_until([&] { return probe->samples.size() == expected[probe]; }, "a reading");
    }

    Script script;
    std::atomic<unsigned> calls = 0;
    std::atomic<bool> flag = false;
    Probe input{Direction::input, 1};
    Probe output{Direction::output, 1};
    Probe other{Direction::output, 1};
    std::optional<ScriptedBus> bus;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(only_the_last_step_of_a_set_up_reports_what_it_found, Bench) {
    script.set_up = [&](uint32_t, Batch& batch) {
        batch.items[0].value = 10 * ++calls + batch.anew;
        batch.again = calls < 6;
        return batch.again && calls > 1 ? silence() : Error{};
    };
    start({output.point});
    output.wait_until_ready();
    BOOST_TEST(output.values == std::vector<Raw>{60});
    BOOST_TEST(output.point->node->counters["faults"] == 0U);
}

BOOST_FIXTURE_TEST_CASE(a_report_may_ask_again, Bench) {
    start({input.point});
    input.wait_until_ready();
    input.then = [&] { BOOST_TEST((input.values.size() == 3 || bus->refresh(*input.point))); };
    BOOST_TEST(bus->refresh(*input.point));
    wait_until([&] { return input.values.size() == 3; }, "three readings");
}

BOOST_FIXTURE_TEST_CASE(only_a_poll_ends_an_inputs_own_fault, Bench) {
    script.poll = [&](uint32_t, Batch& batch) {
        if (flag)
            batch.items[0].value = 1;
        else
            batch.items[0].error = failure("broken");
        return Error{};
    };
    start({input.point});
    input.wait_until_ready();
    bus->refresh(*input.point);
    wait_until([&] { return input.point->fault() == "broken"; }, "the fault");
    bus->assign({input.point, output.point});
    output.wait_until_ready();
    BOOST_TEST(!input.point->is_ready());

    flag = true;
    BOOST_TEST(bus->refresh(*input.point));
    input.wait_until_ready();
}

BOOST_FIXTURE_TEST_CASE(a_failed_write_is_never_sent_later, Bench) {
    script.write = [&](uint32_t, Batch&) { return ++calls <= 3 ? silence() : Error{}; };
    start({output.point, other.point});
    output.wait_until_ready();
    bus->write(*output.point, 1, Urgency{});
    bus->write(*other.point, 1, Urgency{});
    wait_until([&] { return !output.results.empty() && !other.results.empty(); }, "the failures");
    output.wait_until_ready();
    bus->write(*output.point, 0, Urgency{});
    wait_until([&] { return output.results.size() == 2; }, "the next write");
    BOOST_TEST(output.results == (std::vector<std::string>{"silent", ""}));
    BOOST_TEST(other.results == std::vector<std::string>{"silent"});
    BOOST_TEST(calls == 4U);
}

BOOST_FIXTURE_TEST_CASE(an_action_is_tried_once, Bench) {
    script.write = [&](uint32_t, Batch&) { return ++calls == 1 ? silence() : Error{}; };
    output.point->kind = Kind::action;
    start({output.point});
    output.wait_until_ready();
    bus->write(*output.point, 1, Urgency{});
    wait_until([&] { return !output.results.empty(); }, "the result");
    BOOST_TEST(output.results[0] == "silent");
    BOOST_TEST(calls == 1U);
}

BOOST_FIXTURE_TEST_CASE(the_end_of_a_lost_write_may_start_another, Bench) {
    Probe neighbour(Direction::output, 2);
    script.write = [](uint32_t slave, Batch&) {
        return slave == 1 ? failure("restarted").as(Trouble::restarted) : Error{};
    };
    start({output.point, other.point, neighbour.point});
    output.wait_until_ready();
    neighbour.wait_until_ready();
    other.then = [&] { bus->write(*neighbour.point, 1, Urgency{}); };
    bus->write(*output.point, 1, Urgency{});
    bus->write(*other.point, 1, Urgency{});
    wait_until([&] { return !neighbour.results.empty(); }, "the neighbour's write");
    BOOST_TEST(other.results == std::vector<std::string>{"restarted"});
    BOOST_TEST(neighbour.results == std::vector<std::string>{""});
}

BOOST_FIXTURE_TEST_CASE(writes_that_succeed_do_not_keep_a_reader_waiting, Bench) {
    script.poll = [](uint32_t, Batch&) { return silence(); };
    start({input.point, output.point});
    output.wait_until_ready();
    output.then = [&] {
        if (output.point->is_ready())
            bus->write(*output.point, 1, Urgency{});
    };
    output.then();
    BOOST_TEST(bus->refresh(*input.point));
    wait_until([&] { return input.point->node->counters["faults"] > 0; }, "the fault");
}

BOOST_FIXTURE_TEST_CASE(dead_slaves_take_turns, Bench) {
    // The dead slaves' share of the time comes round more slowly than their back-off ends.
    script.set_up = [&](uint32_t slave, Batch&) {
        return slave == 1 || (slave == 3 && flag) ? Error{} : silence(flag ? 250ms : 0ms);
    };
    const Probe dead(Direction::output, 2);
    const Probe returning(Direction::output, 3);
    start({output.point, dead.point, returning.point});
    wait_until([&] { return !dead.point->is_starting() && !returning.point->is_starting(); },
               "both to be given up");
    flag = true;
    returning.wait_until_ready();
    BOOST_TEST(!dead.point->is_ready());
}

BOOST_FIXTURE_TEST_CASE(a_point_or_the_bus_may_leave_during_a_call, Bench) {
    script.write = [&](uint32_t, Batch&) {
        ++calls;
        while (!flag.exchange(false))
            std::this_thread::sleep_for(1ms);
        return Error{};
    };
    start({output.point});
    output.wait_until_ready();
    bus->write(*output.point, 1, Urgency{});
    wait_until([&] { return calls == 1; }, "the first call");
    bus->assign({other.point});
    flag = true;
    other.wait_until_ready();

    bus->write(*other.point, 1, Urgency{});
    wait_until([&] { return calls == 2; }, "the second call");
    bus.reset();
    BOOST_TEST(Worker::any_leaving());
    flag = true;
    wait_until([] { return !Worker::any_leaving(); }, "the worker to end");
    BOOST_TEST(output.results.empty());
    BOOST_TEST(other.results.empty());
}

BOOST_FIXTURE_TEST_CASE(a_reading_has_the_times_of_its_own_request, Bench) {
    Probe second(Direction::input, 1);
    std::vector<Interval> requests;
    script.poll = [&](uint32_t, Batch& batch) {
        for (Batch::Item& item : batch.items) {
            const Time asked = now();
            std::this_thread::sleep_for(1ms);
            item.value = 1;
            item.read_during = requests.emplace_back(Interval{asked, now()});
        }
        return Error{};
    };
    start({input.point, second.point});
    read({&input, &second});
    read({&input, &second});
    BOOST_REQUIRE(requests.size() == 4U);
    for (size_t i = 0; i < 2; ++i) {
        const Sample& sample = (i == 0 ? input : second).samples[1];
        BOOST_TEST((sample.changed.earliest == requests[i].earliest));
        BOOST_TEST((sample.asked == requests[i + 2].earliest));
        BOOST_TEST((sample.changed.latest == requests[i + 2].latest));
    }
    BOOST_TEST((input.gaps.empty() && second.gaps.empty()));
}

BOOST_FIXTURE_TEST_CASE(lost_replies_make_one_gap_for_each_input_that_went_unread, Bench) {
    Probe answered(Direction::input, 1);
    Probe unasked(Direction::input, 1);
    script.poll = [&](uint32_t, Batch& batch) {
        const bool is_lost = ++calls == 2 || calls == 3;
        for (Batch::Item& item : batch.items)
            if (!is_lost || item.point == answered.point)
                item.value = 1;
        return is_lost ? silence() : Error{};
    };
    start({answered.point, input.point, unasked.point});
    read({&answered, &input, &unasked});
    read({&answered, &input});
    read({&answered, &input, &unasked});
    BOOST_REQUIRE(input.gaps.size() == 1U);
    BOOST_TEST(input.gaps[0].samples_before == 1U);
    BOOST_TEST((input.gaps[0].time.earliest == input.samples[0].asked));
    BOOST_TEST((input.gaps[0].time.latest == input.samples[1].changed.latest));
    BOOST_TEST((answered.gaps.empty() && unasked.gaps.empty()));
}

BOOST_AUTO_TEST_CASE(a_gap_lasts_through_a_fault_until_the_next_reading) {
    for (const Trouble trouble : {Trouble::silent, Trouble::link_lost}) {
        Bench bench;
        Probe& input = bench.input;
        bench.script.poll = [&](uint32_t, Batch& batch) {
            for (Batch::Item& item : batch.items)
                if (!bench.flag)
                    item.value = 1;
            return bench.flag ? failure("lost").as(trouble) : Error{};
        };
        bench.start({input.point});
        bench.read({&input});
        bench.flag = true;
        bench.bus->refresh(*input.point);
        wait_until([&] { return input.point->node->counters["faults"] > 0; }, "the fault");
        bench.flag = false;
        bench.read({&input});
        BOOST_REQUIRE(input.gaps.size() == 1U);
        BOOST_TEST((input.gaps[0].time.earliest == input.samples[0].asked));
        BOOST_TEST((input.gaps[0].time.latest == input.samples[1].changed.latest));
    }
}
