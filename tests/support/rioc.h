#pragma once

#include <algorithm>

#include "hal/emulators/rioc/unit.h"

namespace vaiod::test {

class CanPeer;

inline bool is(const rioc::Message& message, uint8_t type, uint8_t command) {
    return message.type() == type && message.command() == command;
}

// RiocUnits is a bus of emulated RIOC units, which a test can listen to and disturb.
class RiocUnits : Firmware, Pinned {
public:
    rioc::EmulatedUnit& add(uint8_t id = 1, const rioc::Board& board = rioc::uno);
    // What is done to the unit takes effect when the loop next runs.
    rioc::EmulatedUnit& operator[](uint8_t id);
    const rioc::EmulatedUnit& operator[](uint8_t id) const { return units_.at(id); }

    // Puts the bus behind a pty, or on a CAN interface. Units keep their state while unplugged.
    void plug_serial(const std::string& link, unsigned baud = 115200);
    void plug_can(const std::string& interface = "vcan0");
    void unplug();

    // Sends the master these bytes, as if a unit had.
    void inject(Bytes bytes);
    void inject(const rioc::Message& message) { inject(rioc::encode(message)); }
    // Hands the units a request that another master sent, and drops the answer.
    void prepare(const rioc::Message& request);

    // This sees each message in both directions. A message for which it returns false is lost.
    std::function<bool(const rioc::Message&)> passes = [](const rioc::Message&) { return true; };
    // This may change the bytes of a frame that passes, and returns how long they hold up the line.
    std::function<Duration(const rioc::Message&, std::vector<uint8_t>& frame)> disturb;
    std::vector<rioc::Message> requests; // These are all the messages that the master sent.
    size_t sent(uint8_t type, uint8_t command) const {
        return std::ranges::count_if(requests, [&](auto& m) { return is(m, type, command); });
    }

    RiocUnits();
    ~RiocUnits() override;

private:
    // A Wire carries frames in one direction, in order.
    using Wire = std::deque<std::pair<Time, std::vector<uint8_t>>>;

    void carry(const rioc::Message& message, Wire& wire, Time time);
    void receive(Bytes bytes, Time when) override;
    Time advance(Time time, std::vector<uint8_t>& out) override;
    void wake();
    void serve_can();

    std::map<uint8_t, rioc::EmulatedUnit> units_;
    rioc::Decoder from_master_;
    std::vector<uint8_t> injected_;
    Wire to_units_;
    Wire to_master_;
    std::optional<EmulatedLine> line_;
    std::unique_ptr<CanPeer> peer_;
    Timer can_timer_{[this] { serve_can(); }};
};

} // namespace vaiod::test
