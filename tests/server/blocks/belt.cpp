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
    };
    using Shots = std::multiset<std::pair<uint32_t, uint64_t>>;

    Shots advance(Time time, int64_t position) {
        Shots shots;
        std::map<uint32_t, int64_t> furthest; // of the marks that are reached now, by actuator
        for (const Part& part : parts)
            for (const Actuator& actuator : part.ahead)
                if (const int64_t mark = part.position + actuator.distance.value_or(0);
                    actuator.distance && mark <= position)
                    furthest[actuator.channel] =
                        std::max(furthest.emplace(actuator.channel, mark).first->second, mark);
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
                    part.position + *actuator.distance < furthest[actuator.channel])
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
            std::erase_if(part.ahead, [&](const Actuator& actuator) {
                part.is_missed |= actuator.distance.has_value();
                part.is_lost |= actuator.distance && actuator.when != When::always;
                return actuator.distance.has_value();
            });
    }

    size_t count(auto predicate) const { return std::ranges::count_if(parts, predicate); }

    std::vector<Part> parts;
};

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
            BOOST_REQUIRE_EQUAL(belt.start(time, position).value(), model.parts.size());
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

        const bool is_expected = belt.next_time() <= time || belt.next_position() <= position;
        Model::Shots shots;
        while (const auto shot = belt.take_due(time, position)) {
            shots.emplace(shot->channel, shot->serial);
            const bool is_away = below(20) == 0;
            model.parts[shot->serial - 1].is_missed |= is_away;
            belt.finish(*shot, !is_away);
        }
        BOOST_REQUIRE(shots == model.advance(time, position));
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
    const Time start = Time{} + 1s;
    for (uint32_t number = 1; number <= most_parts; ++number)
        BOOST_REQUIRE(!belt.judge(belt.start(start, {}), true, start));
    BOOST_TEST(!belt.start(start + 10ms, {}).has_value());
    BOOST_TEST(!belt.start(start + 15ms, {}).has_value());
    BOOST_TEST(belt.counts().missed == 2U);

    std::vector<int64_t> rejects;
    size_t accepts = 0;
    for (Time time; (time = belt.next_time()) != never;) {
        while (const auto shot = belt.take_due(time, 0)) {
            shot->channel == 0 ? rejects.push_back((time - start - 10s) / 1ms) : void(++accepts);
            belt.finish(*shot, true);
        }
    }
    BOOST_TEST(rejects == std::vector<int64_t>({10, 11, 12, 13, 14, 15}));
    BOOST_TEST(accepts == most_parts);
    BOOST_TEST(belt.start(start + 20s, {}).value() == most_parts + 1);
}

BOOST_AUTO_TEST_CASE(parts_that_wait_only_for_a_verdict_make_room) {
    Belt belt;
    for (uint32_t number = 1; number <= most_parts + 5; ++number)
        BOOST_REQUIRE_EQUAL(belt.start(Time{} + 1s, {}).value(), number);
    BOOST_TEST(belt.counts().unjudged == 5U);
}
