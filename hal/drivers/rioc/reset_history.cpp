#include "hal/drivers/rioc/reset_history.h"

namespace vaiod::rioc {
namespace {

constexpr unsigned most_resets = 4;
// A RESET that no start message follows may have been lost, and proves little.
constexpr unsigned most_unheard_resets = 8;
constexpr unsigned most_unheard_presets = 3;
constexpr unsigned most_hangs = 2;
// A UART cannot be made quiet, and its bytes often come in bursts a second apart.
constexpr Duration uart_quiet_time = 2s;

} // namespace

bool ResetHistory::may_reset(Time time) const {
    return !is_refused_ && answered_ < most_resets && unheard_ < most_unheard_resets &&
           !(has_reopened_ && is_receiving(time));
}

bool ResetHistory::may_preset(Time time) const {
    return may_reset(time) && !reboots_board_ && hangs_ < most_hangs &&
           unheard_ < most_unheard_presets;
}

bool ResetHistory::is_receiving(Time time) const {
    return received_at_ && time < *received_at_ + uart_quiet_time;
}

void ResetHistory::port_lost(bool during_reset) {
    is_known_to_work_ = false;
    reboots_board_ |= during_reset;
}

void ResetHistory::unit_started(bool after_reset) {
    unheard_ = 0;
    received_at_.reset();
    if (after_reset) {
        ++answered_;
        is_known_to_work_ = true;
    }
}

void ResetHistory::unit_restarted() {
    answered_ = unheard_ = 0;
    is_refused_ = false;
}

void ResetHistory::object_added() {
    unit_restarted();
    hangs_ = 0;
    has_reopened_ = false;
}

} // namespace vaiod::rioc
