#include "hal/drivers/rioc/websocket.h"
#include "proto/rioc/frame.h"
#include "proto/text.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {
namespace {

using namespace rioc;

void check_frames(Fuzz& input) {
    Message sent{input.byte(), input.byte()};
    input.fill(sent.data);
    assert(decode(encode(sent)) == sent && decode_text(encode_text(sent)) == sent);
    assert(decode_can(can_id(sent), sent.data) == sent);
    sent.set_signed_parameter(sent.signed_parameter());

    // Each byte is in a frame, is junk, or is held back as the start of a frame.
    const Bytes stream = input.rest();
    Decoder decoder;
    size_t counted = 0;
    for (size_t size = 1; size <= stream.size(); ++size) {
        if (const auto message = decoder.push(stream[size - 1])) {
            assert(std::ranges::equal(encode(*message), stream.first(size).last(sizeof(Frame))));
            counted += sizeof(Frame);
        }
        counted += decoder.take_junk();
        assert(size - counted < sizeof(Frame));
    }
    bool found = false;
    for (uint8_t byte : encode(sent))
        found |= decoder.push(byte).has_value();
    assert(found);

    const uint32_t id = input.number(4);
    if (const auto message = decode_can(id, input.rest()))
        assert(can_id(*message) == id && input.rest().size() <= sizeof(Payload));
}

void check_websocket(std::string_view text) {
    if (const auto message = decode_text(text))
        assert(encode_text(*message) == lower_case(text));

    if (const auto bridge = parse_url(printable(text, text.size()))) {
        // It becomes a word in the request's first line.
        const std::string url = bridge->url();
        assert(printable(url, url.size()) == url && url.find(' ') == url.npos);
        assert(parse_url(url).value().url() == url);
    }

    // The example in RFC 6455.
    const std::string fault = handshake_fault(text, "dGhlIHNhbXBsZSBub25jZQ==");
    assert(printable(fault, 200) == fault);
    assert(!fault.empty() || text.find("s3pPLMBiTxaQ9kYGzzhZRbK+xOo=") != text.npos);
}

} // namespace

void check(Fuzz input) {
    check_websocket(input.text());
    check_frames(input);
}

} // namespace vaiod
