#include "server/blocks/track/odometer.h"

#include "tests/support/test.h"

using namespace vaiod;
using namespace vaiod::track;

namespace {

const Time zero = Time{} + 10s;

// An encoder that is polled, with requests that take 30 ms.
struct Polled {
    bool read(Duration asked, uint32_t count, uint32_t max = 65535) {
        const Time before = std::exchange(last, zero + asked);
        return odometer.read({.kind = Event::Kind::value,
                              .value = count,
                              .time = {before, last + delay},
                              .asked = last},
                             max);
    }

    Odometer odometer;
    Duration delay = 30ms;
    Time last = zero - 100ms;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_time_in_a_gap_is_placed_from_both_sides, Polled) {
    read(0ms, 0);
    read(100ms, 500);
    BOOST_TEST(!odometer.has_covered(zero + 500ms));
    odometer.note_gap();
    read(700ms, 3500);
    BOOST_TEST(odometer.place_at(zero + 500ms).value().position == 2500);
    BOOST_TEST((odometer.time_of(3000) == zero + 600ms));
    BOOST_TEST((odometer.foresee(4000) == zero + 800ms));
}

BOOST_FIXTURE_TEST_CASE(a_belt_that_started_in_a_gap_gives_no_place, Polled) {
    read(0ms, 0);
    read(100ms, 0);
    odometer.note_gap();
    read(700ms, 1000);
    BOOST_TEST(!odometer.place_at(zero + 500ms));
    BOOST_TEST((odometer.foresee(4000) == never));
}

BOOST_FIXTURE_TEST_CASE(a_count_that_can_have_wrapped_in_a_gap_is_not_believed, Polled) {
    read(0ms, 0, 999);
    read(100ms, 100, 999);
    odometer.note_gap();
    BOOST_TEST(!read(1100ms, 100, 999));
}

BOOST_FIXTURE_TEST_CASE(a_belt_that_slowed_in_a_gap_puts_no_part_too_far_back, Polled) {
    read(0ms, 0);
    read(100ms, 500);
    odometer.note_gap();
    read(600ms, 2000);
    const Odometer::Place place = odometer.place_at(zero + 250ms).value();
    BOOST_TEST(place.position == 1250);
    BOOST_TEST(place.doubt.counts == 300);
}

BOOST_FIXTURE_TEST_CASE(a_request_that_took_long_is_a_doubt, Polled) {
    read(0ms, 0);
    delay = 430ms;
    read(100ms, 2500);
    delay = 30ms;
    read(600ms, 3000);
    const Doubt doubt = odometer.place_at(zero + 200ms).value().doubt;
    BOOST_TEST(doubt.counts == 2000);
    BOOST_TEST(doubt.time / 1ms >= 399);
}
