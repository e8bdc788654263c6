#include "hal/bus/write_queue.h"

#include <algorithm>
#include <utility>

namespace vaiod {

void WriteQueue::add(Point& point, Raw value, Urgency urgency) {
    waiting_.push_back({point.shared_from_this(), value, urgency});
}

void WriteQueue::release(const Point& point) {
    if (current_.point.get() == &point)
        current_ = {};
    std::erase_if(waiting_, [&](const Write& write) { return write.point.get() == &point; });
}

void WriteQueue::recall(Point& point) {
    const auto found =
        std::ranges::find(waiting_, &point, [](const Write& write) { return write.point.get(); });
    if (found != waiting_.end()) {
        const bool was_sent = found->silent_tries > 0;
        waiting_.erase(found);
        point.done(recalled(was_sent));
    } else if (current_.point.get() == &point) {
        current_.is_recalled = true;
    }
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

const WriteQueue::Write& WriteQueue::start(size_t index) {
    const auto write = waiting_.begin() + static_cast<ptrdiff_t>(index);
    current_ = std::move(*write);
    waiting_.erase(write);
    return current_;
}

void WriteQueue::finish(const Error& error) {
    if (const std::shared_ptr<Point> point = std::exchange(current_, {}).point)
        point->done(error);
}

void WriteQueue::put_back() {
    if (current_.is_recalled)
        finish(recalled(current_.silent_tries > 0));
    else if (current_.point)
        waiting_.push_front(std::exchange(current_, {}));
}

void WriteQueue::retry_or_fail(const Error& silence, unsigned most_tries) {
    const bool may_repeat = current_.point && current_.point->kind != Kind::action &&
                            !current_.is_recalled &&
                            current_.urgency.purpose != Purpose::pulse_start;
    if (may_repeat && ++current_.silent_tries < most_tries)
        waiting_.push_back(std::exchange(current_, {}));
    else
        finish(silence);
}

} // namespace vaiod
