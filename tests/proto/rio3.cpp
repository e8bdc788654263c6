#include <random>

#include <boost/test/unit_test.hpp>

#include "proto/rio3/handshake.h"
#include "proto/rio3/image.h"
#include "tests/support/rio3.h"

using namespace vaiod;
using namespace vaiod::rio3;

namespace {

using Frame = std::vector<uint8_t>;

Frame image(uint8_t flags, std::string_view data = "") {
    Frame bytes(16);
    bytes[0] = flags;
    bytes[1] = data.size();
    std::ranges::copy(data, bytes.begin() + 2);
    return bytes;
}

struct Host {
    explicit Host(bool buffered = false, size_t size = 16) : handshake(Frame(size), buffered) {}

    void step(const Frame& input) {
        const auto step = handshake.step(input, Frame(to_send.begin(), to_send.end()));
        to_send.erase(0, step.taken);
        received.append(step.received.begin(), step.received.end());
        overruns += step.overrun;
    }
    // What it writes on seeing this.
    Frame answer(uint8_t status, std::string_view data = "") {
        step(image(status, data));
        handshake.written();
        return output();
    }
    Frame output() const { return {handshake.output().begin(), handshake.output().end()}; }

    Handshake handshake;
    std::string to_send;
    std::string received;
    unsigned overruns = 0;
};

} // namespace

BOOST_AUTO_TEST_CASE(the_low_byte_comes_first) {
    const std::vector<uint16_t> registers{0x3405, 0xff12};
    BOOST_TEST(extract(registers, {0, 4}) == Frame{5});
    BOOST_TEST(extract(registers, {8, 16}) == (Frame{0x34, 0x12}));
    BOOST_TEST(to_registers(Frame{0x05, 0x34, 0x12, 0xff}) == registers);
}

BOOST_AUTO_TEST_CASE(the_manual_transmits) {
    Host host;
    host.to_send = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";
    BOOST_TEST(host.answer(0x00) == image(0x02, "ABCDEFGHIJKLMN"));
    BOOST_TEST(host.answer(0x00) == image(0x02, "ABCDEFGHIJKLMN"));
    BOOST_TEST(host.answer(0x02) == image(0x00, "OPQRSTUVWXYZ"));
    BOOST_TEST(host.answer(0x00) == image(0x00, "OPQRSTUVWXYZ"));
}

BOOST_AUTO_TEST_CASE(the_manual_receives) {
    Host host;
    BOOST_TEST(host.answer(0x10) == image(0x04));
    BOOST_TEST(host.answer(0x14, "Company:Hitach") == image(0x00));
    BOOST_TEST(host.answer(0x14, "Company:Hitach") == image(0x00));
    BOOST_TEST(host.answer(0x00, "iHX-RIO3") == image(0x00));
    BOOST_TEST(host.answer(0x00, "iHX-RIO3") == image(0x00));
    BOOST_TEST(host.received == "Company:HitachiHX-RIO3");
}

// The manual shows TR and TA back at 0 in the second half, with nothing that would clear them.
BOOST_AUTO_TEST_CASE(the_manual_transmits_and_receives) {
    Host host;
    host.to_send = "HITACHI";
    BOOST_TEST(host.answer(0x00) == image(0x02, "HITACHI"));
    BOOST_TEST(host.answer(0x12)[0] == 0x06);
    BOOST_TEST(host.answer(0x06, "HITACHI")[0] == 0x06);
    BOOST_TEST(host.received == "HITACHI");
}

BOOST_AUTO_TEST_CASE(the_manual_stores_and_then_sends) {
    Host host(true);
    host.to_send = "HITA";
    BOOST_TEST(host.answer(0x00) == image(0x02, "HITA"));
    host.to_send = "CHI";
    BOOST_TEST(host.answer(0x02) == image(0x00, "CHI"));
    BOOST_TEST(host.answer(0x00)[0] == 0x80);
    host.to_send = "next";
    BOOST_TEST(host.answer(0x00)[0] == 0x80);
    BOOST_TEST(host.answer(0x80) == image(0x82, "next"));
}

BOOST_AUTO_TEST_CASE(the_manual_recovers_from_an_overrun) {
    Host host;
    BOOST_TEST(host.answer(0x10) == image(0x04));
    BOOST_TEST(host.answer(0x1c, "out of order") == image(0x01));
    BOOST_TEST(host.answer(0x1c, "out of order") == image(0x01));
    BOOST_TEST(host.answer(0x01) == image(0x00));
    BOOST_TEST(host.answer(0x10) == image(0x04));
    BOOST_TEST(host.overruns == 1U);
    BOOST_TEST(host.received == "");
}

BOOST_AUTO_TEST_CASE(flushes_hold_up_transfers_but_not_for_ever) {
    Host host;
    host.to_send = "A";
    host.handshake.request(flag::flush_receive | flag::flush_transmit);
    BOOST_TEST(host.answer(0x10) == image(0x60));
    BOOST_TEST(host.answer(0x20) == image(0x60));
    BOOST_TEST(host.answer(0x60) == image(0x00));
    BOOST_TEST(host.answer(0x60) == image(0x00));
    host.handshake.stop_waiting();
    BOOST_TEST(host.answer(0x60) == image(0x02, "A"));
}

BOOST_AUTO_TEST_CASE(an_impossible_length_is_not_believed) {
    Host host;
    host.answer(0x10);
    Frame input = image(0x04);
    input[1] = 15;
    BOOST_TEST(host.handshake.step(input, {}).garbled);
    BOOST_TEST(host.output() == image(0x01));
}

BOOST_AUTO_TEST_CASE(a_chunk_that_a_cleared_image_fetched_is_taken) {
    Host host;
    host.answer(0x10);
    host.answer(0x04, "one");
    host.handshake.resume(image(0x00));
    host.answer(0x00, "two");
    BOOST_TEST(host.received == "onetwo");
}

BOOST_AUTO_TEST_CASE(no_cut_repeats_or_loses_a_chunk_at_any_image_size) {
    std::mt19937 random(4);
    for (size_t size = 16; size <= 63; ++size) {
        for (const bool buffered : {false, true}) {
            std::string data(1500, 0);
            std::ranges::generate(data, std::ref(random));
            test::Rio3Module module(0x5211, size, size);
            module.buffered = buffered;
            module.arrive(data.substr(0, 1024));
            Host host(buffered, size);
            host.to_send = data;
            for (int turn = 0; turn < 1000; ++turn) {
                if (!host.handshake.is_due())
                    host.step(module.inputs);
                const unsigned fate = random() % 4; // 0 loses the write, and 1 its reply
                if (fate != 0)
                    module.outputs = host.output();
                if (fate < 2)
                    host.handshake.resume(module.outputs);
                else
                    host.handshake.written();
                if (random() % 3 != 0)
                    module.cycle();
            }
            BOOST_TEST((module.sent == data && host.received == data.substr(0, 1024)), size);
            BOOST_TEST(module.frames == (buffered ? 2U : 0U));
        }
    }
}
