#include "server/table/channel.h"

#include <algorithm>
#include <utility>

#include "hal/io/log.h"

namespace vaiod {

Subscription::Subscription(Channel& channel, Observer& observer)
    : channel_(&channel), observer_(observer) {
    channel.subscriptions_.push_back(this);
    channel.subscribers_changed();
}

Subscription::~Subscription() {
    if (!channel_)
        return;
    std::erase(channel_->subscriptions_, this);
    channel_->subscribers_changed();
}

Channel::Channel(ChannelConfig config, Audience& audience)
    : config_(std::move(config)), point_(*config_.point), audience_(audience), max_(config_.max()) {
    point_.owner = this;
}

Channel::~Channel() {
    detach();
}

void Channel::abandon() {
    if (has_readers())
        wake_readers();
    detach();
}

void Channel::detach() {
    point_.owner = nullptr;
    for (Subscription* subscription : subscriptions_)
        subscription->channel_ = nullptr;
    subscriptions_.clear();
}

std::string Channel::label() const {
    return config_.name.empty() ? fmt::format("channel {}", config_.number)
                                : fmt::format("channel {} ({})", config_.number, config_.name);
}

std::string Channel::fault() const {
    // In the middle of a reload, a new channel's point has no node yet.
    return fmt::format("{}: {}", (point_.node ? *point_.node : config_.device->node()).name(),
                       point_.is_starting()     ? "Not ready yet"
                       : point_.fault().empty() ? "The channel has no known value yet"
                                                : point_.fault());
}

bool Channel::refresh(Requester& user) {
    if (!has_readers() && !is_starting() && !fetch())
        return false;
    readers_.push_back({&user, now()});
    user.used.insert(config_.number);
    return true;
}

void Channel::forget(Requester& user) {
    std::erase_if(readers_, [&](const Reader& reader) { return reader.user == &user; });
}

void Channel::end_startup_wait() {
    patient_ = false;
    if (point_.is_starting())
        wake_readers();
}

void Channel::wake_readers(Time asked) {
    auto reader = readers_.begin();
    for (; reader != readers_.end() && reader->came <= asked; ++reader)
        reader->user->refreshed();
    readers_.erase(readers_.begin(), reader);
}

void Channel::tell_observers(Time when, bool is_notable) {
    if (when == never)
        when = now();
    const std::optional<uint32_t> current = value();
    const uint64_t state =
        current
            ? *current
            : uint64_t{1} << 32 | static_cast<uint32_t>(std::hash<std::string>{}(point_.fault()) +
                                                        point_.is_ready());
    const uint64_t before = std::exchange(told_, state);
    if (state != before && (is_notable || before > UINT32_MAX))
        send_notice(when);
    for (Subscription* subscription : subscriptions_)
        subscription->observer_.observed(*this, when);
}

void Channel::send_notice(Time when) {
    const std::optional<uint32_t> current = value();
    if (audience_.wants_notices)
        audience_.tell({static_cast<uint16_t>(config_.number),
                        current ? Event::new_value : Event::fault, !is_input(), current.value_or(0),
                        when});
}

void Channel::note_clamping(Raw raw) {
    is_clamped_ = true;
    ++point_.node->counters["clamped"];
    if (!std::exchange(was_clamped_, true))
        log(Level::warning, "{}: the reading {} is clamped to its range [{}, {}]; widen range",
            label(), raw, point_.range.lo, point_.range.hi);
}

uint32_t Channel::to_value(Raw raw) {
    Raw value = raw - point_.range.lo;
    is_clamped_ = false;
    if (value < 0 || value > max_) {
        if (point_.kind == Kind::counter) {
            const Raw size = Raw{max_} + 1;
            value = (value % size + size) % size;
        } else {
            value = std::clamp<Raw>(value, 0, max_);
            note_clamping(raw);
        }
    }
    return static_cast<uint32_t>(config_.active_low ? max_ - value : value);
}

} // namespace vaiod
