#include "proto/modbus/frame.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {

void check(Fuzz input) {
    using namespace modbus;

    const Table table{static_cast<uint8_t>(1 + input.byte() % 4)};
    std::vector<uint16_t> values(1 + input.byte() % most_read_registers);
    const Frame request = read_request(1, table, 0, values.size());
    const Bytes stream = input.rest();
    if (stream.size() < 3 || measure_reply(stream) > stream.size())
        return;

    // Whatever passes for an answer holds all the values.
    const Bytes bytes = stream.first(measure_reply(stream));
    const Frame reply(bytes.begin(), bytes.end());
    if (answers(reply, request) && !(reply[1] & exception_flag))
        unpack(reply, values);
    assert(has_right_crc(with_crc(reply)));
}

} // namespace vaiod
