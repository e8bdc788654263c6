// Walks a Belt with seeded events, against a plain list of parts.

#include "server/blocks/track/belt.h"

#include <random>
#include <set>

#include "server/config/limits.h"
#include "tests/support/test.h"

using namespace vaiod;
using namespace vaiod::track;

namespace {

struct Model {
    struct Part {
        Time started;
        int64_t position;
        Duration within;
        std::vector<Actuator> ahead;
        std::optional<bool> verdict;
        bool is_closed = false;
        bool is_missed = false;
        bool is_lost = false;
        bool is_placed = true;
    };
    using Shots = std::multiset<std::pair<uint32_t, uint64_t>>;

    // The belt still knows the last `known` parts.
    Shots advance(Time time, int64_t position, size_t known) {
        Shots shots;
        const auto is_another_nearer = [&](const Part& part, int64_t place) {
            return std::any_of(parts.end() - static_cast<ptrdiff_t>(known), parts.end(),
                               [&](auto& other) {
                                   return other.is_placed &&
                                          abs(other.position - place) < abs(part.position - place);
                               });
        };
        for (size_t i = 0; i < parts.size(); ++i) {
            Part& part = parts[i];
            part.is_closed |= part.within != 0s && time >= part.started + part.within;
            std::erase_if(part.ahead, [&](const Actuator& actuator) {
                if (actuator.distance ? position < part.position + *actuator.distance
                                      : time < part.started + actuator.delay)
                    return false;
                for (size_t j = 0; j <= i && actuator.when != When::always; ++j)
                    parts[j].is_closed |= j == i || parts[j].is_lost;
                const bool fires = actuator.when == When::always ||
                                   (actuator.when == When::passed) == (part.verdict == true);
                if (fires && actuator.distance &&
                    is_another_nearer(part, position - *actuator.distance))
                    part.is_missed = true;
                else if (fires)
                    shots.emplace(actuator.channel, i + 1);
                return true;
            });
        }
        return shots;
    }

    bool judge(size_t index, bool passes) {
        if (index >= parts.size() || parts[index].verdict || parts[index].is_closed)
            return false;
        parts[index].verdict = passes;
        return true;
    }

    void lose_position() {
        for (Part& part : parts)
            part.is_placed = false;
        for (Part& part : parts)
            std::erase_if(part.ahead, [&](const Actuator& actuator) {
                part.is_missed |= actuator.distance.has_value();
                part.is_lost |= actuator.distance && actuator.when != When::always;
                return actuator.distance.has_value();
            });
    }

    size_t count(auto predicate) const { return std::ranges::count_if(parts, predicate); }

    std::vector<Part> parts;
};

std::optional<uint32_t> start(Belt& belt, Time time, int64_t position = 0) {
    const std::optional<uint32_t> number = belt.start({time, time}, position);
    if (number)
        belt.place_next(Belt::Span{position, position});
    return number;
}

// Returns the shots that fire. The caller must finish them.
std::vector<Belt::Shot> take_due(Belt& belt, Time time, int64_t position) {
    std::vector<Belt::Shot> shots;
    for (const auto& [axis, reached] :
         {std::pair{by_time, on_time_axis(time)}, {by_distance, position}})
        while (belt.next_mark(axis) <= reached)
            if (const auto shot = belt.step(axis, reached, time))
                shots.push_back(*shot);
    std::erase_if(shots, [&](const Belt::Shot& shot) {
        if (!shot.fires)
            belt.finish(shot, true);
        return !shot.fires;
    });
    belt.tidy(time);
    return shots;
}

void walk(unsigned seed) {
    std::mt19937 random(seed);
    const auto below = [&](unsigned limit) { return static_cast<unsigned>(random() % limit); };
    Belt belt;
    Model model;
    Time time = Time{} + 1s;
    int64_t position = 0;
    std::vector<Actuator> actuators;
    const Duration within = seed % 2 ? 0ms : 30ms;
    for (unsigned step = 0; step < 600; ++step) {
        const unsigned choice = step == 0 ? 0 : below(100);
        if (choice < 2) {
            actuators.clear();
            for (uint32_t channel = 0; channel < 3; ++channel)
                actuators.push_back({channel, When(below(3)), below(60) * 1ms,
                                     below(2) ? std::optional(below(40)) : std::nullopt, 1ms});
            belt.configure(actuators, within);
        } else if (choice < 3) {
            belt.lose_position();
            model.lose_position();
        } else if (choice < 25) {
            model.parts.push_back({time, position, within, actuators});
            BOOST_REQUIRE_EQUAL(start(belt, time, position).value(), model.parts.size());
        } else if (choice < 45) {
            const size_t index =
                model.parts.size() + 1 - std::min<size_t>(below(9), model.parts.size());
            const bool passes = below(2);
            BOOST_REQUIRE_EQUAL(!belt.judge(index + 1, passes, time), model.judge(index, passes));
        } else if (choice < 52) {
            size_t index = 0;
            while (index < model.parts.size() && !model.judge(index, true))
                ++index;
            BOOST_REQUIRE_EQUAL(!belt.judge({}, true, time), index < model.parts.size());
        } else {
            time += below(5) * 1ms;
            position += static_cast<int>(below(9)) - 3;
        }

        const bool is_expected =
            belt.next_time() <= time || belt.next_mark(by_distance) <= position;
        const size_t known = belt.size();
        Model::Shots shots;
        for (const Belt::Shot& shot : take_due(belt, time, position)) {
            shots.emplace(shot.lane, shot.serial);
            const bool is_away = below(20) == 0;
            model.parts[shot.serial - 1].is_missed |= is_away;
            belt.finish(shot, !is_away);
        }
        BOOST_REQUIRE(shots == model.advance(time, position, known));
        BOOST_REQUIRE(shots.empty() || is_expected);
        const Belt::Counts& counts = belt.counts();
        BOOST_REQUIRE_EQUAL(counts.passed, model.count([](auto& p) { return p.verdict == true; }));
        BOOST_REQUIRE_EQUAL(counts.failed, model.count([](auto& p) { return p.verdict == false; }));
        BOOST_REQUIRE_EQUAL(counts.missed, model.count([](auto& p) { return p.is_missed; }));
        BOOST_REQUIRE_EQUAL(counts.unjudged,
                            model.count([](auto& p) { return p.is_closed && !p.verdict; }));
    }
}

} // namespace

BOOST_AUTO_TEST_CASE(each_part_meets_its_fate_through_outages_and_reloads) {
    for (unsigned seed = 0; seed < 100; ++seed)
        BOOST_TEST_CONTEXT("seed " << seed) {
            walk(seed);
        }
}

BOOST_AUTO_TEST_CASE(past_the_limit_the_reject_gate_fires_without_a_break) {
    Belt belt;
    belt.configure({{0, When::rejected, 10s, {}, 2ms}, {1, When::passed, 10s, {}, 2ms}}, 0s);
    const Time first = Time{} + 1s;
    for (uint32_t number = 1; number <= most_parts; ++number)
        BOOST_REQUIRE(!belt.judge(start(belt, first), true, first));
    BOOST_TEST(!start(belt, first + 10ms).has_value());
    BOOST_TEST(!start(belt, first + 15ms).has_value());
    BOOST_TEST(belt.counts().missed == 2U);

    std::vector<int64_t> rejects;
    size_t accepts = 0;
    for (Time time; (time = belt.next_time()) != never;) {
        for (const Belt::Shot& shot : take_due(belt, time, 0)) {
            shot.lane == 0 ? rejects.push_back((time - first - 10s) / 1ms) : void(++accepts);
            belt.finish(shot, true);
        }
    }
    BOOST_TEST(rejects == std::vector<int64_t>({10, 11, 12, 13, 14, 15}));
    BOOST_TEST(accepts == most_parts);
    BOOST_TEST(start(belt, first + 20s).value() == most_parts + 1);
}

BOOST_AUTO_TEST_CASE(parts_that_wait_only_for_a_verdict_make_room) {
    Belt belt;
    for (uint32_t number = 1; number <= most_parts + 5; ++number)
        BOOST_REQUIRE_EQUAL(start(belt, Time{} + 1s).value(), number);
    BOOST_TEST(belt.counts().unjudged == 5U);
}

BOOST_AUTO_TEST_CASE(a_timed_pulse_is_right_until_the_next_part_can_be_nearer) {
    Belt belt;
    belt.configure({{0, When::always, 1s, {}, 2ms}}, 0s);
    const Time first = Time{} + 1s;
    belt.start({first - 20ms, first}, {});
    belt.start({first + 1ms, first + 1ms}, {});
    belt.start({first + 180ms, first + 200ms}, {});
    const Belt::Shot shot = belt.step(by_time, on_time_axis(first + 1s), first + 1s).value();
    BOOST_TEST(belt.last_mark_for(shot) == on_time_axis(first + 1s + 80ms));
}
