#include "server/vaio/broadcast.h"

#include <algorithm>
#include <utility>

namespace vaiod {
namespace {

// Past this, each new event makes room by having the oldest delivered at once.
constexpr size_t longest_backlog = 8192;

} // namespace

Broadcast::Receiver::~Receiver() {
    while (!leave()) {
    }
}

void Broadcast::Receiver::join() {
    if (std::exchange(is_joined_, true))
        return;
    next_ = broadcast_.end_;
    broadcast_.receivers_.push_back(this);
}

void Broadcast::Receiver::monitor(Input& input) {
    if (monitored_.contains(input.config().number))
        return;
    join();
    monitored_.insert(input.config().number);
    input.monitor();
}

void Broadcast::Receiver::ignore(Input& input) {
    if (!monitored_.contains(input.config().number))
        return;
    monitored_.erase(input.config().number);
    input.ignore();
}

void Broadcast::Receiver::take_notices() {
    join();
    broadcast_.notice_takers_ += !std::exchange(takes_notices_, true);
    broadcast_.table_.audience().wants_notices = true;
}

bool Broadcast::Receiver::leave() {
    unsigned steps = 0;
    for (uint32_t number = 0; (number = monitored_.next(number)) < most_channels;) {
        if (++steps % 64 == 0 && Task::is_slice_over())
            return false;
        ignore(static_cast<Input&>(*broadcast_.table_.find(number)));
    }
    broadcast_.notice_takers_ -= std::exchange(takes_notices_, false);
    broadcast_.table_.audience().wants_notices = broadcast_.notice_takers_ > 0;
    if (std::exchange(is_joined_, false))
        std::erase(broadcast_.receivers_, this);
    return true;
}

bool Broadcast::Receiver::take_backlog() {
    for (unsigned steps = 1; next_ < broadcast_.end_; ++steps) {
        if (steps % 32 == 0 && Task::is_slice_over())
            return false;
        take_next();
    }
    return true;
}

void Broadcast::Receiver::take_next() {
    const Event& event = broadcast_.backlog_[next_++ - broadcast_.first_];
    const bool is_monitored = monitored_.contains(event.channel);
    if (event.kind == Event::plain
            ? is_monitored
            : takes_notices_ && (is_monitored || event.is_output || event.kind == Event::reload))
        deliver_(event);
}

Broadcast::Broadcast(Table& table) : table_(table) {
    table_.audience().tell = [this](const Event& event) { add(event); };
}

Broadcast::~Broadcast() {
    table_.audience() = {};
}

void Broadcast::add(const Event& event) {
    if (receivers_.empty())
        return;
    if (event.kind == Event::removal) {
        deliver_until(end_);
        for (Receiver* receiver : receivers_)
            receiver->monitored_.erase(event.channel);
        return;
    }
    if (end_ - first_ == longest_backlog)
        deliver_until(first_ + 1);
    backlog_.push_back(event);
    ++end_;
    round_.schedule();
}

void Broadcast::deliver_until(uint64_t end) {
    if (first_ == end)
        return;
    for (Receiver* receiver : receivers_)
        while (receiver->next_ < end)
            receiver->take_next();
    drop_until(end);
}

void Broadcast::deliver_in_slices() {
    if (unvisited_ == 0) {
        unvisited_ = receivers_.size();
        round_end_ = end_;
    }
    unvisited_ = std::min(unvisited_, receivers_.size());
    while (unvisited_ > 0) {
        if (!receivers_[unvisited_ - 1]->catch_up() || (--unvisited_ > 0 && Task::is_slice_over()))
            return round_.schedule();
    }
    drop_until(round_end_);
    if (!backlog_.empty())
        round_.schedule();
}

void Broadcast::drop_until(uint64_t end) {
    for (; first_ < end; ++first_)
        backlog_.pop_front();
}

} // namespace vaiod
