#include "hal/drivers/can/inputs.h"

#include <algorithm>
#include <utility>

namespace vaiod {

void CanInputs::update() {
    for (auto& [id, message] : messages_) {
        message.points.clear();
        message.length.reset();
    }
    masks_.clear();
    for (const auto& shared : node_.points()) {
        auto& point = static_cast<CanPoint&>(*shared);
        if (point.direction != Direction::input)
            continue;
        Message& message =
            messages_.try_emplace(point.id, [this, id = point.id] { expire(id); }).first->second;
        message.points.push_back(&point);
        if (point.length)
            message.length = point.length;
        masks_.insert(point.id.mask);
    }
    std::erase_if(messages_, [](const auto& entry) { return entry.second.points.empty(); });
}

std::set<can::Filter> CanInputs::filters() const {
    std::set<can::Filter> filters;
    for (const auto& [id, message] : messages_)
        filters.insert({id.number, id.extended, id.mask});
    return filters;
}

void CanInputs::start(bool (*is_chosen)(const Point&)) {
    for (auto& [id, message] : messages_) {
        for (CanPoint* point : message.points) {
            if (!is_chosen(*point))
                continue;
            point->short_length.reset();
            point->known_at = std::min(point->known_at, now());
            point->fail_quietly(fmt::format("No {} has come on {} yet", to_string(id), interface_));
            restart_timeout(message, *point, now());
        }
    }
}

void CanInputs::stop() {
    for (auto& [id, message] : messages_)
        message.timer.stop();
}

void CanInputs::receive(const can::Frame& frame, Time when) {
    report_lost_frames(when);
    for (const uint32_t mask : masks_) {
        const CanId id{frame.id & mask, frame.extended, mask};
        for (auto entry = messages_.lower_bound(id);
             entry != messages_.end() && entry->first.number == id.number &&
             entry->first.extended == id.extended && entry->first.mask == mask;
             ++entry)
            receive(entry->second, frame, when);
    }
}

// The kernel does not tell which frames it has dropped, so every input has a gap. Frames that were
// read together have the same time, and one gap covers all the losses between them.
void CanInputs::report_lost_frames(Time when) {
    const uint64_t losses = socket_drops_ + controller_overruns_;
    if (std::exchange(known_losses_, losses) == losses || std::exchange(gap_ended_, when) == when)
        return;
    for (auto& [id, message] : messages_)
        for (CanPoint* point : message.points)
            point->report_gap({std::min(point->known_at, when), when});
}

void CanInputs::receive(Message& message, const can::Frame& frame, Time when) {
    if (frame.remote) {
        ++remote_frames_;
        return;
    }
    bool too_short = false;
    for (CanPoint* point : message.points) {
        if (point->id.page && frame.length >= point->multiplexer.bytes_needed() &&
            point->multiplexer.extract(frame.data) != *point->id.page)
            continue;
        if (frame.length >= message.length.value_or(point->bytes_needed())) {
            point->short_length.reset();
            restart_timeout(message, *point, when);
            const Time frame_before = std::min(std::exchange(point->known_at, when), when);
            point->report({point->signal.extract(frame.data), {frame_before, when}});
            continue;
        }
        too_short = true;
        if (std::exchange(point->short_length, frame.length) != frame.length && !point->is_ready())
            point->fail(too_short_error(message, *point));
    }
    short_frames_ += too_short;
}

Error CanInputs::too_short_error(const Message& message, const CanPoint& point) const {
    return failure("Could not read {} on {}: it came with {} bytes, too short for the {} that "
                   "the channel needs; check start_bit, bits and length",
                   to_string(point.id), interface_, *point.short_length,
                   message.length.value_or(point.bytes_needed()));
}

// Starts a point's timeout anew. The timer is only ever moved earlier, so a frame that comes in
// time costs no system call.
void CanInputs::restart_timeout(Message& message, CanPoint& point, Time from) {
    if (point.timeout == 0s)
        return;
    point.stale_at = from + point.timeout;
    if (point.stale_at < message.timer.deadline())
        message.timer.start_at(point.stale_at);
}

void CanInputs::expire(CanId id) {
    Message& message = messages_.at(id);
    const Time time = now();
    Time next = never;
    for (CanPoint* point : message.points) {
        if (point->stale_at <= time) {
            point->stale_at = never;
            ++timeouts_;
            point->fail(point->short_length
                            ? too_short_error(message, *point)
                            : failure("No {} has come on {} for {}", to_string(id), interface_,
                                      to_string(point->timeout))
                                  .advise("check its sender, or raise the timeout"));
        }
        next = std::min(next, point->stale_at);
    }
    message.timer.start_at(next);
}

} // namespace vaiod
