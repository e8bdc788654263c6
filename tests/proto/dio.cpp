#include <random>

#include "proto/dio/packet.h"
#include "tests/support/test.h"

using namespace vaiod;
using namespace vaiod::dio;

namespace {

Frame frame_of(std::initializer_list<uint8_t> code_and_data, uint8_t check) {
    Frame frame{0xf0, 0xf0};
    std::ranges::copy(code_and_data, frame.begin() + 2);
    frame[68] = frame[69] = 0xf0;
    frame[70] = check;
    return frame;
}

} // namespace

BOOST_AUTO_TEST_CASE(packets_are_laid_out_as_in_the_manual) {
    BOOST_TEST(encode({.code = Code::read}) == frame_of({0, 1}, 0x3f));
    BOOST_TEST(encode({Code::read, ByteOrder::little}) == frame_of({1, 0}, 0x3f));
    BOOST_TEST(encode(write_request({false, true, false})) == frame_of({0, 3, 1, 0, 1}, 0x3b));
    BOOST_TEST(encode(alarm_request("A")) == frame_of({0, 5, 'A'}, 0xfa));

    Frame state = frame_of({0, 2, 1, 1, 0}, 0x3b);
    state[38] = 1;
    BOOST_TEST((decode(state).value().inputs() == Contacts{false, false, true}));
    BOOST_TEST((decode(state).value().outputs() == Contacts{true, true, false}));
    BOOST_TEST(!decode(Bytes(state).first(70)));
    CHECK_CONTAINS(meaning(decode(frame_of({0xff, 0xfe}, 0x43)).value().code), "checksum");
    CHECK_CONTAINS(meaning(decode(frame_of({0xfe, 0xff}, 0x43)).value().code), "checksum");
}

BOOST_AUTO_TEST_CASE(random_packets_survive_noise_and_damaged_ones_do_not) {
    std::mt19937 random(1);
    const Code codes[]{Code::state, Code::written, Code::alarm_sent, Code::report, Code::bad_flag};
    Decoder decoder;
    for (int round = 0; round < 2000; ++round) {
        Packet packet{codes[random() % 5], random() % 2 ? ByteOrder::big : ByteOrder::little};
        for (uint8_t& byte : packet.data)
            byte = random() % 16 ? random() : 0xf0;
        const Frame frame = encode(packet);

        Frame damaged = frame;
        damaged[random() % packet_size] ^= 1 + random() % 255;
        BOOST_TEST_REQUIRE(!decode(damaged));

        // Noise, which may start as a packet does.
        std::vector<uint8_t> stream(frame.begin(), frame.begin() + random() % 4);
        for (size_t left = random() % 100; left > 0; --left)
            stream.push_back(random() % 0xf0);
        stream.insert(stream.end(), frame.begin(), frame.end());
        std::vector<Packet> found;
        for (uint8_t byte : stream)
            if (const std::optional<Packet> one = decoder.push(byte))
                found.push_back(*one);
        BOOST_TEST_REQUIRE((found == std::vector{packet}), "round " << round);
    }
}
