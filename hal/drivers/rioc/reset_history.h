#pragma once

#include "hal/io/clock.h"
#include <optional>

namespace vaiod::rioc {

// A ResetHistory remembers how RESET has gone on one unit, and decides whether to try it again.
class ResetHistory {
public:
    bool may_reset(Time time) const;
    // True if a RESET may be spent on presetting pins.
    bool may_preset(Time time) const;
    // True if one of the unit's UARTs received a moment ago, so that RESET could hang the unit.
    bool is_receiving(Time time) const;
    // True if the unit has answered a RESET since its port was opened.
    bool is_known_to_work() const { return is_known_to_work_; }
    // True if a RESET was sent, and no start message has come since.
    bool has_unheard() const { return unheard_ > 0; }
    // Returns how many RESETs the unit has answered since it last started by itself.
    unsigned answered() const { return answered_; }

    void reset_sent() { ++unheard_; }
    void reset_refused() { is_refused_ = true; }
    void reset_hung() { ++hangs_; }
    // Notes that the port was opened again in place of a RESET.
    void port_reopened() { has_reopened_ = true; }
    void port_lost(bool during_reset);
    void uart_received(Time time) { received_at_ = time; }
    // Notes a start message.
    void unit_started(bool after_reset);
    // Notes that the unit came back from an absence that no RESET caused.
    void unit_returned() { unheard_ = 0; }
    // Notes that the unit restarted by itself, which earns RESET new tries.
    void unit_restarted();
    // Notes that an object has vanished, though no RESET explains that.
    void object_vanished() { answered_ = 0; }
    // Notes that a reload has added an object, which earns RESET new tries.
    void object_added();

private:
    unsigned answered_ = 0;
    unsigned unheard_ = 0;
    unsigned hangs_ = 0;
    bool is_known_to_work_ = false;
    bool is_refused_ = false;
    bool reboots_board_ = false; // True if RESET also resets the pins, so that no preset lasts.
    bool has_reopened_ = false;
    std::optional<Time> received_at_;
};

} // namespace vaiod::rioc
