#include "hal/bus/can_sender.h"

#include <algorithm>
#include <utility>

namespace vaiod {
namespace {

// The kernel's queue holds 10 frames by default. Half of it is kept for frames that undo others.
constexpr size_t ordinary_window = 4;
constexpr size_t urgent_window = 5;

// Nothing tells when the kernel's queue has room or is empty, so a timer looks at it.
constexpr Duration shortest_pause = 250us;
constexpr Duration longest_pause = 16ms;

// An echo can be lost, and a controller in one-shot mode gives a frame up without a report. So
// after this long, one more frame is sent to find out whether the bus works.
constexpr Duration trial_pause = 2s;
constexpr size_t most_remembered = 64;

bool same(const can::Frame& a, const can::Frame& b) {
    return a.id == b.id && a.extended == b.extended && a.length == b.length &&
           std::equal(a.data.begin(), a.data.begin() + a.length, b.data.begin());
}

} // namespace

Error CanSender::congestion() const {
    return failure("Could not send on {}: its queue stays full", interface_)
        .advise("check that another node is on the bus at this bit rate, or send less")
        .as(Trouble::silent);
}

Error CanSender::silence() const {
    return failure("Could not send on {}: no node has acknowledged the frame", interface_)
        .advise("check that another node is on the bus at this bit rate")
        .as(Trouble::silent);
}

Error CanSender::send(const Item& item) {
    if (waiting_.size() >= longest_queue && !item.is_urgent()) {
        ++unsent_;
        return congestion();
    }
    const auto place = std::ranges::upper_bound(waiting_, item.urgency, std::greater{},
                                                [](const Entry& entry) { return entry.urgency; });
    waiting_.insert(place, {item, now()});
    pause_ = shortest_pause;
    advance_.schedule();
    return {};
}

bool CanSender::cancel(const std::function<bool(const Item&)>& is_chosen) {
    // The frames that the kernel holds may have become unwanted too.
    advance_.schedule();
    return std::erase_if(waiting_, is_chosen) > 0;
}

void CanSender::stop(const Error& why) {
    timer_.stop();
    in_kernel_.insert(in_kernel_.end(), waiting_.begin(), waiting_.end());
    waiting_.clear();
    while (!in_kernel_.empty())
        end_oldest(why);
}

void CanSender::echoed(const can::Frame& frame) {
    const auto found = std::ranges::find_if(
        in_kernel_, [&](const Entry& entry) { return same(entry.frame, frame); });
    if (found == in_kernel_.end())
        return;
    // Frames leave in order, so those ahead of the echoed one were given up or have lost their
    // echoes.
    for (auto ahead = found - in_kernel_.begin(); ahead > 0; --ahead)
        end_oldest(silence());
    end_oldest({});
    advance_.schedule();
}

bool CanSender::confirm_if_drained() {
    if (echoes_ || in_kernel_.empty() || !socket_.is_drained())
        return false;
    while (!in_kernel_.empty())
        end_oldest({});
    return true;
}

void CanSender::end_oldest(const Error& error) {
    const Entry entry = in_kernel_.front();
    in_kernel_.pop_front();
    if (!error) {
        ++sent_;
        stalled_ = may_hold_foreign_frames_ = false;
        confirmed_at_ = now();
        pause_ = shortest_pause;
    }
    if (entry.overdue)
        return;
    unsent_ += error ? 1 : 0;
    owner_.can_sent(entry.tag, error);
}

const CanSender::Entry* CanSender::last_in_kernel(uint64_t tag) const {
    const auto found = std::find_if(in_kernel_.rbegin(), in_kernel_.rend(),
                                    [tag](const Entry& entry) { return entry.tag == tag; });
    return found == in_kernel_.rend() ? nullptr : &*found;
}

bool CanSender::may_leave(const Item& item) const {
    if (in_kernel_.empty() ||
        (now() > in_kernel_.back().since + trial_pause && socket_.is_drained()))
        return true;
    if (const Entry* last = last_in_kernel(item.tag); last && stalled_)
        return !same(last->frame, item.frame) && (item.is_urgent() || owner_.can_wants(item));
    // Any urgent frame may be the one that undoes a frame of an earlier process.
    if (item.is_urgent())
        return in_kernel_.size() < urgent_window || may_hold_foreign_frames_;
    return in_kernel_.size() < ordinary_window && !stalled_;
}

void CanSender::pass_to_kernel() {
    std::vector<uint64_t> dropped;
    for (auto next = waiting_.begin(); next != waiting_.end();) {
        if (next->deadline != never && now() > next->deadline) {
            dropped.push_back(next->tag);
            next = waiting_.erase(next);
            continue;
        }
        if (!may_leave(*next)) {
            if (!stalled_)
                break;
            ++next;
            continue;
        }
        if (!socket_.transmit(next->frame))
            break;
        next->since = now();
        if (in_kernel_.size() >= most_remembered && in_kernel_.front().overdue)
            in_kernel_.pop_front();
        in_kernel_.push_back(*next);
        next = waiting_.erase(next);
    }
    unsent_ += dropped.size();
    for (const uint64_t tag : dropped)
        owner_.can_dropped(tag);
}

// An urgent frame waits for as long as the bus makes progress.
Time CanSender::end_of_wait(const Entry& waiting) const {
    return std::max(waiting.since, waiting.is_urgent() ? confirmed_at_ : Time{}) + longest_wait;
}

void CanSender::advance() {
    do
        pass_to_kernel();
    while (confirm_if_drained() && !waiting_.empty());

    const auto is_stale = [this](const Entry& entry) {
        return entry.overdue && (may_hold_foreign_frames_ || !owner_.can_wants(entry));
    };
    if (std::ranges::any_of(in_kernel_, is_stale)) {
        socket_.purge(silence());
        may_hold_foreign_frames_ = may_hold_foreign_frames_ && !in_kernel_.empty();
    }

    Time next = never;
    for (const Entry& entry : in_kernel_)
        if (!entry.overdue)
            next = std::min(next, entry.since + longest_wait);
    if (!waiting_.empty() || (!echoes_ && next != never))
        next = std::min(next, now() + pause_);
    // A wake-up too many is cheaper than moving the timer with every frame.
    if (next < timer_.deadline())
        timer_.start_at(next);
}

// The timer fires after pending input is read, so a delay on our side is no timeout.
void CanSender::expire() {
    pause_ = std::clamp(pause_ * 2, shortest_pause, longest_pause);
    confirm_if_drained();
    const Time time = now();
    std::vector<std::pair<uint64_t, Error>> ended;
    for (Entry& entry : in_kernel_) {
        if (entry.overdue || time < entry.since + longest_wait)
            continue;
        entry.overdue = stalled_ = true;
        ended.emplace_back(entry.tag, silence());
    }
    std::erase_if(waiting_, [&](const Entry& entry) {
        if (time < end_of_wait(entry))
            return false;
        ended.emplace_back(entry.tag, stalled_ ? silence() : congestion());
        return true;
    });
    unsent_ += ended.size();
    for (const auto& [tag, error] : ended)
        owner_.can_sent(tag, error);
    advance();
}

} // namespace vaiod
