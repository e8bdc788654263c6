#pragma once

#include <deque>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "proto/rioc/message.h"

namespace vaiod::rioc {

// Finds the objects that an earlier run left in a unit, and stops their tones and notifications,
// either of which can hang it at a RESET. It changes no other output.
//
// An object reads any command its own way. All but a stepper bear a tone's STOP, and most answer
// it with their class. A stepper would go to 0, but it alone answers GET_POSITION.
class LeftoverSearch {
public:
    static constexpr size_t longest_round = 3;

    // The classes that these SETUPs would make are looked for first.
    explicit LeftoverSearch(const std::vector<Message>& likely = {});

    void skip(uint8_t pin) { skipped_.insert(pin); } // its object is known

    // The next questions, or none at the end. Many get no answer, so ask again only once the unit
    // has answered something that was sent after them.
    std::vector<Message> ask(size_t most = longest_round);
    // The last questions may not have arrived.
    void repeat();
    // True if it may be an answer.
    bool hear(const Message& reply);

    bool is_done() const { return is_done_; }
    unsigned rounds() const { return rounds_; }
    // By pin, a reply with the class and first pin of its object. Of some, the class is unknown:
    // unit_control.
    const std::map<uint8_t, Message>& holders() const { return holders_; }

private:
    void plan();
    bool is_known(uint8_t pin) const;

    std::set<uint8_t> skipped_;
    std::map<uint8_t, Message> holders_;
    std::deque<Message> sweep_;      // a question for each pin
    std::deque<uint8_t> held_;       // by objects of unknown class
    std::optional<uint8_t> current_; // of those, the one that is being asked
    bool is_stopping_ = false;       // it is known to be no stepper
    std::deque<Message> planned_;
    std::vector<Message> asked_;
    unsigned rounds_ = 0;
    bool is_done_ = false;
};

} // namespace vaiod::rioc
