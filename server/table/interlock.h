#pragma once

#include "server/table/output.h"

namespace vaiod {

// An Interlock guards one output, which may be on only while other channels hold certain values. It
// makes the output safe as soon as one of them does not.
class Interlock final : public EventStream::Reader, Pinned {
public:
    struct Condition {
        const Channel* channel;
        uint32_t value;
    };

    // The events of the conditions' channels must be routed to it, and then start() must follow.
    Interlock(Output& output, std::vector<Condition> conditions);
    ~Interlock() { output_.interlock = nullptr; }
    void start();

    // While an input that nobody watched is being read anew, it is neither open nor tripped.
    bool is_open() const { return find_obstacle(true) == nullptr; }
    bool is_tripped() const { return find_obstacle(false) != nullptr; }
    bool forbids(uint32_t value) const;

    // Says why it is not open, such as "door_closed is 0".
    std::string obstacle() const;
    // Lists the conditions, such as "door_closed = 1, reverse = 0".
    std::string text() const;

private:
    const Condition* find_obstacle(bool counts_stale) const;
    void take(const Event& event) override;
    void act();

    Output& output_;
    std::vector<Condition> conditions_;
    // These two are as they were when it last acted.
    std::string obstacle_;
    bool was_tripped_ = false;
};

} // namespace vaiod
