#include "server/table/retirement.h"

#include <algorithm>
#include <utility>

#include "hal/log.h"

namespace vaiod {

// The time covers a bus's longest back-off, and after a crash an Arduino's boot as well.
Retirement::Retirement(std::vector<Output*> outputs, Reason reason, std::function<void(bool)> done)
    : outputs_(std::move(outputs)), reason_(reason), done_(std::move(done)),
      longest_(reason == Reason::crash ? 6s : 3s) {
    for (Output* output : outputs_)
        output->retire();
    timer_.start(0s);
}

void Retirement::check() {
    std::vector<Output*> pending = outputs_;
    std::erase_if(pending, [this](const Output* output) {
        const bool is_away = !output->config().point->fault().empty();
        return output->is_settled() ||
               (reason_ == Reason::leaving && is_away && !output->is_active());
    });
    if (!pending.empty() && now() < deadline_)
        return timer_.start(2ms);
    for (const Output* output : pending)
        log(Level::error, "{}: Could not write the safe value: the device did not take it in {}",
            output->label(), to_string(longest_));
    std::exchange(done_, {})(pending.empty());
}

} // namespace vaiod
