#include "hal/drivers/modbus/value.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace vaiod::modbus {
namespace {

// This limit counts in steps of the resolution. A float channel's range can lie anywhere within it.
constexpr Raw widest_float = Raw{1} << 48;

Words split(const ValuePoint& point, uint32_t number) {
    const auto low = static_cast<uint16_t>(number);
    const auto high = static_cast<uint16_t>(number >> 16);
    if (point.place.size == 1)
        return {low, 0};
    return point.low_word_first ? Words{low, high} : Words{high, low};
}

void refuse(const Key& key, std::string_view why) {
    if (key)
        key.mistake(fmt::format("{} is {}; remove it", key.name(), why));
}

} // namespace

void ValuePoint::read_format(Keys& keys) {
    if (has_bits(place.table)) {
        for (const char* name : {"bits", "signed", "word_order", "type", "resolution", "bit"})
            refuse(keys[name], "for registers, not for a bit");
        return;
    }
    is_float = keys["type"].choice<bool>({{"integer", false}, {"float32", true}}).value_or(false);
    const int64_t bits = keys["bits"].integer(INT64_MIN, INT64_MAX).value_or(is_float ? 32 : 16);
    if (bits != 32 && (is_float || bits != 16))
        keys["bits"].must_be(is_float ? "32 for a float" : "16 or 32");
    place.size = bits == 32 ? 2 : 1;

    const Key order = keys["word_order"];
    low_word_first = order.choice<bool>({{"big", false}, {"little", true}}).value_or(false);
    if (order && bits == 16)
        order.mistake("word_order is for two registers; add bits = 32, or remove it");

    const Raw values = Raw{1} << 16 * place.size;
    const Raw lowest = keys["signed"].flag().value_or(false) ? -values / 2 : 0;
    limits = {lowest, lowest + values - 1};
    if (is_float) {
        refuse(keys["bit"], "for whole numbers, not for a float");
        resolution = keys["resolution"].number(1e-12, 1e12).value_or(1);
        default_range = std::exchange(limits, {-widest_float, widest_float});
        scale = Scale{resolution};
        return;
    }
    refuse(keys["resolution"], R"(for type = "float32")");
    bit = keys["bit"].integer(0, 16 * place.size - 1);
    if (bit) {
        refuse(keys["signed"], "for a whole register, not for one bit");
        limits = {0, 1};
    }
}

Result<Raw> ValuePoint::decode(const Words& words) const {
    const size_t high = low_word_first;
    const uint32_t number =
        place.size == 1 ? words[0] : uint32_t{words[high]} << 16 | words[1 - high];
    if (bit)
        return Raw{number >> *bit & 1};
    if (!is_float)
        return number > limits.hi ? number + 2 * limits.lo : Raw{number};
    const auto real = std::bit_cast<float>(number);
    if (!std::isfinite(real))
        return failure("Could not read the float at address {}: it is {}; the device has no "
                       "reading, or word_order is wrong",
                       place.address, std::isnan(real) ? "NaN" : "infinite");
    return Raw{std::llround(std::clamp(real / resolution, -1e18, 1e18))};
}

Words ValuePoint::encode(Raw value) const {
    if (!is_float)
        return split(*this, static_cast<uint32_t>(value) << bit.value_or(0));
    return split(*this, std::bit_cast<uint32_t>(
                            static_cast<float>(static_cast<double>(value) * resolution)));
}

Words ValuePoint::mask() const {
    return split(*this, bit ? uint32_t{1} << *bit : UINT32_MAX);
}

} // namespace vaiod::modbus
