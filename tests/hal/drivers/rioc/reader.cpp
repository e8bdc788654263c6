// These tests check the times and the gaps that a RIOC input reports to its point.

#include "hal/device/device.h"
#include "tests/support/rioc_rig.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::one_unit;

namespace {

constexpr uint8_t pin = 2;

// An InputRig serves one digital input, which is read only when a test asks.
struct InputRig : Rig, Point::Owner {
    InputRig() {
        Source source;
        Keys keys(source, "[device.arduino]", 1);
        keys.add("serial", {folder / "port"});
        keys.add("timeout", {std::string("1s")});
        keys.add("poll", {std::string("600s")});
        arduino = (*std::ranges::find(drivers(), "rioc", &Driver::name))->read_device("a", keys);
        Keys channel(source, "[channel.0]", 1);
        channel.add("object", {std::string("digital_in")});
        channel.add("pin", {int64_t{pin}});
        point = arduino->read_point(channel);
        point->owner = this;
        arduino->assign({point});
        wait_until([&] { return point->is_ready(); }, "the input");
    }

    std::string label() const override { return "input"; }
    void sampled(const Sample& sample) override { samples.push_back(sample); }
    void overlooked(Interval gap) override { gaps.push_back(gap); }

    Sample next_sample() {
        wait_until([&, had = samples.size()] { return samples.size() > had; }, "a sample");
        return samples.back();
    }

    Sample read() {
        BOOST_REQUIRE(arduino->refresh(*point));
        return next_sample();
    }

    Sample change_to(bool level) {
        units[1].set_input(pin, level);
        return next_sample();
    }

    std::vector<Sample> samples;
    std::vector<Interval> gaps;
    std::shared_ptr<Point> point;
    std::unique_ptr<Device> arduino;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_change_lies_between_the_last_request_and_the_arrival, InputRig) {
    const Sample first = read();
    const Time changed = now();
    const Sample notified = change_to(false);
    BOOST_TEST((notified.changed.earliest == first.asked));
    BOOST_TEST((notified.changed.latest >= changed));
    BOOST_TEST((notified.asked < changed));

    const Sample second = read();
    BOOST_TEST((second.changed.earliest == first.asked));
    BOOST_TEST((second.asked >= notified.changed.latest));
    BOOST_TEST((second.changed.latest > second.asked));
    change_to(true);
    BOOST_TEST(gaps.empty());
}

BOOST_FIXTURE_TEST_CASE(a_lost_reply_is_a_gap, InputRig) {
    const Sample before = read();
    lose_reply(digital_in, command::read);
    const Sample after = read();
    BOOST_REQUIRE(gaps.size() == 1U);
    BOOST_TEST((gaps[0].earliest == before.asked));
    BOOST_TEST((gaps[0].latest > after.asked));
}

BOOST_FIXTURE_TEST_CASE(the_same_level_twice_is_a_gap, InputRig) {
    change_to(false);
    bool is_lost = false;
    units.passes = [&](const Message& message) {
        return !is_notification(message) || std::exchange(is_lost, true);
    };
    const Time unseen = now();
    units[1].set_input(pin, true);
    wait_until([&] { return is_lost; }, "the notification");
    const Sample again = change_to(false);
    BOOST_REQUIRE(gaps.size() == 1U);
    BOOST_TEST((gaps[0].earliest <= unseen));
    BOOST_TEST((gaps[0].latest == again.changed.latest));
}
