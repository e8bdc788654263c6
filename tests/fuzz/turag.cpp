#include <vector>

#include "proto/turag/commands.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {
namespace {

using namespace turag;
using State = Exchange::Reply::State;

void check_exchange(Fuzz& input) {
    const uint8_t address = input.byte() & highest_address;
    const Checksum kind = input.flag() ? Checksum::crc8 : Checksum::xor8;
    Request request({}, input.byte());
    request.size = input.byte() % (Request::longest + 1);
    input.fill(std::span(request.bytes).first(request.size));
    const Exchange exchange(address, kind, request);
    assert(is_intact(kind, exchange.packet()));

    if (const auto reply = exchange.find_reply(input.rest()); reply.state == State::complete) {
        const Bytes packet(reply.data.data() - 1, exchange.reply_packet_size());
        assert(reply.data.size() == request.reply_size);
        assert(packet[0] == (address | reply_flag) && is_intact(kind, packet));
    }

    // A true reply is found, behind an echo too, and not before its last byte.
    std::vector<uint8_t> line;
    if (input.flag())
        line.assign(exchange.packet().begin(), exchange.packet().end());
    const size_t start = line.size();
    line.resize(start + exchange.reply_packet_size());
    const auto packet = std::span(line).subspan(start);
    const auto data = packet.subspan(1, request.reply_size);
    packet[0] = address | reply_flag;
    input.fill(data);
    packet.back() = checksum(kind, packet.first(packet.size() - 1));
    const auto reply = exchange.find_reply(line);
    assert(reply.state == State::complete && std::ranges::equal(reply.data, data));
    const State early = exchange.find_reply(Bytes(line).first(input.number(2) % line.size())).state;
    assert(early == State::awaited || early == State::incomplete);
}

void check_contents(Fuzz& input) {
    std::array<uint8_t, DeviceInfo::size> bytes;
    input.fill(bytes);
    const DeviceInfo info = decode_info(bytes);
    assert(decode_info(encode_info(info)) == info);

    Counts counts;
    for (Type type : all_types)
        counts[type] = input.byte() % (channels_per_type + 1);
    const uint8_t key = input.byte();
    const auto channel = Channel::from_key(key);
    assert(!channel || channel->key() == key);
    if (!channel || is_output(channel->type) || !counts.has(*channel))
        return;
    std::vector<uint8_t> sync(counts.sync_size());
    input.fill(sync);
    const int32_t value = decode_input(sync, counts, *channel);
    assert(channel->type == Type::analog_in || value == 0 || value == 1);
}

} // namespace

void check(Fuzz input) {
    input.flag() ? check_exchange(input) : check_contents(input);
}

} // namespace vaiod
