#include "hal/bus/write_queue.h"

#include <algorithm>
#include <utility>

namespace vaiod {

bool WriteQueue::Write::may_share() const {
    const bool has_failed = silent_tries > 1 || (silent_tries == 0 && point->tried != Time{});
    return urgency.is_switching_off() && !must_go_alone && !has_failed;
}

void WriteQueue::add(Point& point, Raw value, Urgency urgency) {
    waiting_.push_back(
        {.point = point.shared_from_this(),
         .value = value,
         .urgency = urgency,
         .is_redundant = urgency.purpose == Purpose::pulse_end && switched_off_.contains(&point)});
}

void WriteQueue::release(const Point& point) {
    switched_off_.erase(&point);
    std::erase_if(current_, [&](const Write& write) { return write.point.get() == &point; });
    std::erase_if(waiting_, [&](const Write& write) { return write.point.get() == &point; });
}

bool WriteQueue::recall(Point& point) {
    const auto point_of = [](const Write& write) { return write.point.get(); };
    if (const auto found = std::ranges::find(waiting_, &point, point_of); found != waiting_.end()) {
        const bool was_sent = found->silent_tries > 0;
        waiting_.erase(found);
        point.done(recalled(was_sent));
        return false;
    }
    const auto found = std::ranges::find(current_, &point, point_of);
    if (found != current_.end())
        found->is_recalled = true;
    return found != current_.end();
}

// The writes leave the queue first, since an owner may write again from done().
void WriteQueue::fail_waiting(const std::function<bool(const Point&)>& is_chosen,
                              const Error& why) {
    const auto first = std::stable_partition(waiting_.begin(), waiting_.end(),
                                             [&](auto& write) { return !is_chosen(*write.point); });
    const std::vector<Write> failed(first, waiting_.end());
    waiting_.erase(first, waiting_.end());
    for (const Write& write : failed)
        write.point->done(write.silent_tries > 0 ? why.as(Trouble::silent) : why);
}

void WriteQueue::expire(Time time) {
    std::unordered_set<const Point*> late;
    for (const Write& write : waiting_)
        if (write.deadline() < time)
            late.insert(write.point.get());
    if (!late.empty())
        fail_waiting([&](const Point& point) { return late.contains(&point); }, too_late());
}

void WriteQueue::start(size_t index) {
    const auto write = waiting_.begin() + static_cast<ptrdiff_t>(index);
    switched_off_.erase(write->point.get());
    current_.push_back(std::move(*write));
    waiting_.erase(write);
}

void WriteQueue::join(const Points& points) {
    const std::unordered_set joining(points.begin(), points.end());
    for (size_t index = waiting_.size(); index-- > 0;)
        if (joining.contains(waiting_[index].point))
            start(index);
}

void WriteQueue::finish(const Error& error) {
    for (const Write& write : std::exchange(current_, {})) {
        if (!error && write.urgency.is_switching_off())
            switched_off_.insert(write.point.get());
        write.point->done(error);
    }
}

void WriteQueue::refuse(const Error& refusal) {
    if (current_.size() > 1) {
        for (Write& write : current_)
            write.must_go_alone = true;
        return put_back();
    }
    // A refusal leaves the output in doubt if an earlier try may have arrived.
    const bool was_sent = !current_.empty() && current_.front().silent_tries > 0;
    finish(was_sent ? refusal.as(Trouble::silent) : refusal);
}

void WriteQueue::put_back() {
    for (Write& write : std::exchange(current_, {})) {
        if (write.is_recalled)
            write.point->done(recalled(write.silent_tries > 0));
        else
            waiting_.push_front(std::move(write));
    }
}

void WriteQueue::retry_or_fail(const Error& silence, unsigned most_tries) {
    for (Write& write : std::exchange(current_, {})) {
        const bool may_repeat = write.point->kind != Kind::action && !write.is_recalled &&
                                write.urgency.purpose != Purpose::pulse_start;
        if (may_repeat && ++write.silent_tries < most_tries)
            waiting_.push_back(std::move(write));
        else
            write.point->done(silence);
    }
}

} // namespace vaiod
