#include "server/vaio/broadcast.h"

#include <algorithm>
#include <utility>

namespace vaiod {
namespace {

// Past this, each new message makes room by having the oldest delivered at once.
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
    if (broadcast_.receivers_.empty())
        broadcast_.table_.stream().add(broadcast_);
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
}

bool Broadcast::Receiver::leave() {
    unsigned steps = 0;
    for (uint32_t number = 0; (number = monitored_.next(number)) < most_channels;) {
        if (++steps % 64 == 0 && Task::is_slice_over())
            return false;
        ignore(static_cast<Input&>(*broadcast_.table_.find(number)));
    }
    broadcast_.notice_takers_ -= std::exchange(takes_notices_, false);
    if (std::exchange(is_joined_, false))
        std::erase(broadcast_.receivers_, this);
    if (broadcast_.receivers_.empty())
        broadcast_.table_.stream().remove(broadcast_);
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
    const Message& message = broadcast_.backlog_[next_++ - broadcast_.first_];
    if ((message.is_for_all || monitored_.contains(message.channel)) &&
        (message.kind == Message::plain || takes_notices_))
        deliver_(message);
}

void Broadcast::take(const Event& event) {
    if (event.kind == Event::Kind::removal && event.is_for_monitors) {
        deliver_until(end_);
        for (Receiver* receiver : receivers_)
            receiver->monitored_.erase(event.channel);
    }
    if (event.has_value() && event.is_for_monitors && table_.find(event.channel)->is_monitored())
        add({event.channel, Message::plain, false, event.value, event.time.latest});
    if (notice_takers_ > 0)
        add_notice(event);
}

void Broadcast::add_notice(const Event& event) {
    using Kind = Event::Kind;
    if (event.kind == Kind::reload)
        return add({0, Message::reload_notice, true, 0, event.time.latest});
    const Channel* channel = table_.find(event.channel);
    if (!channel || (channel->is_input() && !channel->is_monitored()))
        return;
    // A digital input with `edge` tells of its other edge by a notice.
    const bool is_new_value =
        event.kind == Kind::value && event.is_new &&
        (!channel->is_input() || (!event.is_for_monitors && channel->max() == 1));
    if (!is_new_value && event.kind != Kind::recovery && event.kind != Kind::fault &&
        event.kind != Kind::note)
        return;
    const bool has_value =
        event.kind == Kind::note ? channel->value().has_value() : event.has_value();
    add({event.channel, has_value ? Message::value_notice : Message::fault_notice,
         !channel->is_input(), event.value, event.time.latest});
    // A notice's text is made when it is written out, so a few clients get it while that is
    // current.
    if (receivers_.size() <= 8)
        deliver_until(end_);
}

void Broadcast::add(const Message& message) {
    if (end_ - first_ == longest_backlog)
        deliver_until(first_ + 1);
    backlog_.push_back(message);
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
