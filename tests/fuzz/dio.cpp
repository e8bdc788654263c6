#include "proto/dio/packet.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {

void check(Fuzz input) {
    using namespace dio;

    // Whatever is found in a stream is what its last bytes say.
    const Bytes stream = input.rest();
    Decoder decoder;
    for (size_t i = 0; i < stream.size(); ++i)
        if (const auto packet = decoder.push(stream[i]))
            assert(std::ranges::equal(encode(*packet), stream.first(i + 1).last(packet_size)));
    assert(!decode(stream) || stream.size() == packet_size);

    Packet sent{static_cast<Code>(input.number(2)),
                input.flag() ? ByteOrder::big : ByteOrder::little};
    input.fill(sent.data);
    Frame frame = encode(sent);
    const auto got = decode(frame);
    assert(got && encode(*got) == frame);
    assert(got->inputs() == sent.inputs() && got->outputs() == sent.outputs());

    // Junk hides a packet only by making another with a part of it.
    bool found = false;
    for (uint8_t byte : frame)
        found |= decoder.push(byte).has_value();
    assert(found);

    const size_t damaged = input.byte() % packet_size;
    frame[damaged] ^= 1 + input.byte() % 255;
    assert(!decode(frame));
}

} // namespace vaiod
