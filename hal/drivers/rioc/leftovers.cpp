#include "hal/drivers/rioc/leftovers.h"

#include <utility>

namespace vaiod::rioc {
namespace {

// The search covers the pins of a Mega, the largest board that RESET can hang.
constexpr uint8_t first_pin = 2;
constexpr uint8_t last_pin = 69;

Message question(uint8_t type, uint8_t command, uint8_t pin) {
    return {.data = {type, command, pin}};
}

} // namespace

LeftoverSearch::LeftoverSearch(const std::vector<Message>& likely) {
    for (const Message& set_up : likely) {
        const uint8_t type = set_up.type();
        const uint8_t asked = type == digital_out ? command::read_back
                              : type == stepper   ? command::get_position
                                                  : command::silence;
        sweep_.push_back(question(type, asked, set_up.channel()));
    }
    for (uint8_t pin = first_pin; pin <= last_pin; ++pin)
        sweep_.push_back(question(tone, command::silence, pin));
}

std::vector<Message> LeftoverSearch::ask(size_t most) {
    if (planned_.empty())
        plan();
    is_done_ = planned_.empty();
    for (asked_.clear(); !planned_.empty() && asked_.size() < most; planned_.pop_front())
        asked_.push_back(planned_.front());
    return asked_;
}

void LeftoverSearch::repeat() {
    planned_.insert(planned_.begin(), asked_.begin(), asked_.end());
    asked_.clear();
}

// A pin that does not answer GET_POSITION is taken to hold no stepper, so it is asked three times.
void LeftoverSearch::plan() {
    ++rounds_;
    if (current_ && !is_known(*current_) && !std::exchange(is_stopping_, true)) {
        const Message stop = question(tone, command::stop_tone, *current_);
        planned_ = {stop, question(digital_out, command::read_back, *current_), stop};
        return;
    }
    current_.reset();
    is_stopping_ = false;
    for (; !held_.empty() && !current_; held_.pop_front())
        if (!is_known(held_.front()))
            current_ = held_.front();
    if (current_)
        return planned_.assign(longest_round, question(stepper, command::get_position, *current_));
    for (; !sweep_.empty() && planned_.size() < longest_round; sweep_.pop_front())
        if (const uint8_t pin = sweep_.front().channel(); !is_known(pin) && !holders_.contains(pin))
            planned_.push_back(sweep_.front());
}

bool LeftoverSearch::hear(const Message& reply) {
    const uint8_t type = reply.type();
    const uint8_t asked = reply.command() & ~command::reply_bit;
    if (is_done_ || type == unit_control || type == uart || type == user_channel)
        return false;
    const uint8_t pin = reply.channel();
    if (asked == command::silence) {
        if (!is_known(pin) && holders_.try_emplace(pin).second)
            held_.push_back(pin);
        return true;
    }
    // A duplicated frame can end a round too soon, and a stepper has then been sent to 0.
    if (type == stepper && asked == command::go_to && !skipped_.contains(pin))
        planned_.push_front(question(stepper, command::stop, pin));
    if (asked != (type == digital_out ? command::read_back
                  : type == stepper   ? command::get_position
                                      : command::stop_tone))
        return false;
    if (skipped_.contains(pin))
        return true;
    holders_[pin] = reply;
    // An object answers for all its pins under the first.
    const bool has_several = type == stepper || type == motor || type == multi_out;
    if (current_ && has_several && (type == stepper) != is_stopping_ && !is_known(*current_))
        holders_[*current_] = reply;
    return true;
}

bool LeftoverSearch::is_known(uint8_t pin) const {
    const auto found = holders_.find(pin);
    return skipped_.contains(pin) ||
           (found != holders_.end() && found->second.type() != unit_control);
}

} // namespace vaiod::rioc
