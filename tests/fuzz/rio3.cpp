#include "proto/rio3/handshake.h"
#include "proto/rio3/image.h"
#include "proto/rio3/modules.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {
namespace {

using namespace rio3;

void check_image(Fuzz& input) {
    const auto id = static_cast<uint16_t>(input.number(2));
    assert(find_model(id).id == id && !name_of(find_model(id)).empty());

    const Area area{input.byte(), input.byte()};
    std::vector<uint8_t> bytes(2 * area.end_register());
    input.fill(bytes);
    const std::vector<uint8_t> bits = extract(to_registers(bytes), area);
    assert(bits.size() == (area.size + 7) / 8);
    for (unsigned i = 0, bit = area.first; i < 8 * bits.size(); ++i, ++bit)
        assert((bits[i / 8] >> i % 8 & 1) == (i < area.size && bytes[bit / 8] >> bit % 8 & 1));
}

void check_step(Handshake& handshake, Bytes image, Bytes offered, bool has_room) {
    const uint8_t control = handshake.output()[0];
    const Handshake::Step step = handshake.step(image, offered, has_room);
    const Bytes output = handshake.output();
    assert(step.taken <= offered.size() && handshake.stored() <= serial_buffer);
    if (step.taken > 0) {
        assert((output[0] ^ control) & flag::transmit && output[1] == step.taken);
        assert(std::ranges::equal(output.subspan(serial_header, step.taken),
                                  offered.first(step.taken)));
    }
    if (!step.received.empty()) {
        assert(!step.garbled && !step.overrun && step.received.size() == image[1]);
        assert(step.received.size() <= image.size() - serial_header);
    }
}

// Against a module that says anything at all.
void check_serial(Fuzz& input) {
    std::vector<uint8_t> image(serial_header + 1 +
                               input.byte() % (largest_serial_image - serial_header));
    const auto next_image = [&]() -> Bytes {
        input.fill(std::span(image).first(serial_header + 1));
        return image;
    };
    const bool buffered = input.flag();
    Handshake handshake(next_image(), buffered);
    while (!input.empty()) {
        const uint8_t choice = input.byte();
        handshake.request(choice & (flag::initialise | flag::flush_receive | flag::flush_transmit));
        if (choice & 0x02)
            handshake.stop_waiting();
        const Bytes offered = input.rest().first(std::min<size_t>(input.rest().size(), 70));
        check_step(handshake, next_image(), choice & 0x04 ? Bytes() : offered, !(choice & 0x08));
        if (choice & 0x10) {
            handshake.resume(next_image());
            assert(handshake.expects(image));
        }
        handshake.written();
        assert(!handshake.is_due() && handshake.output().size() == image.size());
    }
}

} // namespace

void check(Fuzz input) {
    input.flag() ? check_image(input) : check_serial(input);
}

} // namespace vaiod
