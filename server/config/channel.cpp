#include "server/config/channel.h"

#include <algorithm>

#include "proto/text.h"
#include "server/config/limits.h"

namespace vaiod {
namespace {

// A reload changes these on a running channel. Any other key makes it another channel. The last is
// not among them for a counter, where it chooses what is counted.
constexpr std::string_view keys_in_place[] = {
    "name",    "scale", "offset", "scale_unit", "deadband",   "safe",
    "initial", "delay", "pulse",  "on_return",  "safe_after", "safe_on_disconnect",
    "track",   "at",    "when",   "tolerance",  "interlock",  "max_age",
    "edge"};

std::string read_name(Keys& keys) {
    const Key key = keys["name"];
    std::string name = key.text().value_or("");
    if (name.empty())
        return name;
    if (name.size() > longest_name)
        key.must_be(fmt::format("at most {} bytes long", longest_name));
    else if (name.find_first_not_of("0123456789") == std::string::npos)
        key.must_be("more than digits, which stand for a channel's number");
    else
        key.claim("the name " + lower_case(name));
    return name;
}

std::shared_ptr<Point> read_online_point(Keys& keys, Device& device) {
    auto point = std::make_shared<Point>();
    point->tells_online = true;
    point->slave = device.read_slave(keys);
    keys["direction"].choice<Direction>({{"input", Direction::input}});
    return point;
}

// Reads the keys that every driver's channels share.
class Reader {
public:
    // Unless the point is `sound`, it had a mistake, and what depends on it cannot be judged.
    Reader(Keys& keys, ChannelConfig& channel, bool sound)
        : keys_(keys), channel_(channel), point_(*channel.point), sound_(sound) {}

    void read() {
        read_range();
        const Key active_low = is_counter() ? absent("active_low") : keys_["active_low"];
        channel_.active_low = active_low.flag().value_or(false);
        if (sound_ && channel_.active_low && point_.range.lo < 0)
            active_low.mistake("active_low has no meaning in a signed range; remove it");
        channel_.hardware_hash = hash_text(keys_.canonical_text(
            std::span(keys_in_place, std::size(keys_in_place) - is_counter())));
        channel_.all_keys_hash = hash_text(keys_.canonical_text());
        channel_.name = read_name(keys_);
        read_scale();
        read_input_keys();
        read_output_keys();
        read_fail_safe_keys();
    }

private:
    void read_range() {
        point_.range = point_.default_range.value_or(point_.limits);
        const Key key = keys_["range"];
        const std::vector<Key> ends = key.items(2, 2);
        if (!key)
            return;
        const Range limits = sound_ ? point_.limits : Range{INT32_MIN, UINT32_MAX};
        const auto lo = ends.empty() ? std::nullopt : ends[0].integer(limits.lo, limits.hi);
        const auto hi = ends.empty() ? std::nullopt : ends[1].integer(limits.lo, limits.hi);
        if (lo && hi && *lo < *hi && *hi - *lo <= UINT32_MAX) {
            point_.range = {*lo, *hi};
            return;
        }
        if (lo && hi)
            key.must_be("[lo, hi] with lo below hi, and at most 4294967295 between them");
        sound_ = false;
    }

    void read_scale() {
        const Key factor = keys_["scale"];
        const Key offset = keys_["offset"];
        const Key unit = keys_["scale_unit"];
        if (factor || offset || unit)
            channel_.scale = std::make_shared<Scale>(
                Scale{factor.number(-1e15, 1e15).value_or(1) * point_.resolution,
                      offset.number(-1e15, 1e15).value_or(0) / point_.resolution,
                      unit.text().value_or("")});
    }

    // Returns a key that only one direction has. On the other it is a mistake, and reads as absent.
    Key only(Direction direction, const Key& key) {
        if (!key || !sound_ || point_.direction == direction)
            return key;
        key.mistake(fmt::format("{} is for {}; remove it", key.name(),
                                direction == Direction::input ? "inputs, and this is an output"
                                                              : "outputs, and this is an input"));
        return absent(key.name());
    }

    // A counter's driver reads `active_low` and `edge`, which then choose what is counted.
    bool is_counter() const { return point_.kind == Kind::counter; }
    Key absent(std::string_view name) { return {keys_, name, nullptr}; }

    uint32_t max() const { return sound_ ? channel_.max() : UINT32_MAX; }

    void read_input_keys() {
        const Key edge = is_counter() ? absent("edge") : only(Direction::input, keys_["edge"]);
        channel_.edge =
            edge.choice<Edge>(
                    {{"rising", Edge::rising}, {"falling", Edge::falling}, {"both", Edge::both}})
                .value_or(Edge::both);
        if (sound_ && channel_.edge != Edge::both && max() > 1)
            edge.mistake("edge is for inputs that are 0 or 1; remove it, or use deadband");
        channel_.deadband =
            only(Direction::input, keys_["deadband"]).integer(0, max() - 1).value_or(0);
        const Key max_age = only(Direction::input, keys_["max_age"]);
        channel_.max_age = max_age.duration(1ms).value_or(0s);
        if (sound_ && channel_.max_age != 0s && channel_.max_age <= point_.poll)
            max_age.warn(
                fmt::format("max_age is no longer than poll, which is {}, so the input will "
                            "fail between its readings; raise it",
                            to_string(point_.poll)));
    }

    void read_output_keys() {
        const bool rests =
            point_.direction == Direction::output &&
            (point_.kind == Kind::level || (point_.kind == Kind::position && keys_["pulse"]));
        channel_.safe =
            read_value(keys_["safe"], rests ? std::optional(channel_.rest()) : std::nullopt);
        channel_.initial = read_value(keys_["initial"], channel_.safe);
        channel_.delay = only(Direction::output, keys_["delay"]).duration(0s).value_or(0s);
        const Key pulse = only(Direction::output, keys_["pulse"]);
        channel_.pulse = pulse.duration().value_or(0s);
        if (pulse && sound_ && point_.kind == Kind::action)
            pulse.mistake("this output is an action, which has no rest to return to; remove pulse");
        else if (pulse && sound_ && keys_["initial"] &&
                 channel_.initial.value_or(channel_.rest()) != channel_.rest())
            keys_["initial"].mistake("an output with pulse starts at rest; remove initial");
    }

    void read_fail_safe_keys() {
        const Key on_return = only(Direction::output, keys_["on_return"]);
        const Key on_disconnect = only(Direction::output, keys_["safe_on_disconnect"]);
        const Key after = only(Direction::output, keys_["safe_after"]);
        channel_.safe_on_return =
            on_return.choice<bool>({{"restore", false}, {"safe", true}}).value_or(false);
        channel_.safe_on_disconnect = on_disconnect.flag().value_or(false);
        channel_.safe_after = after.duration(1ms).value_or(0s);

        if (channel_.safe_after != 0s && channel_.safe_after <= channel_.delay)
            after.must_be("longer than delay, since going safe cancels a delayed write");

        const Key wish = channel_.safe_on_return       ? on_return
                         : channel_.safe_on_disconnect ? on_disconnect
                                                       : after;
        const bool is_kept = !channel_.safe && (!keys_["safe"] || keys_["safe"].is_text());
        if (!wish || !sound_ || !is_kept || point_.halt)
            return;
        const std::string text = fmt::format(
            R"({} needs a safe value, and this output's is "keep"; add a line such as safe = 0)",
            wish.name());
        // With a delay it still cancels the writes that wait.
        if (channel_.delay == 0s)
            wish.mistake(text);
        else
            wish.warn(text);
    }

    std::optional<uint32_t> read_value(const Key& given, std::optional<uint32_t> otherwise) {
        const Key key = only(Direction::output, given);
        if (!key)
            return otherwise;
        if (!key.is_text()) {
            const std::optional<uint32_t> value = key.integer(0, max());
            if (const Error error =
                    value && sound_ ? point_.check(channel_.to_raw(*value)) : Error{})
                key.mistake(fmt::format("{} can never be written. {}", key.name(), error.text));
            return value;
        }
        if (lower_case(key.text().value_or("keep")) != "keep")
            key.must_be(
                fmt::format(R"("keep", or a whole number from 0 to {} without quotes)", max()));
        return std::nullopt;
    }

    Keys& keys_;
    ChannelConfig& channel_;
    Point& point_;
    bool sound_;
};

} // namespace

// This is the FNV-1a hash.
uint64_t hash_text(std::string_view text) {
    uint64_t sum = 0xcbf29ce484222325;
    for (const unsigned char byte : text)
        sum = (sum ^ byte) * 0x100000001b3;
    return sum;
}

uint32_t ChannelConfig::rest() const {
    return static_cast<uint32_t>(std::clamp<Raw>(-point->range.lo, 0, max()));
}

uint64_t ChannelConfig::id() const {
    return hardware_hash ^ hash_text(name) ^ device_hash;
}

ChannelConfig read_channel_keys(Keys& keys, Device* device) {
    ChannelConfig channel{.device = device};
    const size_t mistakes = keys.mistakes_so_far();
    const Key online = keys["online"];
    const std::optional<bool> is_online = online ? online.flag() : false;
    if (device && is_online)
        channel.point = *is_online ? read_online_point(keys, *device) : device->read_point(keys);

    const bool sound = channel.point && keys.mistakes_so_far() == mistakes && keys.is_readable();
    if (!channel.point) {
        keys.give_up();
        channel.point = std::make_shared<Point>();
    }
    channel.is_sound = sound;
    Reader(keys, channel, sound).read();
    return channel;
}

} // namespace vaiod
