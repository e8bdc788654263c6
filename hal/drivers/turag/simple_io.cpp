#include "hal/drivers/turag/simple_io.h"

#include <algorithm>
#include <utility>

namespace vaiod::turag {
namespace {

constexpr Duration count_every = 1s;

Error restarted(std::string_view sign) {
    return failure("The device has restarted: {}; if that was not intended, check its power", sign)
        .as(Trouble::restarted);
}

Error address_taken() {
    return failure("The file now gives the device's address to another; it gets a new one")
        .as(Trouble::restarted);
}

Error missing(Channel channel, unsigned count) {
    const Error error = failure("Could not find {} {}: the device has {}", name_of(channel.type),
                                channel.index, count == 0 ? "none" : std::to_string(count));
    if (count == 0)
        return error.advise("check the channel's type and address");
    return error.advise(fmt::format("index must be below {}", count));
}

} // namespace

SimpleIo::SimpleIo(Line& line, std::shared_ptr<Roster> roster, SlaveId id, Duration check_every)
    : roster_(std::move(roster)), claim_(roster_->add(id)), peer_{line, claim_->address},
      check_every_(check_every) {}

Result<Bytes> SimpleIo::ask(const Request& request) {
    Result<Bytes> reply = peer_.ask(request);
    // A restart looks like a moment of silence, so the next poll checks for one.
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

// One request fetches all of the device's inputs.
Error SimpleIo::read_inputs(Batch& batch) {
    std::optional<Bytes> inputs;
    Interval read_during;
    for (Batch::Item& item : batch.items) {
        if (item.error || item.point->direction == Direction::output)
            continue;
        // A set-up that is under way may have taken the channel from a guarding input.
        if (!claim_->channels.contains(item.point.get())) {
            item.error = failure("Could not read the input: the device is being set up");
            continue;
        }
        if (!inputs) {
            read_during.earliest = now();
            const Result<Bytes> reply = ask(ask_inputs(known_.counts));
            read_during.latest = now();
            if (!reply)
                return reply.error();
            inputs = *reply;
        }
        item.read_during = read_during;
        item.value = decode_input(*inputs, known_.counts, claim_->channels.at(item.point.get()));
    }
    return {};
}

// Each call asks one question, so that the other devices on the line never wait for more.
Error SimpleIo::set_up(Batch& batch) {
    if (known_.info && !batch.anew && roster_->must_move(*claim_))
        return address_taken();
    if (batch.anew) {
        known_ = {};
        if (claim_->uuid)
            known_.assigner.emplace();
    }
    const auto step = [&](Error error) {
        batch.again = batch.again || !error;
        return error;
    };
    if (known_.assigner && !known_.assigner->is_done())
        return step(known_.assigner->step(*roster_, *claim_, peer_, batch.again));
    if (!known_.info)
        return step(identify(batch));
    if (!known_.uptime)
        return step(check_uptime(batch));

    known_.counts = facts_.counts();
    Channels channels = find_channels(batch);
    describe(batch, channels);
    if (!facts_.is_complete())
        return step(facts_.learn(peer_, batch.again));
    if (Error error = check_counts(known_.counts))
        return error;

    roster_->claim(*claim_, std::move(channels), batch);
    for (Batch::Item& item : batch.items) {
        if (item.error || item.point->direction == Direction::input)
            continue;
        const Channel output = claim_->channels.at(item.point.get());
        const std::optional<uint16_t> speed = item.as<ChannelPoint>().ramp_speed;
        if (speed && known_.speeds[output.key()] != speed)
            return step(write_speed(output, *speed));
        std::optional<uint16_t>& held = known_.held[output.key()];
        if (!item.value && !held) {
            const Result<uint16_t> value = read_output(output);
            if (value)
                held = *value;
            return step(value.error());
        }
        if (!item.value)
            item.value = held;
    }
    if (Error error = read_inputs(batch))
        return error;
    if (std::any_of(batch.items.begin(), batch.items.end(),
                    [](auto& item) { return !!item.error; }))
        facts_.retry_unanswered();
    return {};
}

Error SimpleIo::identify(Batch& batch) {
    if (!claim_->uuid && roster_->is_assigned(claim_->address))
        return failure("Could not use the address: a device that goes by its uuid is leaving it");
    const Result<Bytes> reply = ask(ask_info());
    if (claim_->uuid &&
        (reply ? decode_info(*reply).uuid != claim_->uuid : is_damage(reply.error()))) {
        claim_->address = broadcast_address;
        return failure("Could not use address {}: another device answers there", peer_.address);
    }
    if (!reply) {
        batch.again = !claim_->uuid && peer_.try_other_checksum();
        return reply.error();
    }
    peer_.tried_other_checksum = false;

    const DeviceInfo info = decode_info(*reply);
    if (info.checksum != peer_.checksum) {
        // Both kinds of checksum can agree on a request, and by chance on its reply.
        peer_.checksum = other(peer_.checksum);
        return failure("Could not use the device: it asks for checksum kind {}; build its "
                       "firmware with CRC-8 or XOR",
                       static_cast<unsigned>(info.checksum))
            .as(Trouble::silent);
    }
    if (info.protocol != simple_io_protocol)
        return failure("Could not use the device: it speaks protocol {}, not Simple IO ({}); check "
                       "the address",
                       info.protocol, simple_io_protocol);
    known_.info = info;
    facts_.start(info);
    batch.details.emplace_back("address", std::to_string(peer_.address));
    batch.details.emplace_back("checksum", name_of(info.checksum));
    batch.details.emplace_back("uuid", info.uuid ? format_uuid(info.uuid) : "none");
    return {};
}

Channels SimpleIo::find_channels(Batch& batch) {
    Channels channels;
    for (Batch::Item& item : batch.items) {
        const ChannelPoint& point = item.as<ChannelPoint>();
        const Type type = point.channel.type;
        const Result<Channel> channel =
            point.label.empty() ? point.channel : facts_.find(type, point.label);
        if (!channel)
            item.error = channel.error();
        else if (!known_.counts.has(*channel))
            item.error = missing(*channel, known_.counts[type]);
        else if (point.ramp_speed && !facts_.pwm(*channel).speed)
            item.error = failure("Could not set the ramp speed: the device has no ramps; remove "
                                 "ramp_speed");
        else
            channels[&point] = *channel;
    }
    return channels;
}

void SimpleIo::describe(Batch& batch, const Channels& channels) {
    std::string pwms;
    for (Batch::Item& item : batch.items) {
        if (item.error)
            continue;
        const Channel channel = channels.at(item.point.get());
        if (channel.type == Type::analog_in) {
            if (const std::optional<double> factor = facts_.factor(channel))
                item.scale = Scale{.factor = *factor};
        } else if (channel.type == Type::analog_out) {
            Facts::Pwm pwm = facts_.pwm(channel);
            known_.maximums[channel.key()] = pwm.maximum;
            if (pwm.maximum)
                item.scale = Scale{.factor = 100.0 / *pwm.maximum, .unit = "%"};
            if (pwm.speed && item.as<ChannelPoint>().ramp_speed)
                pwm.speed = item.as<ChannelPoint>().ramp_speed;
            pwms += fmt::format("{}{}: {}", pwms.empty() ? "" : "; ", channel.index, pwm.text());
        }
    }
    Facts::Texts texts = facts_.texts();
    if (!facts_.is_complete())
        return;
    batch.details.emplace_back("device_name", std::move(texts.name));
    batch.details.emplace_back("version", std::move(texts.version));
    batch.details.emplace_back("pwm", std::move(pwms));
}

// The speed is read back, since a stray zero byte on the line can turn this write into a read.
Error SimpleIo::write_speed(Channel output, uint16_t speed) {
    if (const Result<Bytes> reply = ask(set_ramp_speed(output, speed)); !reply)
        return reply.error();
    const Result<Bytes> found = ask(ask_about(command::ramp_speed, output, 2));
    if (!found)
        return found.error();
    if (load_le(*found) != speed)
        return failure("Could not set the ramp speed of analog_out {} to {}: it holds {}",
                       output.index, speed, load_le(*found))
            .as(Trouble::silent);
    known_.speeds[output.key()] = speed;
    return {};
}

Error SimpleIo::poll(Batch& batch) {
    if (roster_->must_move(*claim_))
        return address_taken();
    if (Error error = read_inputs(batch); error || batch.is_guarding)
        return error;
    if (known_.owes_counters)
        return read_counters(batch);
    if (known_.to_compare == 0 && !batch.items.empty() && now() < known_.check_at)
        return {};
    if (Error error = peer_.line.interruption())
        return error;
    if (Error error = known_.to_compare == 0 ? check_uptime(batch) : compare_next_output())
        return error;
    batch.again = known_.to_compare != 0;
    known_.check_at = now() + check_every_;
    known_.owes_counters = known_.info->has_counters && now() >= known_.count_at;
    return known_.owes_counters ? read_counters(batch) : Error{};
}

Error SimpleIo::read_counters(Batch& batch) {
    if (Error error = peer_.line.interruption())
        return error;
    batch.again = known_.to_compare != 0;
    known_.owes_counters = false;
    known_.count_at = now() + count_every;
    const Result<Bytes> counters = ask(ask_counters());
    if (counters)
        for (auto& counter : decode_counters(*counters))
            batch.details.push_back(std::move(counter));
    return counters.error();
}

Error SimpleIo::write(Batch& batch) {
    const Batch::Item& item = batch.items.front();
    if (roster_->must_move(*claim_))
        return address_taken();
    const auto entry = claim_->channels.find(item.point.get());
    if (!known_.info || entry == claim_->channels.end())
        return failure("Could not write: the device is being set up; try again");
    const Channel output = entry->second;
    const auto value = static_cast<uint16_t>(*item.value);
    // A value above the maximum is refused here, since the firmware would acknowledge it.
    if (const std::optional<uint16_t> maximum = known_.maximums[output.key()];
        maximum && value > *maximum)
        return failure("Could not set analog_out {0} to {1}: its maximum is {2}; give the channel "
                       "range = [0, {2}]",
                       output.index, value, *maximum);
    std::optional<uint16_t>& held = known_.held[output.key()];
    const bool needs_proof = can_mistake_for_ack(peer_.address, peer_.checksum, output.type, held);

    Error error = ask(set_output(output, value)).error();
    if (error.trouble != Trouble::interrupted)
        held.reset();
    if (error)
        return error;
    if (needs_proof) {
        const Result<uint16_t> found = read_output(output);
        if (!found)
            return found.error();
        if (*found != value)
            return failure(
                       "Could not set {} {} to {}: it holds {}; check the line's bias resistors",
                       name_of(output.type), output.index, value, *found)
                .as(Trouble::silent);
    }
    held = value;
    return {};
}

// A device does not announce a restart, but its uptime goes back. The outputs are compared too
// where the uptime proves nothing: if the device keeps none, or is so young that it could have
// reached this uptime again since the last check.
Error SimpleIo::check_uptime(Batch& batch) {
    const Time asked = now();
    const Result<Bytes> reply = ask(known_.info->uptime_frequency ? ask_uptime() : ping());
    if (!reply)
        return reply.error();
    const uint32_t ticks = load_le(*reply);
    const std::optional<Uptime> last = std::exchange(known_.uptime, Uptime{ticks, asked});
    if (last && static_cast<int32_t>(ticks - last->ticks) < 0)
        return restarted("its uptime went back");

    const int64_t frequency = known_.info->uptime_frequency;
    if (frequency != 0)
        batch.details.emplace_back("uptime", fmt::format("{}s", ticks / frequency));
    // The time that has passed is doubled, to allow for a device whose clock is fast.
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
    if (*found != *known_.held[key])
        return restarted("its outputs changed");
    if (known_.speeds[key]) {
        const Result<Bytes> speed = ask(ask_about(command::ramp_speed, *Channel::from_key(key), 2));
        if (!speed)
            return speed.error();
        if (load_le(*speed) != *known_.speeds[key])
            return restarted("its ramp speeds changed");
    }
    --key;
    return {};
}

} // namespace vaiod::turag
