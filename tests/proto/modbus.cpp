#include "proto/modbus/frame.h"
#include "tests/support/test.h"

using namespace vaiod::modbus;

BOOST_AUTO_TEST_CASE(requests_are_laid_out_for_the_wire) {
    BOOST_TEST(with_crc(read_request(0x11, Table::holding, 0x6b, 3)) ==
               Frame({0x11, 3, 0, 0x6b, 0, 3, 0x76, 0x87}));
    const uint16_t coils[] = {1, 0, 1, 1, 0, 0, 1, 1, 1, 0};
    BOOST_TEST(write_request(1, Write::coils, 0x13, coils) ==
               Frame({1, 15, 0, 0x13, 0, 10, 2, 0xcd, 1}));
    BOOST_TEST(with_tcp_header(write_request(1, Write::coil, 0xac, coils), 0x102) ==
               Frame({1, 2, 0, 0, 0, 6, 1, 5, 0, 0xac, 0xff, 0}));
}

BOOST_AUTO_TEST_CASE(a_reply_must_fit_its_request) {
    const Frame request = read_request(1, Table::holding, 0x6b, 2);
    const Frame reply{1, 3, 4, 2, 0x2b, 0, 0x64};
    BOOST_TEST(measure_reply(reply) == reply.size());
    BOOST_TEST(answers(reply, request));
    BOOST_TEST(answers({1, 0x83, 2}, request));
    BOOST_TEST(!answers({1, 0x84, 2}, request));
    BOOST_TEST(!answers({1, 3, 2, 0, 0}, request));
    std::vector<uint16_t> values(2);
    unpack(reply, values);
    BOOST_TEST(values == std::vector<uint16_t>({555, 100}));
}
