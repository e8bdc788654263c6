#include "server/table/channel.h"

#include <algorithm>
#include <utility>

#include "hal/io/log.h"

namespace vaiod {

Channel::Channel(ChannelConfig config, EventStream& stream)
    : config_(std::move(config)), point_(*config_.point), stream_(stream), max_(config_.max()) {
    point_.owner = this;
}

Channel::~Channel() {
    point_.owner = nullptr;
}

void Channel::abandon() {
    if (has_readers())
        wake_readers();
    if (is_monitored() || stream_.is_routed(config_.number))
        stream_.publish({.kind = Event::Kind::removal,
                         .channel = static_cast<uint16_t>(config_.number),
                         .is_for_monitors = is_monitored()});
    point_.owner = nullptr;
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
    is_patient_ = false;
    if (point_.is_starting())
        wake_readers();
}

void Channel::wake_readers(Time asked) {
    auto reader = readers_.begin();
    for (; reader != readers_.end() && reader->came <= asked; ++reader)
        reader->user->refreshed();
    readers_.erase(readers_.begin(), reader);
}

std::optional<Event> Channel::describe() const {
    if (point_.is_starting() || (value() && !is_fresh_))
        return std::nullopt;
    if (value() && is_input())
        return make_event(Event::Kind::value, {point_.asked, point_.sampled});
    const Time time = now();
    return make_event(value() ? Event::Kind::value : Event::Kind::fault, {time, time});
}

Event Channel::make_event(Event::Kind kind, Interval time) const {
    return {.kind = kind,
            .channel = static_cast<uint16_t>(config_.number),
            .value = value_.value_or(0),
            .time = time,
            .asked = time.latest,
            .is_clamped = is_clamped_,
            .is_device_ready = point_.is_ready(),
            .reason = kind == Event::Kind::fault ? fault() : std::string()};
}

void Channel::publish(Event::Kind kind) {
    if (!is_read())
        return;
    const Time time = now();
    stream_.publish(make_event(kind, {time, time}));
}

std::optional<Event::Kind> Channel::take_change() {
    Status status{value()};
    if (!status.value)
        status = {std::nullopt, static_cast<uint32_t>(std::hash<std::string>{}(point_.fault())),
                  point_.is_ready()};
    const Status before = std::exchange(published_, status);
    if (status == before)
        return std::nullopt;
    return !status.value  ? Event::Kind::fault
           : before.value ? Event::Kind::value
                          : Event::Kind::recovery;
}

void Channel::note_clamping(Raw raw) {
    is_clamped_ = true;
    ++point_.node->counters["clamped"];
    if (!std::exchange(has_logged_clamping_, true))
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
