#include "server/table/output.h"

#include <utility>

#include "hal/log.h"

namespace vaiod {

Output::Output(ChannelConfig config) : Channel(std::move(config)), level_(config_.initial) {}

void Output::write(uint32_t value, User& user) {
    if (!point_.is_ready() && !is_starting())
        return refuse({value, &user}, fault());
    requests_.push_back({value, &user});
    advance();
}

void Output::go_safe() {
    refuse_all("The output went safe before this was written");
    halt_owed_ = point_.halt.has_value();
    if (config_.safe)
        set_level(*config_.safe);
    else if (pulse_ends_ != never || (writing_ && is_pulse(*writing_)))
        set_level(config_.rest());
    retry_.stop();
    next_.schedule();
}

void Output::lose_patience() {
    Channel::lose_patience();
    if (point_.is_starting())
        refuse_all(fault());
}

void Output::forget(User& user) {
    Channel::forget(user);
    if (writing_ && writing_->user == &user)
        writing_->user = nullptr;
    for (Request& request : requests_)
        if (request.user == &user)
            request.user = nullptr;
}

std::optional<Raw> Output::wanted() const {
    return level_ ? std::optional(config_.to_raw(*level_)) : std::nullopt;
}

void Output::became_ready() {
    retry_.stop();
    advance();
    if (!fetch())
        wake_readers();
}

void Output::became_faulty() {
    owed_ = true;
    if (!level_ && point_.kind != Kind::action)
        value_.reset(); // it was only found there
    refuse_all(fault());
    wake_readers();
}

void Output::sampled(Raw raw, Time /*when*/) {
    if (!level_)
        value_ = to_value(raw);
}

void Output::set_level(uint32_t value) {
    level_ = value;
    owed_ = true;
    if (writing_)
        writing_->overtaken = true;
    pulse_ends_ = never;
    pulse_.stop();
}

void Output::end_pulse() {
    set_level(config_.rest());
    retry_.stop();
    advance();
}

void Output::advance() {
    if (std::exchange(advancing_, true))
        return;
    while (!writing_ && point_.is_ready()) {
        if (halt_owed_) {
            // A move that overtook it would be cut short.
            if (retry_.active())
                break;
            start_halt();
        } else if (owes() && !retry_.active()) {
            start({*level_, nullptr}, true);
        } else if (!requests_.empty()) {
            const Request request = requests_.front();
            requests_.erase(requests_.begin());
            if (config_.pulse == 0s || request.value != config_.rest())
                start(request, false);
            else if (request.user)
                request.user->written("");
        } else {
            break;
        }
    }
    advancing_ = false;
}

void Output::start(Request request, bool own) {
    writing_ = Write{request, own, std::exchange(owed_, false)};
    active_ = active_ || point_.halt || (config_.safe && request.value != config_.safe);
    if (is_pulse(*writing_))
        pulse_.stop();
    // An action is tried once, even if it is our own.
    if (point_.kind == Kind::action)
        level_.reset();
    config_.device->write(point_, config_.to_raw(request.value));
}

void Output::start_halt() {
    writing_ = Write{{0, nullptr}, true, false, false, true};
    halt_owed_ = false;
    config_.device->write(point_, *point_.halt);
}

void Output::written(const Error& error) {
    const Write write = *std::exchange(writing_, std::nullopt);
    if (error)
        handle_failure(write, error);
    else
        handle_success(write);
    wake_readers();
    // Not at once: the driver may be about to report a fault.
    if (!advancing_ && !is_settled())
        next_.schedule();
}

void Output::handle_success(const Write& write) {
    if (write.halt) {
        active_ = false;
    } else {
        value_ = write.value;
        active_ = point_.halt || (config_.safe && value_ != config_.safe);
        // A pulse is never restored. It is timed from here, so that it cannot come out short.
        if (!write.overtaken && is_pulse(write)) {
            level_ = config_.rest();
            pulse_ends_ = now() + config_.pulse;
            pulse_.start_at(pulse_ends_);
        } else if (!write.overtaken && point_.kind != Kind::action) {
            level_ = value_;
        }
    }
    if (std::exchange(failures_, 0) > 1)
        log(Level::info, "{}: working again", label());
    backoff_.reset();
    retry_.stop();
    if (write.user)
        write.user->written("");
}

void Output::handle_failure(const Write& write, const Error& error) {
    if (write.halt) {
        halt_owed_ = true;
        refuse_all(fmt::format("{}: {}", point_.node->name(), error.text));
    }
    // Unless it was refused, the write may have arrived, and the hardware's state is unknown.
    const bool unknown = error.cause != Cause::refused;
    owed_ = owed_ || write.was_owed || unknown;
    if (is_pulse(write)) {
        pulse_.start_at(pulse_ends_);
        if (unknown && !level_)
            level_ = config_.rest();
    }
    if ((unknown && !level_) || (write.own && !write.halt))
        value_.reset();
    if (!write.own)
        return refuse(write, fmt::format("{}: {}", point_.node->name(), error.text));
    retry_.start(backoff_.next());
    // A first failure mostly comes with a fault of the device, which has its own line in the log.
    if (++failures_ == 2)
        log(Level::warning, "{}: {}", label(), error.text);
}

void Output::refuse(const Request& request, std::string_view fault) {
    // Switching off is never given up.
    if (request.value == config_.safe && point_.kind != Kind::action && config_.pulse == 0s)
        set_level(request.value);
    if (request.user)
        request.user->written(fault);
}

void Output::refuse_all(std::string_view why) {
    for (const Request& request : requests_)
        refuse(request, why);
    requests_.clear();
}

} // namespace vaiod
