#include "server/table/output.h"

#include <algorithm>
#include <utility>

#include "hal/io/log.h"
#include "server/table/interlock.h"

namespace vaiod {
namespace {

using vaio::Code;

// This is the longest pause between two tries to switch an output off.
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

Output::Output(ChannelConfig config, EventStream& stream)
    : Channel(std::move(config), stream), state_(rules_of(config_)) {}

void Output::start(const Output* old) {
    if (config_.safe_after != 0s && config_.initial != config_.safe)
        unattended_.start(config_.safe_after);
    if (old && old->config_.hardware_hash == config_.hardware_hash && !config_.initial &&
        !old->state_.is_safe())
        go_safe(Cause::reload);
}

void Output::reconfigure(ChannelConfig config) {
    if (config.safe_after != config_.safe_after || (config.safe && !config_.safe))
        unattended_.start_at(config.safe_after == 0s ? never : now() + config.safe_after);
    if ((config.pulse == 0s) != (config_.pulse == 0s))
        cancel_writes();
    // An output that started safe has no timer running, but is unattended all the same.
    const bool is_unattended = config.safe_after != 0s && !unattended_.active() &&
                               config.safe != config_.safe && state_.target() == config_.safe;
    Channel::reconfigure(std::move(config));
    state_.reconfigure(rules_of(config_));
    if (is_unattended && state_.target() != config_.safe)
        go_safe(Cause::safe_after, "nobody has written it in time");
    if (state_.owes())
        next_.schedule();
}

bool Output::has_no_room_for(uint32_t value) const {
    if (!Schedule::is_full() || !is_delaying())
        return false;
    // Each output has a place of its own for switching off.
    return value != (config_.pulse != 0s ? config_.rest() : config_.safe.value_or(config_.rest()));
}

// Returns true if the write may go on, and then starts `safe_after` anew. Otherwise it refuses it.
bool Output::admit(uint32_t value, Requester& user) {
    user.used.insert(config_.number);
    const bool is_plain = value <= max_ && !interlock && !Schedule::is_full() && !is_shut_off_;
    if (!(is_plain && point_.is_ready()) && !check_fully(value, user))
        return false;
    if (config_.safe_after != 0s)
        unattended_.start(config_.safe_after);
    return true;
}

bool Output::check_fully(uint32_t value, Requester& user) {
    if (value > max_)
        user.refused(Code::invalid_argument,
                     fmt::format("Channel {} takes values from 0 to {}", config_.number, max_));
    else if (interlock && interlock->forbids(value))
        user.refused(Code::not_accepted, fmt::format("Channel {} is interlocked: {}",
                                                     config_.number, interlock->obstacle()));
    else if (has_no_room_for(value))
        user.refused(Code::other,
                     fmt::format("Too many delayed writes: the limit is {}", most_delayed_writes));
    else if (is_shut_off_)
        user.refused(Code::device_error, "A reload is replacing the channel");
    else if (!point_.is_ready() && !is_starting())
        refuse({value, &user}, fault());
    else
        return true;
    return false;
}

// These hints, here and on written(), are what lets writes in flight meet their target.
[[gnu::flatten]] void Output::write(uint32_t value, Requester& user, Time deadline) {
    if (!admit(value, user))
        return;
    const Request request{.value = value, .user = &user, .deadline = deadline};
    if (point_.is_ready() && (is_delaying() ? requests_.empty() : is_idle()))
        return config_.pulse == 0s && !is_delaying() ? begin(request) : take(request);
    queue(request);
}

// Switching off waits for no other value. Those that came before it and have not left are refused.
void Output::queue(const Request& request) {
    const bool is_level = config_.pulse == 0s && point_.kind != Kind::action;
    if (!is_delaying() && is_level && request.value == config_.safe &&
        (expects_other_than(request.value) || state_.target() != request.value)) {
        const auto others = std::ranges::stable_partition(
            requests_, [&](const Request& next) { return next.value == request.value; });
        const std::vector<Request> overtaken(others.begin(), others.end());
        requests_.erase(others.begin(), others.end());
        for (const Request& other : overtaken)
            refuse(other, "The output went safe before this was written");
        state_.insist(request.value);
    } else if (!is_delaying() && requests_.empty() && !writer_ &&
               state_.target() != request.value) {
        state_.insist(request.value);
    }
    requests_.push_back(request);
    publish_change();
    advance();
}

void Output::write_first(uint32_t value, Requester& user, Time deadline) {
    if (!point_.is_ready())
        return user.refused(Code::device_error, fault());
    if (!admit(value, user))
        return;
    const Request request{value, &user, true, Origin::block, deadline};
    if (is_idle())
        return take(request);
    requests_.insert(requests_.begin(), request);
    publish_change();
    advance();
}

void Output::recall(Requester& user) {
    const auto queued = std::ranges::find(requests_, &user, &Request::user);
    if (queued != requests_.end()) {
        const Request request = *queued;
        requests_.erase(queued);
        refuse(request, "The write was recalled");
    } else if (writer_ == &user) {
        config_.device->hurry(point_, state_.writing()->urgency);
    }
}

void Output::release(Requester& user) {
    const bool is_writing =
        writer_ == &user || std::ranges::count(requests_, &user, &Request::user) > 0;
    const bool wrote_last = last_writer_ == &user;
    if (wrote_last)
        last_writer_ = nullptr;
    if (config_.safe_on_disconnect && (wrote_last || is_writing))
        go_safe(Cause::disconnect, "its client has left");
}

void Output::make_safe(Cause cause, std::string_view why) {
    const std::optional<uint32_t> safe = config_.safe;
    const bool is_on_its_way = safe && state_.target() == safe && value_.value_or(*safe) == safe &&
                               !expects_other_than(*safe);
    if (!is_on_its_way)
        go_safe(cause, why);
}

void Output::shut_off(Cause cause) {
    is_shut_off_ = true;
    is_out_of_reach_ = false;
    go_safe(cause);
}

bool Output::expects_other_than(uint32_t value) const {
    return (state_.writing() && state_.writing()->value != value) ||
           (state_.owes() && state_.target() != value) || schedule_.has_other_than(value) ||
           std::ranges::any_of(requests_, [&](const Request& next) { return next.value != value; });
}

bool Output::holds(uint32_t value) const {
    return Channel::holds(value) && !expects_other_than(value);
}

std::string Output::note() const {
    if (interlock && !interlock->is_open())
        return "held: " + interlock->obstacle();
    return point_.is_ready() && !value_ && !state_.target() ? "writable" : Channel::note();
}

void Output::publish_change() {
    const std::optional<Event::Kind> change = take_change();
    if (is_read())
        publish_change(change);
}

void Output::publish_change(std::optional<Event::Kind> change) {
    const Time time = now();
    Event event = make_event(change.value_or(Event::Kind::intent), {time, time});
    event.is_new = change.has_value();
    event.cause = state_.cause();
    stream_.publish(event);
}

void Output::abandon() {
    Channel::abandon();
    if (!requests_.empty())
        refuse_all("A reload has removed the channel");
    if (writer_)
        writer_->refused(Code::device_error,
                         "A reload has removed the channel before its device answered");
}

void Output::go_safe(Cause cause, std::string_view why) {
    if (!why.empty() && (state_.danger() == Danger::on || !schedule_.empty()))
        log(Level::info, "{}: going safe, since {}", label(), why);
    cancel_writes();
    state_.go_safe(cause);
    publish_change();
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
    is_out_of_reach_ = false;
    retry_.stop();
    advance();
    publish_change();
    if (!fetch())
        wake_readers();
}

void Output::became_faulty() {
    refuse_all(fault());
    if (state_.disconnect())
        cancel_writes();
    value_ = state_.value();
    is_out_of_reach_ = point_.has_failed() || point_.node->state() == Node::State::down;
    next_.schedule();
    publish_change();
    wake_readers();
}

void Output::sampled(const Sample& sample) {
    if (state_.target())
        return;
    state_.find(to_value(sample.value));
    value_ = state_.value();
    publish_change();
}

void Output::end_pulse() {
    state_.end_pulse();
    retry_.stop();
    advance();
}

void Output::advance() {
    if (is_abandoned() || std::exchange(is_advancing_, true))
        return;
    if (!point_.is_ready())
        while (const std::optional<uint32_t> value = schedule_.take_due())
            miss(*value);
    if (const Urgency urgency = state_.take_hurry(); urgency.is_urgent())
        config_.device->hurry(point_, urgency);
    while (!state_.writing() && point_.is_ready() && start_next()) {
    }
    is_advancing_ = false;
    if (!point_.is_ready() && !schedule_.empty() && !schedule_.is_waiting())
        next_.schedule();
}

bool Output::start_next() {
    if (state_.owes() && !retry_.active()) {
        // The write of an owed safe value also answers a client that waits with the same.
        if (!requests_.empty() && !state_.owes_halt() && !is_delaying() && config_.pulse == 0s &&
            requests_.front().value == config_.safe && state_.target() == config_.safe) {
            writer_ = requests_.front().user;
            requests_.erase(requests_.begin());
        }
        send(state_.start_owed());
        return true;
    }
    if (state_.owes_halt())
        return false; // The halt would cut short a move that overtook it.
    if (const std::optional<uint32_t> value = schedule_.take_due()) {
        send(state_.start(*value, Origin::schedule));
        return true;
    }
    if (requests_.empty())
        return false;
    const Request request = requests_.front();
    requests_.erase(requests_.begin());
    if (request.deadline == never || now() <= request.deadline)
        take(request);
    else if (request.user)
        request.user->refused(Code::not_accepted, too_late().text);
    return true;
}

void Output::take(const Request& request) {
    const bool does_nothing = config_.pulse != 0s && request.value == config_.rest();
    if (!does_nothing && (!is_delaying() || request.is_due))
        return begin(request);
    if (has_no_room_for(request.value))
        return refuse(request, "Too many delayed writes");
    if (!does_nothing) {
        if (!Schedule::is_full() || !schedule_.ends_with(request.value))
            schedule_.add(request.value, now() + config_.delay);
        state_.note_delayed_write();
        last_writer_ = request.user;
        publish_change();
    }
    if (request.user)
        request.user->written();
}

void Output::begin(const Request& request) {
    writer_ = request.user;
    send(state_.start(request.value, request.origin), request.deadline);
}

void Output::send(const Write& write, Time deadline) {
    point_.write_deadline = deadline;
    const Raw raw = write.origin == Origin::halt ? *point_.halt : config_.to_raw(write.value);
    const Urgency urgency = write.urgency;
    if (stream_.is_routed(config_.number))
        publish_change();
    config_.device->write(point_, raw, urgency);
}

// A delayed write was acknowledged, but its device cannot take it when it is due.
void Output::miss(uint32_t value) {
    if (!state_.miss(value))
        ++point_.node->counters[config_.pulse != 0s ? "dropped_pulses" : "dropped_actions"];
}

[[gnu::flatten]] void Output::written(const Error& error) {
    using Outcome = OutputState::Outcome;
    const Write write = *state_.writing();
    Requester* user = std::exchange(writer_, nullptr);
    const bool was_refused = error.trouble == Trouble::refused ||
                             error.trouble == Trouble::not_accepted ||
                             error.trouble == Trouble::recalled;
    const Outcome outcome = !error        ? Outcome::taken
                            : was_refused ? Outcome::refused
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
    publish_change();
    if (has_readers() && (value_ || !fetch()))
        wake_readers();
    // The next write waits for a task, since the driver may be about to report a fault.
    if (!is_advancing_ && (!requests_.empty() || !schedule_.empty() || state_.owes()))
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
    // This write has made way for the end of a pulse, and now starts the next pulse.
    if (write.recalled && !write.overtaken && error.trouble == Trouble::recalled) {
        requests_.insert(requests_.begin(),
                         {write.value, user, true,
                          write.origin == Origin::block ? Origin::block : Origin::client,
                          point_.write_deadline});
        return;
    }
    if (write.origin == Origin::schedule)
        return miss(write.value);
    if (user && error.trouble == Trouble::not_accepted)
        return user->refused(Code::not_accepted, fault);
    if (!write.is_own())
        return refuse({write.value, user}, fault);
    if (user)
        user->refused(Code::device_error, fault);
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
