#include "hal/drivers/can/keys.h"

#include <algorithm>
#include <utility>

#include "hal/device/device.h"
#include "proto/text.h"

namespace vaiod {
namespace {

using can::ByteOrder;

std::optional<CanId> read_id(Keys& keys) {
    const Key key = keys.need("id", "0x123");
    const auto number = key.integer(0, can::last_extended_id);
    const bool extended = keys["extended"].flag().value_or(false);
    if (!number)
        return std::nullopt;
    if (*number > can::last_standard_id && !extended)
        key.mistake(fmt::format("id {:#x} is past 0x7ff, the last standard id; add extended = true",
                                *number));
    return CanId{static_cast<uint32_t>(*number), extended};
}

std::optional<can::Signal> read_signal(Keys& keys) {
    const Key order_key = keys["byte_order"];
    const auto order = order_key.choice<ByteOrder>({{"little", ByteOrder::little},
                                                    {"big", ByteOrder::big},
                                                    {"little_endian", ByteOrder::little},
                                                    {"big_endian", ByteOrder::big},
                                                    {"intel", ByteOrder::little},
                                                    {"motorola", ByteOrder::big}});
    const Key start_key = keys["start_bit"];
    const auto start = start_key.integer(0, 63);
    const Key bits_key = keys.need("bits", "8");
    const auto bits = bits_key.integer(1, can::Signal::most_bits);
    const bool is_signed = keys["signed"].flag().value_or(false);
    if (!bits || (start_key && !start) || (order_key && !order))
        return std::nullopt;

    const bool big = order == ByteOrder::big;
    const can::Signal signal{static_cast<unsigned>(start.value_or(big ? 7 : 0)),
                             static_cast<unsigned>(*bits), order.value_or(ByteOrder::little),
                             is_signed};
    if (signal.bytes_needed() <= sizeof(can::Payload))
        return signal;
    bits_key.mistake(fmt::format("{} bits from start_bit {} end past a frame's 8 bytes; as in DBC "
                                 "files, start_bit is the {} significant bit of a {}-endian signal",
                                 signal.bits, signal.start_bit, big ? "most" : "least",
                                 big ? "big" : "little"));
    return std::nullopt;
}

Duration read_period(const Key& key, bool applies, std::string_view otherwise) {
    if (key && !applies)
        key.mistake(std::string(otherwise));
    return key.duration(1ms).value_or(Duration{});
}

// A frame cannot leave a signal out, so it could not go out for the others.
void refuse_keep(Keys& keys, CanId id) {
    const Key key = keys["initial"] ? keys["initial"] : keys["safe"];
    if (key.is_text() && lower_case(key.text().value_or("")) == "keep")
        key.mistake(fmt::format("{} carries other outputs too, so it cannot wait for this one's "
                                "first value; set initial to a number",
                                to_string(id)));
}

} // namespace

std::string to_string(CanId id) {
    return id.extended ? fmt::format("extended frame {:#010x}", id.number)
                       : fmt::format("frame {:#05x}", id.number);
}

std::shared_ptr<CanPoint> CanKeys::read_point(Keys& keys) {
    auto point = std::make_shared<CanPoint>();
    point->direction = read_direction(keys);
    const bool output = point->direction == Direction::output;
    const auto id = read_id(keys);
    const auto signal = read_signal(keys);
    if (const auto length = keys["length"].integer(1, sizeof(can::Payload)))
        point->length = static_cast<uint8_t>(*length);
    point->timeout = read_period(keys["timeout"], !output,
                                 "timeout is for inputs; to send an output again, use repeat");
    point->repeat = read_period(keys["repeat"], output,
                                "repeat is for outputs; to notice a silent input, use timeout");
    if (!id || !signal)
        return nullptr;

    point->id = *id;
    point->signal = *signal;
    point->limits = {signal->lowest(), signal->highest()};
    if (output)
        claim(keys, *point);
    frames_[{point->direction, *id}].push_back({point, &keys});
    return point;
}

void CanKeys::claim(Keys& keys, const CanPoint& point) const {
    const std::string frame = fmt::format("{} on {}", to_string(point.id), interface_);
    // Two devices would each send the other's signals as zeros.
    if (!keys["id"].claim(frame, device_))
        return;
    const Key start = keys["start_bit"];
    for (unsigned bit = 0; bit < 8 * sizeof(can::Payload); ++bit)
        if (point.signal.covers(bit) && !start.claim(fmt::format("bit {} of {}", bit, frame)))
            return;
}

void CanKeys::check_lengths(const std::vector<Channel>& channels) {
    const auto first = std::ranges::find_if(
        channels, [](const Channel& channel) { return channel.point->length.has_value(); });
    if (first == channels.end())
        return;
    const unsigned length = *first->point->length;
    for (const auto& [point, keys] : channels) {
        if (point->length.value_or(length) != length)
            (*keys)["length"].must_be(fmt::format("{}, as an earlier channel has it for {}", length,
                                                  to_string(point->id)));
        else if (point->signal.bytes_needed() > length)
            (*keys)[point->length ? "length" : "bits"].mistake(
                fmt::format("the signal needs {} bytes, but {} has length {}; move the signal or "
                            "raise the length",
                            point->signal.bytes_needed(), to_string(point->id), length));
    }
}

void CanKeys::finish() {
    for (const auto& [frame, channels] : std::exchange(frames_, {})) {
        check_lengths(channels);
        if (frame.first == Direction::output && channels.size() > 1)
            for (const Channel& channel : channels)
                refuse_keep(*channel.keys, frame.second);
    }
}

} // namespace vaiod
