#include "hal/drivers/can/keys.h"

#include <algorithm>
#include <utility>

#include "hal/device/device.h"
#include "proto/text.h"

namespace vaiod {
namespace {

using can::ByteOrder;

std::optional<CanId> read_id(Keys& keys, bool is_output) {
    const Key key = keys.need("id", "0x123");
    const auto number = key.integer(0, can::last_extended_id);
    const bool extended = keys["extended"].flag().value_or(false);
    const Key mask_key = keys["id_mask"];
    const auto mask = static_cast<uint32_t>(
        mask_key.integer(0, can::last_extended_id).value_or(can::last_extended_id));
    if (mask_key && is_output)
        mask_key.mistake("id_mask is for inputs, since a frame is sent with one id; remove it");
    if (!number)
        return std::nullopt;
    if (*number > can::last_standard_id && !extended)
        key.mistake(fmt::format("id {:#x} is past 0x7ff, the last standard id; add extended = true",
                                *number));
    return CanId{static_cast<uint32_t>(*number) & mask, extended, mask};
}

std::optional<can::Signal> read_signal(Keys& keys, ByteOrder usual_order) {
    const Key order_key = keys["byte_order"];
    const auto order = order_key.choice<ByteOrder>({{"little", ByteOrder::little},
                                                    {"big", ByteOrder::big},
                                                    {"little_endian", ByteOrder::little},
                                                    {"big_endian", ByteOrder::big},
                                                    {"intel", ByteOrder::little},
                                                    {"motorola", ByteOrder::big}});
    const Key start_key = keys["start_bit"];
    const auto start = start_key.integer(0, 8 * sizeof(can::Payload) - 1);
    const Key bits_key = keys.need("bits", "8");
    const auto bits = bits_key.integer(1, can::Signal::most_bits);
    if (!bits || (start_key && !start) || (order_key && !order))
        return std::nullopt;

    const bool big = order.value_or(usual_order) == ByteOrder::big;
    const can::Signal signal{static_cast<unsigned>(start.value_or(big ? 7 : 0)),
                             static_cast<unsigned>(*bits), order.value_or(usual_order)};
    return signal;
}

// Checks that the signal fits in a frame. One that starts within the first 8 bytes and ends past
// them is more likely a mistake than a sign of CAN FD.
bool check_fit(Keys& keys, const can::Signal& signal, bool is_fd) {
    is_fd = is_fd || signal.start_bit >= 8 * can::classic_length;
    const unsigned length = is_fd ? sizeof(can::Payload) : can::classic_length;
    if (signal.bytes_needed() <= length)
        return true;
    const bool big = signal.order == ByteOrder::big;
    keys["bits"].mistake(
        fmt::format("{} bits from start_bit {} end past a frame's {} bytes; as in DBC files, "
                    "start_bit is the {} significant bit of a {}-endian signal{}",
                    signal.bits, signal.start_bit, length, big ? "most" : "least",
                    big ? "big" : "little", is_fd ? "" : ", and a longer frame needs fd = true"));
    return false;
}

void read_length(Keys& keys, CanPoint& point) {
    const Key key = keys["length"];
    point.length = key.integer(1, sizeof(can::Payload));
    if (point.length && can::fitting_length(*point.length) != *point.length)
        key.must_be("8 at most, or for CAN FD one of 12, 16, 20, 24, 32, 48 and 64");
    point.switches_rate = keys["bit_rate_switch"].flag().value_or(false);
    point.is_fd = keys["fd"].flag().value_or(false) || point.switches_rate ||
                  point.length > can::classic_length;
}

void read_page(Keys& keys, CanPoint& point) {
    const Key key = keys["multiplex"];
    std::optional<Keys> table = key.table("{ start_bit = 0, bits = 8, value = 1 }");
    if (!table)
        return;
    const auto signal = read_signal(*table, point.signal.order);
    const auto page = table->need("value", "1").integer(0, signal ? signal->highest() : UINT32_MAX);
    if (signal && page && check_fit(*table, *signal, point.is_fd)) {
        point.multiplexer = *signal;
        point.id.page = *page;
    }
    table->finish();
    if (!point.id.page || point.direction == Direction::input)
        return;
    for (unsigned bit = 0; bit < 8 * point.bytes_needed(); ++bit)
        if (signal->covers(bit) && point.signal.covers(bit))
            return key.mistake(fmt::format("bit {} is the signal's too; move one of them", bit));
}

Duration read_period(const Key& key, bool applies, std::string_view otherwise) {
    if (key && !applies)
        key.mistake(std::string(otherwise));
    return key.duration(1ms).value_or(Duration{});
}

// Refuses "keep" for an output that shares its frame. A frame cannot leave a signal out, so the
// other outputs could not be sent until this one had a value.
void refuse_keep(Keys& keys, CanId id) {
    const Key key = keys["initial"] ? keys["initial"] : keys["safe"];
    if (key.is_text() && lower_case(key.text().value_or("")) == "keep")
        key.mistake(fmt::format("{} carries other outputs too, so it cannot wait for this one's "
                                "first value; set initial to a number",
                                to_string(id)));
}

} // namespace

std::string to_string(CanId id) {
    std::string text = id.extended ? fmt::format("extended frame {:#010x}", id.number)
                                   : fmt::format("frame {:#05x}", id.number);
    if (id.mask != can::last_extended_id)
        text += fmt::format(" under mask {:#x}", id.mask);
    return id.page ? fmt::format("page {} of {}", *id.page, text) : text;
}

unsigned CanPoint::bytes_needed() const {
    return std::max(signal.bytes_needed(), id.page ? multiplexer.bytes_needed() : 0);
}

std::shared_ptr<CanPoint> CanKeys::read_point(Keys& keys) {
    auto point = std::make_shared<CanPoint>();
    point->direction = read_direction(keys);
    const bool output = point->direction == Direction::output;
    const auto id = read_id(keys, output);
    const auto signal = read_signal(keys, ByteOrder::little);
    point->id = id.value_or(CanId{});
    point->signal = signal.value_or(can::Signal{});
    point->signal.is_signed = keys["signed"].flag().value_or(false);
    read_length(keys, *point);
    read_page(keys, *point);
    point->timeout = read_period(keys["timeout"], !output,
                                 "timeout is for inputs; to send an output again, use repeat");
    point->repeat = read_period(keys["repeat"], output,
                                "repeat is for outputs; to notice a silent input, use timeout");
    if (!id || !signal || !check_fit(keys, *signal, point->is_fd))
        return nullptr;

    point->limits = {point->signal.lowest(), point->signal.highest()};
    if (output)
        claim(keys, *point);
    frames_[{point->direction, point->id}].push_back({point, &keys});
    return point;
}

void CanKeys::claim(Keys& keys, const CanPoint& point) const {
    const std::string whole =
        fmt::format("{} on {}", to_string({point.id.number, point.id.extended}), interface_);
    const can::Signal& by = point.multiplexer;
    const std::string paging =
        point.id.page ? fmt::format("{} {} {}", by.start_bit, by.bits, by.order == ByteOrder::big)
                      : "none";
    // Only one device may send a frame, since two would each send the other's signals as zeros.
    if (!keys["id"].claim(whole, device_) ||
        !keys["multiplex"].claim("the multiplexer of " + whole, paging))
        return;
    const std::string frame = fmt::format("{} on {}", to_string(point.id), interface_);
    const Key start = keys["start_bit"];
    for (unsigned bit = 0; bit < 8 * point.bytes_needed(); ++bit)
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
        else if (point->bytes_needed() > length)
            (*keys)[point->length ? "length" : "bits"].mistake(
                fmt::format("the signal needs {} bytes, but {} has length {}; move the signal or "
                            "raise the length",
                            point->bytes_needed(), to_string(point->id), length));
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
