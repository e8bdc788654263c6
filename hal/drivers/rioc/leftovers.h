#pragma once

#include <deque>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "proto/rioc/message.h"

namespace vaiod::rioc {

// A LeftoverSearch finds the objects that an earlier run left in a unit. It stops their tones and
// notifications, either of which can hang the unit at a RESET, and changes no other output.
//
// Each object reads a command its own way. A tone's STOP harms none but a stepper, and most answer
// it with their class. A stepper would move to 0, but it alone answers GET_POSITION.
class LeftoverSearch {
public:
    static constexpr size_t longest_round = 3;

    // The classes that these SETUPs would make are looked for first.
    explicit LeftoverSearch(const std::vector<Message>& likely = {});

    // Leaves out a pin whose object is known.
    void skip(uint8_t pin) { skipped_.insert(pin); }

    // Returns the next questions, or none at the end. Many get no answer, so call this again only
    // once the unit has answered something that was sent after them.
    std::vector<Message> ask(size_t most = longest_round);
    // Plans the last questions again, since they may not have arrived.
    void repeat();
    // Takes a frame from the unit. Returns true if it may answer one of the questions.
    bool hear(const Message& reply);

    bool is_done() const { return is_done_; }
    unsigned rounds() const { return rounds_; }
    // Returns, for each held pin, a reply with the class and first pin of its object. The class is
    // unit_control where it is unknown.
    const std::map<uint8_t, Message>& holders() const { return holders_; }

private:
    void plan();
    bool is_known(uint8_t pin) const;

    std::set<uint8_t> skipped_;
    std::map<uint8_t, Message> holders_;
    std::deque<Message> sweep_;      // This holds a question for each pin.
    std::deque<uint8_t> held_;       // Objects of unknown class hold these pins.
    std::optional<uint8_t> current_; // This is the held pin that is being asked.
    bool is_stopping_ = false;       // True once that pin is known to hold no stepper.
    std::deque<Message> planned_;
    std::vector<Message> asked_;
    unsigned rounds_ = 0;
    bool is_done_ = false;
};

} // namespace vaiod::rioc
