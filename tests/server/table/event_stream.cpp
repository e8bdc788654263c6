#include "server/table/event_stream.h"

#include "tests/support/test.h"

using namespace vaiod;

namespace {

struct Recorder final : EventStream::Reader {
    void take(const Event& event) override {
        channels.push_back(event.channel);
        then(event);
    }

    std::vector<int> channels;
    std::function<void(const Event&)> then = [](const Event&) {};
};

Event value_of(uint16_t channel) {
    return {.kind = Event::Kind::value, .channel = channel};
}

} // namespace

BOOST_AUTO_TEST_CASE(every_reader_gets_an_event_before_those_that_it_causes) {
    EventStream stream;
    Recorder cause;
    Recorder both;
    Recorder all;
    cause.then = [&](const Event&) { stream.publish(value_of(2)); };
    stream.add(all);
    stream.route(1, cause);
    stream.route(1, both);
    stream.route(2, both);
    stream.publish(value_of(1));
    stream.publish(value_of(3));
    BOOST_TEST(both.channels == std::vector({1, 2}));
    BOOST_TEST(all.channels == std::vector({1, 2, 3}));
}

BOOST_AUTO_TEST_CASE(a_route_ends_with_its_channel_and_does_not_pass_to_the_next_of_that_number) {
    EventStream stream;
    Recorder reader;
    stream.route(0, reader);
    stream.publish({.kind = Event::Kind::reload});
    stream.publish({.kind = Event::Kind::removal, .channel = 0});
    stream.publish(value_of(0));
    BOOST_TEST(reader.channels == std::vector({0}));
}
