#include "server/table/output.h"

#include <algorithm>
#include <utility>

#include "hal/io/log.h"

namespace vaiod {
namespace {

using vaio::Code;

// Between two tries to switch an output off.
constexpr Duration longest_urgent_pause = 250ms;

OutputState::Rules rules_of(const ChannelConfig& config) {
    return {.safe = config.safe,
            .initial = config.initial,
            .rest = config.pulse != 0s ? std::optional(config.rest()) : std::nullopt,
            .is_action = config.point->kind == Kind::action,
            .halts = config.point->halt.has_value(),
            .safe_on_return = config.safe_on_return};
}

} // namespace

Output::Output(ChannelConfig config, Audience& audience)
    : Channel(std::move(config), audience), state_(rules_of(config_)) {}

void Output::start(const Output* old) {
    if (config_.safe_after != 0s && config_.initial != config_.safe)
        unattended_.start(config_.safe_after);
    if (old && old->config_.fingerprint == config_.fingerprint && !config_.initial &&
        !old->state_.is_safe())
        go_safe();
}

void Output::reconfigure(ChannelConfig config) {
    if (config.safe_after != config_.safe_after || (config.safe && !config_.safe))
        unattended_.start_at(config.safe_after == 0s ? never : now() + config.safe_after);
    if ((config.pulse == 0s) != (config_.pulse == 0s))
        cancel_writes();
    Channel::reconfigure(std::move(config));
    state_.reconfigure(rules_of(config_));
    if (state_.owes())
        next_.schedule();
}

bool Output::is_full(uint32_t value) const {
    if (!Schedule::is_full() || !is_delaying())
        return false;
    // Each output has a place of its own for switching off.
    return value != (config_.pulse != 0s ? config_.rest() : config_.safe.value_or(config_.rest()));
}

void Output::write(uint32_t value, Requester& user) {
    user.used.insert(config_.number);
    if (value > max_ || is_full(value) || is_shut_off_ || (interlock_ && is_held(value)))
        return refuse_bad(value, user);
    if (!point_.is_ready() && !is_starting())
        return refuse({value, &user}, fault());
    if (config_.safe_after != 0s)
        unattended_.start(config_.safe_after);
    if (point_.is_ready() && (is_delaying() ? requests_.empty() : is_idle()))
        return config_.pulse == 0s && !is_delaying() ? begin({value, &user}) : take({value, &user});
    // Switching off does not wait for another value to be restored.
    if (!is_delaying() && requests_.empty() && !writer_ && state_.target() != value)
        state_.insist(value);
    requests_.push_back({value, &user});
    announce();
    advance();
}

void Output::refuse_bad(uint32_t value, Requester& user) const {
    if (value > max_)
        user.refused(Code::invalid_argument,
                     fmt::format("Channel {} takes values from 0 to {}", config_.number, max_));
    else if (is_held(value))
        user.refused(Code::not_accepted, fmt::format("Channel {} is interlocked: {}",
                                                     config_.number, interlock_->obstacle()));
    else if (is_full(value))
        user.refused(Code::other,
                     fmt::format("Too many delayed writes: the limit is {}", most_delayed_writes));
    else
        user.refused(Code::device_error, "A reload is replacing the channel");
}

void Output::release(Requester& user) {
    const bool is_writing =
        writer_ == &user || std::ranges::count(requests_, &user, &Request::user) > 0;
    const bool wrote_last = last_writer_ == &user;
    if (wrote_last)
        last_writer_ = nullptr;
    if (config_.safe_on_disconnect && (wrote_last || is_writing))
        go_safe_because("its client has left");
}

void Output::shut_off() {
    is_shut_off_ = true;
    out_of_reach_ = false;
    go_safe();
}

void Output::abandon() {
    Channel::abandon();
    if (!requests_.empty())
        refuse_all("A reload has removed the channel");
    interlock_.reset();
    if (writer_)
        writer_->refused(Code::device_error,
                         "A reload has removed the channel before its device answered");
}

void Output::go_safe_because(std::string_view why) {
    if (state_.danger() == Danger::on || !schedule_.empty())
        log(Level::info, "{}: going safe, since {}", label(), why);
    go_safe();
}

void Output::go_safe() {
    cancel_writes();
    state_.go_safe();
    announce();
}

void Output::cancel_writes() {
    refuse_all("The output went safe before this was written");
    schedule_.clear();
    unattended_.stop();
    pulse_.stop();
    retry_.stop();
    next_.schedule();
}

void Output::end_startup_wait() {
    Channel::end_startup_wait();
    if (point_.is_starting())
        refuse_all(fault());
}

void Output::forget(Requester& user) {
    Channel::forget(user);
    release(user);
    if (writer_ == &user)
        writer_ = nullptr;
    for (Request& request : requests_)
        if (request.user == &user)
            request.user = nullptr;
}

std::optional<Raw> Output::wanted() const {
    const std::optional<uint32_t> target = state_.target();
    return target ? std::optional(config_.to_raw(*target)) : std::nullopt;
}

bool Output::fetch() {
    if (const std::optional<Write>& write = state_.writing())
        return write->is_own() || (!value_ && state_.owes());
    return point_.is_ready() && state_.owes() && !retry_.active();
}

void Output::became_ready() {
    state_.connect();
    out_of_reach_ = false;
    retry_.stop();
    advance();
    announce();
    if (!fetch())
        wake_readers();
}

void Output::became_faulty() {
    refuse_all(fault());
    if (state_.disconnect())
        cancel_writes();
    value_ = state_.value();
    out_of_reach_ = point_.has_failed() || point_.node->state() == Node::State::down;
    next_.schedule();
    announce();
    wake_readers();
}

void Output::sampled(const Sample& sample) {
    if (state_.target())
        return;
    state_.find(to_value(sample.value));
    value_ = state_.value();
    if (point_.is_ready())
        announce();
}

void Output::end_pulse() {
    state_.end_pulse();
    retry_.stop();
    advance();
}

void Output::advance() {
    if (is_abandoned() || std::exchange(advancing_, true))
        return;
    if (!point_.is_ready())
        while (const std::optional<uint32_t> value = schedule_.take_due())
            miss(*value);
    if (const Urgency urgency = state_.take_hurry(); urgency.is_urgent())
        config_.device->hurry(point_, urgency);
    while (!state_.writing() && point_.is_ready() && start_next()) {
    }
    advancing_ = false;
    if (!point_.is_ready() && !schedule_.empty() && !schedule_.is_waiting())
        next_.schedule();
}

bool Output::start_next() {
    if (state_.owes() && !retry_.active()) {
        send(state_.start_owed());
        return true;
    }
    if (state_.owes_halt())
        return false; // a move that overtook the halt would be cut short
    if (const std::optional<uint32_t> value = schedule_.take_due()) {
        send(state_.start(*value, Origin::schedule));
        return true;
    }
    if (requests_.empty())
        return false;
    const Request request = requests_.front();
    requests_.erase(requests_.begin());
    take(request);
    return true;
}

// A client's write, on a ready point.
void Output::take(const Request& request) {
    const bool does_nothing = config_.pulse != 0s && request.value == config_.rest();
    if (!does_nothing && (!is_delaying() || request.is_due))
        return begin(request);
    if (is_full(request.value))
        return refuse(request, "Too many delayed writes");
    if (!does_nothing) {
        if (!Schedule::is_full() || !schedule_.ends_with(request.value))
            schedule_.add(request.value, now() + config_.delay);
        state_.note_delayed_write();
        last_writer_ = request.user;
        announce();
    }
    if (request.user)
        request.user->written();
}

[[gnu::flatten]] void Output::begin(const Request& request) {
    writer_ = request.user;
    send(state_.start(request.value, request.origin));
}

void Output::send(const Write& write) {
    const Raw raw = write.origin == Origin::halt ? *point_.halt : config_.to_raw(write.value);
    const Urgency urgency = write.urgency;
    if (has_subscribers())
        announce();
    config_.device->write(point_, raw, urgency);
}

// A delayed write was acknowledged, but its device cannot take it when it is due.
void Output::miss(uint32_t value) {
    if (!state_.miss(value))
        ++point_.node->counters[config_.pulse != 0s ? "dropped_pulses" : "dropped_actions"];
}

void Output::written(const Error& error) {
    using Outcome = OutputState::Outcome;
    const Write write = *state_.writing();
    Requester* user = std::exchange(writer_, nullptr);
    const Outcome outcome = !error                               ? Outcome::taken
                            : error.trouble <= Trouble::recalled ? Outcome::refused
                                                                 : Outcome::unknown;
    // A pulse is timed from here, so that it cannot come out short.
    if (state_.finish(outcome))
        pulse_.start(config_.pulse);
    value_ = state_.value();
    if (user && outcome != Outcome::refused && (!error || !state_.target()))
        last_writer_ = user;

    if (error) {
        handle_failure(write, user, error);
    } else {
        if (failures_ > 0)
            recover();
        if (user)
            user->written();
    }
    announce();
    if (has_readers() && (value_ || !fetch()))
        wake_readers();
    // Not at once: the driver may be about to report a fault.
    if (!advancing_ && (!requests_.empty() || !schedule_.empty() || state_.owes()))
        next_.schedule();
}

void Output::recover() {
    if (std::exchange(failures_, 0) > 1)
        log(Level::info, "{}: working again", label());
    backoff_.reset();
    retry_.stop();
}

void Output::handle_failure(const Write& write, Requester* user, const Error& error) {
    const std::string fault = fmt::format("{}: {}", point_.node->name(), error.text);
    // It has made way for the end of a pulse, and now starts the next.
    if (write.recalled && !write.overtaken && error.trouble == Trouble::recalled) {
        requests_.insert(requests_.begin(),
                         {write.value, user, true,
                          write.origin == Origin::track ? Origin::track : Origin::client});
        return;
    }
    if (write.origin == Origin::schedule)
        return miss(write.value);
    if (user && error.trouble ==
                    Trouble::not_accepted) // a track's word for a verdict that is late or unknown
        return user->refused(Code::not_accepted, fault);
    if (!write.is_own())
        return refuse({write.value, user}, fault);
    if (write.origin == Origin::halt)
        refuse_all(fault);
    else if (write.overtaken)
        return;
    point_.explain_no_value(error.text);
    const Duration pause = backoff_.next();
    retry_.start(state_.owes_safety() && state_.danger() == Danger::on
                     ? std::min(pause, longest_urgent_pause)
                     : pause);
    // A first failure mostly comes with a fault of the device, which has its own line in the log.
    if (++failures_ == 2)
        log(Level::warning, "{}: {}", label(), error.text);
}

void Output::refuse(const Request& request, std::string_view fault) {
    // Switching off is never given up.
    if (state_.insist(request.value)) {
        schedule_.clear();
        next_.schedule();
    }
    if (request.user)
        request.user->refused(Code::device_error, fault);
}

void Output::refuse_all(std::string_view why) {
    for (const Request& request : std::exchange(requests_, {}))
        refuse(request, why);
}

} // namespace vaiod
