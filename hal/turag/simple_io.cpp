#include "hal/turag/simple_io.h"

#include <utility>

namespace vaiod::turag {
namespace {

Channel channel_of(const Visit::Item& item) {
    return item.as<ChannelPoint>().channel;
}

Checksum other(Checksum kind) {
    return kind == Checksum::crc8 ? Checksum::xor8 : Checksum::crc8;
}

Error restarted(std::string_view sign) {
    return failure("The device has restarted: {}; if that was not intended, check its power", sign)
        .as(Cause::restarted);
}

Error missing(Channel channel, unsigned count) {
    const Error error = failure("Could not find {} {}: the device has {}", name_of(channel.type),
                                channel.index, count == 0 ? "none" : std::to_string(count));
    if (count == 0)
        return error.advise("check the channel's type and address");
    return error.advise(fmt::format("index must be below {}", count));
}

} // namespace

Result<Bytes> SimpleIo::ask(const Request& request) {
    Result<Bytes> reply = line_.ask(address_, checksum_, request);
    // A moment of silence is what a restart looks like.
    if (!reply)
        known_.check_at = {};
    return reply;
}

Result<uint16_t> SimpleIo::read_output(Channel output) {
    const Result<Bytes> reply = ask(ask_output(output));
    if (!reply)
        return reply.error();
    return static_cast<uint16_t>(load_le(*reply));
}

// One request fetches them all.
Error SimpleIo::read_inputs(Visit& visit) {
    std::optional<Bytes> inputs;
    for (Visit::Item& item : visit.items) {
        if (item.error || is_output(channel_of(item).type))
            continue;
        if (!inputs) {
            const Result<Bytes> reply = ask(ask_inputs(known_.counts));
            if (!reply)
                return reply.error();
            inputs = *reply;
        }
        item.value = decode_input(*inputs, known_.counts, channel_of(item));
    }
    return {};
}

// Setting up

Error SimpleIo::set_up(Visit& visit) {
    if (visit.anew)
        known_ = {};
    if (Error error = learn_next(visit); error || visit.again)
        return error;

    for (Visit::Item& item : visit.items) {
        const Channel channel = channel_of(item);
        if (!known_.counts.has(channel))
            item.error = missing(channel, known_.counts[channel.type]);
        else if (!item.value)
            item.value = known_.held[channel.key()];
    }
    return read_inputs(visit);
}

// Asks one question, so that the neighbours never wait for more. Sets `again` unless none was left.
Error SimpleIo::learn_next(Visit& visit) {
    if (!known_.info)
        return identify(visit);

    const auto step = [&](Error error) {
        visit.again = !error;
        return error;
    };
    if (!known_.uptime)
        return step(check_uptime());
    if (known_.types_counted < all_types.size())
        return step(count_next_type());
    for (const Visit::Item& item : visit.items) {
        const Channel channel = channel_of(item);
        std::optional<uint16_t>& held = known_.held[channel.key()];
        if (!is_output(channel.type) || !known_.counts.has(channel) || item.value || held)
            continue;
        const Result<uint16_t> value = read_output(channel);
        if (value)
            held = *value;
        return step(value.error());
    }
    return {};
}

// A device ignores the checksum kind that it was not built with, so only silence to both counts.
Error SimpleIo::identify(Visit& visit) {
    const Result<Bytes> reply = ask(ask_info());
    if (!reply) {
        checksum_ = other(checksum_);
        visit.again = tried_other_checksum_ = !tried_other_checksum_;
        return reply.error();
    }
    tried_other_checksum_ = false;

    const DeviceInfo info = decode_info(*reply);
    if (info.checksum != checksum_) {
        // Both kinds can agree on a request, and by chance on its reply.
        checksum_ = other(checksum_);
        return failure("Could not use the device: it asks for checksum kind {}; build its "
                       "firmware with CRC-8 or XOR",
                       static_cast<unsigned>(info.checksum))
            .as(Cause::silent);
    }
    if (info.protocol != simple_io_protocol)
        return failure("Could not use the device: it speaks protocol {}, not Simple IO ({}); check "
                       "the address",
                       info.protocol, simple_io_protocol);
    known_.info = info;
    visit.details.emplace_back("checksum", checksum_ == Checksum::crc8 ? "crc8" : "xor");
    visit.details.emplace_back("uuid", info.uuid ? fmt::format("{:#010x}", info.uuid) : "none");
    visit.again = true;
    return {};
}

Error SimpleIo::count_next_type() {
    const Type type = all_types[known_.types_counted];
    const Result<Bytes> reply = ask(ask_count(type));
    if (!reply)
        return reply.error();
    const uint8_t count = reply->front();
    if (count > channels_per_type)
        return failure("Could not use the device: it claims {} of {}, and Simple IO allows {}",
                       count, name_of(type), channels_per_type);
    known_.counts[type] = count;
    ++known_.types_counted;
    return {};
}

// Running

Error SimpleIo::poll(Visit& visit) {
    if (Error error = read_inputs(visit))
        return error;
    if (known_.to_compare == 0 && !visit.items.empty() && now() < known_.check_at)
        return {};
    if (Error error = known_.to_compare == 0 ? check_uptime() : compare_next_output())
        return error;
    visit.again = known_.to_compare != 0;
    known_.check_at = now() + check_every_;
    return {};
}

Error SimpleIo::write(Visit& visit) {
    const Visit::Item& item = visit.items.front();
    const Channel output = channel_of(item);
    const auto value = static_cast<uint16_t>(*item.value);
    std::optional<uint16_t>& held = known_.held[output.key()];
    const bool needs_proof = can_mistake_for_ack(address_, checksum_, output.type, held);

    held.reset();
    if (const Result<Bytes> reply = ask(set_output(output, value)); !reply)
        return reply.error();
    if (needs_proof) {
        const Result<uint16_t> found = read_output(output);
        if (!found)
            return found.error();
        if (*found != value)
            return failure(
                       "Could not set {} {} to {}: it holds {}; check the line's bias resistors",
                       name_of(output.type), output.index, value, *found)
                .as(Cause::silent);
    }
    held = value;
    return {};
}

// Noticing a restart, of which a device says nothing

// Where the uptime cannot rule a restart out, the outputs must: on a device that keeps none, or
// one so young that it could have reached this uptime again since the last look.
Error SimpleIo::check_uptime() {
    const Time asked = now();
    const Result<Bytes> reply = ask(known_.info->uptime_frequency ? ask_uptime() : ping());
    if (!reply)
        return reply.error();
    const uint32_t ticks = load_le(*reply);
    const std::optional<Uptime> last = std::exchange(known_.uptime, Uptime{ticks, asked});
    if (last && static_cast<int32_t>(ticks - last->ticks) < 0)
        return restarted("its uptime went back");

    // Twice the time that has passed, for a device whose clock is fast.
    const int64_t frequency = known_.info->uptime_frequency;
    if (last && ticks <= 2 * ((now() - last->asked) / 1ms) * frequency / 1000 + 1)
        known_.to_compare = Channel::highest_key;
    return {};
}

Error SimpleIo::compare_next_output() {
    uint8_t& key = known_.to_compare;
    while (key != 0 && !known_.held[key])
        --key;
    if (key == 0)
        return {};
    const Result<uint16_t> found = read_output(*Channel::from_key(key));
    if (!found)
        return found.error();
    if (*found != *known_.held[key--])
        return restarted("its outputs changed");
    return {};
}

} // namespace vaiod::turag
