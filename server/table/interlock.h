#pragma once

#include <deque>
#include <span>

#include "server/table/channel.h"

namespace vaiod {

// The values that other channels must hold for an output to be on.
class Interlock final : Observer, Pinned {
public:
    struct Condition {
        Channel* channel;
        uint32_t value;
    };

    // `changed` is called when another condition, or none, is the first that is not met.
    Interlock(std::span<const Condition> conditions, std::function<void()> changed);

    // It can be neither: an input that nobody watched must first be read anew.
    bool is_open() const { return find_obstacle(true) == nullptr; }
    bool is_tripped() const { return find_obstacle(false) != nullptr; }

    std::string obstacle() const; // why it is not open: "door_closed is 0"
    std::string text() const;     // "door_closed = 1, reverse = 0"

private:
    struct Term {
        Term(const Condition& condition, Observer& observer)
            : subscription(*condition.channel, observer), value(condition.value) {}

        Subscription subscription;
        uint32_t value;
    };

    const Term* find_obstacle(bool if_stale) const;
    void observed(const Channel& channel, Time when) override;

    std::deque<Term> terms_;
    std::function<void()> changed_;
    std::string obstacle_; // as last told
    bool was_tripped_ = false;
};

} // namespace vaiod
