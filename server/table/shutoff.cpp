#include "server/table/shutoff.h"

#include <algorithm>
#include <utility>

#include "hal/io/log.h"

namespace vaiod {
namespace {

bool is_done(const Output& output) {
    return !output.state().writing() && !output.state().owes_safety();
}

} // namespace

Shutoff::Shutoff(const std::vector<Output*>& outputs, Reason reason, std::function<void(bool)> done)
    : outputs_(outputs), reason_(reason), done_(std::move(done)),
      limit_(reason == Reason::crash ? patience_after_crash : patience_at_stop) {
    shut_off_more();
}

// The rest of the table goes on working during a reload, so that takes a few outputs a turn.
void Shutoff::shut_off_more() {
    const size_t most = reason_ == Reason::reload ? 256 : outputs_.size();
    for (const size_t end = std::min(outputs_.size(), pending_.size() + most);
         pending_.size() < end;) {
        Output* output = outputs_[pending_.size()];
        output->shut_off(reason_ == Reason::reload ? Cause::reload : Cause::stop);
        pending_.push_back({output});
        progress_[output->config().device] = started_;
    }
    pending_.size() < outputs_.size() ? more_.schedule() : timer_.start(0s);
}

void Shutoff::check() {
    const Time time = now();
    for (Pending& entry : pending_)
        if (has_advanced(entry))
            progress_[entry.output->config().device] = time;
    std::erase_if(pending_, [&](const Pending& entry) {
        if (is_done(*entry.output))
            return true;
        if (!is_hopeless(*entry.output, time))
            return false;
        given_up_.push_back(entry.output);
        return true;
    });
    if (!pending_.empty())
        return timer_.start(2ms + 2us * pending_.size());
    std::erase_if(given_up_, [](const Output* output) { return output->state().is_safe(); });
    for (const Output* output : given_up_)
        name_in_log(*output);
    std::exchange(done_, {})(given_up_.empty());
}

// Work that starts over and over never gets further, so every wait has an end.
bool Shutoff::has_advanced(Pending& entry) {
    const Output& output = *entry.output;
    const unsigned progress = output.config().device->progress(*output.config().point);
    // A device that refuses one output after another is working its way to the rest.
    if (output.state().was_refused() && output.config().point->is_ready() &&
        !std::exchange(entry.was_refused, true))
        return true;
    return progress > std::exchange(entry.furthest, std::max(entry.furthest, progress)) ||
           (is_done(output) && output.state().is_safe());
}

bool Shutoff::is_hopeless(const Output& output, Time time) const {
    if (reason_ != Reason::crash && output.is_out_of_reach() &&
        output.state().danger() != Danger::on)
        return true;
    const ChannelConfig& config = output.config();
    const Time asked = config.device->first_asked(*config.point, started_);
    return asked != never && time > std::max(asked, progress_.at(config.device)) + limit_;
}

void Shutoff::name_in_log(const Output& output) const {
    const Danger danger = output.state().danger();
    const std::string& fault = output.config().point->fault();
    log(danger == Danger::on || reason_ == Reason::crash ? Level::error : Level::warning,
        "{}: Could not write the safe value, {}: {}", output.label(),
        danger == Danger::safe ? "though it held that when it last answered"
                               : "so it may still be on",
        fault.empty() ? "the device did not take it in time" : fault);
}

} // namespace vaiod
