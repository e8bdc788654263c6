// These tests need no CAN bus. Those that do are in board/can.cpp.

#include <fmt/core.h>

#include "hal/bus/can_sender.h"
#include "hal/device/device.h"
#include "hal/drivers/can/inputs.h"
#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

const std::string device = "[device.bus]\ndriver = 'can'\ninterface = 'can0'\n";

// The keys are separated by semicolons.
std::string channel(unsigned number, std::string_view direction, std::string keys,
                    std::string_view on = "bus") {
    for (char& letter : keys)
        letter = letter == ';' ? '\n' : letter;
    return fmt::format("[channel.{}]\ndevice = '{}'\ndirection = '{}'\n{}\n", number, on, direction,
                       keys);
}

void check_one_mistake(const std::string& config, std::string_view text) {
    const std::string found = mistakes(config);
    CHECK_CONTAINS(found, text);
    BOOST_TEST(count(found, "\n") == 1U, found);
}

} // namespace

BOOST_AUTO_TEST_CASE(a_file_with_every_key_is_right) {
    BOOST_TEST(
        mistakes(device + "bitrate = 250000\n" +
                 channel(0, "output", "id=1;bits=4;length=2;repeat='1s';safe='keep';initial=1") +
                 channel(1, "output", "id=1;start_bit=4;bits=12;signed=true;length=2") +
                 channel(2, "output", "id=1;extended=true;bits=8;byte_order='Big';safe='keep'") +
                 channel(3, "input", "id=1;bits=32;timeout='1s';length=8") +
                 channel(4, "input", "id=1;bits=1")) == "");
}

BOOST_AUTO_TEST_CASE(a_signal_changes_between_two_frames_and_a_lost_frame_is_a_gap) {
    struct Owner final : Point::Owner {
        std::string label() const override { return "test"; }
        void sampled(const Sample& sample) override {
            note(std::to_string(sample.value), sample.changed);
        }
        void overlooked(Interval gap) override { note("gap", gap); }
        void note(const std::string& what, Interval time) {
            reports += fmt::format("{}@{}-{} ", what, time.earliest.time_since_epoch() / 1ms,
                                   time.latest.time_since_epoch() / 1ms);
        }
        std::string reports;
    } owner;
    struct PortlessDevice final : Device {
        using Device::Device;
        std::shared_ptr<Point> read_point(Keys& /*keys*/) override { return nullptr; }
        void write(Point& /*point*/, Raw /*value*/, Urgency /*urgency*/) override {}
        void update() override { inputs.update(); }
        CanInputs inputs{node(), "can0"};
    } bus("bus");
    const auto point = std::make_shared<CanPoint>();
    point->id.number = 1;
    point->signal = {0, 8, can::ByteOrder::little};
    point->owner = &owner;
    bus.assign({point});
    const auto receive = [&](uint32_t id, uint8_t value, Duration when) {
        bus.inputs.receive({.id = id, .length = 1, .data = {value}}, Time(when));
    };

    receive(1, 5, 10ms);
    receive(2, 0, 15ms);
    receive(1, 6, 20ms);
    ++bus.node().counters["frames_dropped"];
    receive(2, 0, 30ms);
    receive(1, 7, 40ms);
    ++bus.node().counters["overruns"];
    receive(1, 8, 50ms);
    BOOST_TEST(owner.reports == "5@10-10 6@10-20 gap@20-30 7@20-40 gap@40-50 8@40-50 ");
}

BOOST_AUTO_TEST_CASE(switching_off_leaves_first_and_a_late_frame_never) {
    struct Ends final : CanSender::Owner, CanSender::Socket {
        void can_sent(uint64_t /*tag*/, const Error& /*error*/) override {}
        void can_dropped(uint64_t tag) override { dropped += std::to_string(tag); }
        bool can_wants(const CanSender::Item& /*item*/) const override { return true; }
        bool transmit(const can::Frame& frame) override {
            sent += std::to_string(frame.id);
            return true;
        }
        bool is_drained() const override { return true; }
        void purge(const Error& /*why*/) override {}
        std::string sent;
        std::string dropped;
    } ends;
    uint64_t sent = 0;
    uint64_t unsent = 0;
    CanSender sender(ends, ends, "can0", sent, unsent);
    BOOST_TEST(!sender.send({{.id = 1}, 1, {}}));
    BOOST_TEST(!sender.send({{.id = 2}, 2, {Purpose::pulse_start}, now() - 1ms}));
    BOOST_TEST(!sender.send({{.id = 3}, 3, {Purpose::pulse_start}, now() + 1h}));
    BOOST_TEST(!sender.send({{.id = 4}, 4, Urgency::switch_off(Danger::safe)}));
    wait_until([&] { return sent == 3; }, "three frames");
    BOOST_TEST(ends.sent == "431");
    BOOST_TEST(ends.dropped == "2");
}

BOOST_AUTO_TEST_CASE(mistakes_in_a_device) {
    check_one_mistake("[device.bus]\ndriver = 'can'\n", R"(interface = "can0")");
    check_one_mistake("[device.bus]\ndriver = 'can'\ninterface = '/dev/can0'\n",
                      "name of a network interface");
    check_one_mistake(device + "bitrate = 500\n", "4: bitrate");
    check_one_mistake(device + "bitrate = 500000\n" +
                          "[device.other]\ndriver = 'can'\ninterface = 'can0'\nbitrate = 250000\n",
                      "8: another bitrate on can0");
}

BOOST_AUTO_TEST_CASE(mistakes_in_a_channel) {
    for (const auto& [keys, text] : std::initializer_list<std::pair<const char*, const char*>>{
             {"bits=8", "has no id"},
             {"id=1", "has no bits"},
             {"id=0x800;bits=8", "add extended = true"},
             {"id=0x20000000;extended=true;bits=8", "7: id"},
             {"id=1;bits=33", "8: bits"},
             {"id=1;bits=8;start_bit=512", "9: start_bit"},
             {"id=1;bits=8;start_bit=57", "least significant bit of a little-endian"},
             {"id=1;bits=2;start_bit=56;byte_order='big'", "most significant bit of a big-endian"},
             {"id=1;bits=8;byte_order='middle'", "motorola"},
             {"id=1;bits=9;length=1", "9: the signal needs 2 bytes"},
             {"id=1;bits=8;length=10", "one of 12"},
             {"id=1;bits=8;multiplex=1", "a table, such as"},
             {"id=1;bits=8;multiplex={bits=2}", "multiplex has no value"},
             {"id=1;bits=8;multiplex={bits=2,value=4}", "from 0 to 3"},
             {"id=1;bits=8;multiplex={bits=2,value=1,start=8}", "unknown key start in multiplex"},
             {"id=1;bits=8;repeat='1s'", "repeat is for outputs"},
         })
        check_one_mistake(device + channel(0, "input", keys), text);
    check_one_mistake(device + channel(0, "output", "id=1;bits=8;timeout='1s'"),
                      "timeout is for inputs");
}

BOOST_AUTO_TEST_CASE(mistakes_between_the_signals_of_a_frame) {
    const std::string first = device + channel(0, "output", "id=0x12;start_bit=8;bits=4;length=2");
    check_one_mistake(first + channel(1, "output", "id=0x12;bits=13;byte_order='big'"),
                      "bit 11 of frame 0x012 on can0 is already used by [channel.0]");
    check_one_mistake(first + channel(1, "output", "id=0x13;bits=8;id_mask=1"), "is for inputs");
    check_one_mistake(first + channel(1, "output", "id=0x13;bits=8;multiplex={bits=1,value=0}"),
                      "bit 0 is the signal's too");
    check_one_mistake(
        first + channel(1, "output", "id=0x12;bits=1;multiplex={start_bit=4,bits=1,value=0}"),
        "the multiplexer of frame 0x012");
    check_one_mistake(first + channel(1, "output", "id=0x12;bits=8;length=3"), "it must be 2");
    check_one_mistake(first + channel(1, "output", "id=0x12;start_bit=16;bits=1"), "needs 3 bytes");
    check_one_mistake(first + channel(1, "output", "id=0x12;bits=8;safe='keep'"),
                      "set initial to a number");
    check_one_mistake(first + "[device.other]\ndriver = 'can'\ninterface = 'can0'\n" +
                          channel(1, "output", "id=0x12;bits=8", "other"),
                      "frame 0x012 on can0 is already used");
}
