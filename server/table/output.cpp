#include "server/table/output.h"

#include <algorithm>
#include <utility>

#include "hal/log.h"

namespace vaiod {

Output::Output(ChannelConfig config) : Channel(std::move(config)), level_(config_.initial) {
    if (config_.safe_after != 0s && config_.initial != config_.safe)
        unattended_.start(config_.safe_after);
}

void Output::reconfigure(ChannelConfig config) {
    if (config.safe_after != config_.safe_after)
        unattended_.start_at(config.safe_after == 0s ? never : now() + config.safe_after);
    // What was written as a level must not become a pulse, nor the reverse.
    const bool changes_kind = (config.pulse == 0s) != (config_.pulse == 0s);
    if (changes_kind)
        go_safe();
    Channel::reconfigure(std::move(config));
    if (changes_kind && config_.pulse != 0s)
        set_level(config_.rest());
}

void Output::write(uint32_t value, User& user) {
    if (retired_)
        return user.written("A reload is replacing the channel");
    if (!point_.is_ready() && !is_starting())
        return refuse({value, &user}, fault());
    if (config_.safe_after != 0s)
        unattended_.start(config_.safe_after);
    if (point_.is_ready() && (is_delaying() ? requests_.empty() : is_settled()))
        return take({value, &user});
    requests_.push_back({value, &user});
    advance();
}

void Output::release(User& user) {
    const bool is_writing = (writing_ && writing_->user == &user) ||
                            std::ranges::count(requests_, &user, &Request::user) > 0;
    const bool wrote_last = last_writer_ == &user;
    if (wrote_last)
        last_writer_ = nullptr;
    if (config_.safe_on_disconnect && (wrote_last || is_writing))
        go_safe_because("its client has left");
}

void Output::retire() {
    retired_ = true;
    go_safe();
}

void Output::abandon() {
    Channel::abandon();
    if (writing_ && writing_->user)
        writing_->user->written("A reload has removed the channel before its device answered");
}

void Output::go_safe_because(std::string_view why) {
    if (active_ || !schedule_.empty())
        log(Level::info, "{}: going safe, since {}", label(), why);
    go_safe();
}

void Output::go_safe() {
    refuse_all("The output went safe before this was written");
    schedule_.clear();
    unattended_.stop();
    halt_owed_ = point_.halt.has_value();
    if (writing_ && writing_->origin == Origin::schedule)
        writing_->origin = Origin::client; // not to be made up for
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
    release(user);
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
    if (config_.safe_on_return && was_written_)
        go_safe();
    next_.schedule(); // delayed writes that are due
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
            halt_owed_ = false;
            writing_ = Write{{}, Origin::halt, false};
            config_.device->write(point_, *point_.halt);
        } else if (owes() && !retry_.active()) {
            start({*level_, nullptr}, Origin::level);
        } else if (const std::optional<uint32_t> value = schedule_.take_due()) {
            start({*value, nullptr}, Origin::schedule);
        } else if (!requests_.empty()) {
            const Request request = requests_.front();
            requests_.erase(requests_.begin());
            take(request);
        } else {
            break;
        }
    }
    if (!point_.is_ready())
        while (const std::optional<uint32_t> value = schedule_.take_due())
            miss(*value);
    advancing_ = false;
}

// A client's write, on a ready point.
void Output::take(const Request& request) {
    const bool does_nothing = config_.pulse != 0s && request.value == config_.rest();
    if (!does_nothing && !is_delaying())
        return start(request, Origin::client);
    if (!does_nothing && Schedule::is_full())
        return refuse(request, "Too many delayed writes");
    if (!does_nothing) {
        schedule_.add(request.value, now() + config_.delay);
        last_writer_ = request.user;
    }
    if (request.user)
        request.user->written("");
}

void Output::start(Request request, Origin origin) {
    writing_ = Write{request, origin, std::exchange(owed_, false)};
    active_ = active_ || point_.halt || (config_.safe && request.value != config_.safe);
    if (is_pulse(*writing_))
        pulse_.stop();
    // An action is tried once, even if it is our own.
    if (point_.kind == Kind::action)
        level_.reset();
    config_.device->write(point_, config_.to_raw(request.value));
}

// A delayed write was acknowledged, but its device cannot take it when it is due.
void Output::miss(uint32_t value) {
    if (config_.pulse != 0s || point_.kind == Kind::action)
        ++point_.node->counters[config_.pulse != 0s ? "dropped_pulses" : "dropped_actions"];
    else
        set_level(value);
}

void Output::written(const Error& error) {
    const Write write = *std::exchange(writing_, std::nullopt);
    if (error)
        handle_failure(write, error);
    else
        handle_success(write);
    if (has_readers())
        wake_readers();
    // Not at once: the driver may be about to report a fault.
    if (!advancing_ && (!is_settled() || !schedule_.empty()))
        next_.schedule();
}

void Output::handle_success(const Write& write) {
    if (write.origin == Origin::halt) {
        active_ = false;
    } else {
        value_ = write.value;
        was_written_ = true;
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
    if (failures_ > 0)
        recover();
    if (write.user) {
        last_writer_ = write.user;
        write.user->written("");
    }
}

void Output::recover() {
    if (std::exchange(failures_, 0) > 1)
        log(Level::info, "{}: working again", label());
    backoff_.reset();
    retry_.stop();
}

void Output::handle_failure(const Write& write, const Error& error) {
    if (write.origin == Origin::halt) {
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
    if ((unknown && !level_) || write.origin == Origin::level)
        value_.reset();
    if (write.origin == Origin::schedule)
        return miss(write.value);
    if (!write.is_own())
        return refuse(write, fmt::format("{}: {}", point_.node->name(), error.text));
    point_.explain(error.text);
    retry_.start(backoff_.next());
    // A first failure mostly comes with a fault of the device, which has its own line in the log.
    if (++failures_ == 2)
        log(Level::warning, "{}: {}", label(), error.text);
}

void Output::refuse(const Request& request, std::string_view fault) {
    // Switching off is never given up.
    if (request.value == config_.safe && point_.kind != Kind::action && config_.pulse == 0s) {
        schedule_.clear();
        set_level(request.value);
    }
    if (request.user)
        request.user->written(fault);
}

void Output::refuse_all(std::string_view why) {
    for (const Request& request : requests_)
        refuse(request, why);
    requests_.clear();
}

} // namespace vaiod
