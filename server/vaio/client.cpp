#include "server/vaio/client.h"

#include <utility>

#include "server/config/limits.h"
#include "server/vaio/frontend.h"
#include "server/vaio/reports.h"

namespace vaiod {

using vaio::Code;
using vaio::Command;
using vaio::Verb;

constexpr std::string_view password_required = "Authentication required";

Client::Client(Frontend& frontend, Table& table, Fd socket, Peer peer)
    : frontend_(frontend), table_(table), peer_(std::move(peer)),
      receiver_(frontend.broadcast, [this](const Event& event) { queue(event); }),
      needs_password_(!peer_.access->password.empty()),
      connection_(std::move(socket), peer_.access->certificate, frontend.handshaker,
                  [this] { serve_.schedule(); }) {
    if (needs_password_)
        refuse(Code::authentication_required, password_required);
    serve_.schedule();
}

Client::~Client() {
    while (!table_.forget(*this)) {
    }
    frontend_.queued_bytes -= queued_bytes_;
}

void Client::drop(std::string_view why) {
    if (!why.empty())
        frontend_.losses.add(fmt::format("Closed the connection of {}: {}", peer_.name, why));
    dropped_ = true;
    std::string().swap(connection_.out);
    frontend_.queued_bytes -= std::exchange(queued_bytes_, 0);
    serve_.schedule();
}

void Client::dismiss(std::string_view why) {
    frontend_.refusals.add(fmt::format("Sent {} away. {}", peer_.name, why));
    refuse(Code::other, why);
    connection_.send();
    frontend_.remove(*this);
}

void Client::authenticate(const Connection::Line& line) {
    const Command command =
        line.form == Connection::Line::whole ? vaio::parse_command(line.text) : Command{};
    if (command.verb == Verb::exit && command.mistake.empty()) {
        leaving_ = true;
    } else if (command.verb == Verb::password) {
        guess_ = command.text;
        ++awaited_;
        frontend_.queue_guess(*this);
    } else {
        refuse(Code::authentication_required, password_required);
    }
}

bool Client::judge_guess() {
    needs_password_ = !peer_.access->accepts(std::exchange(guess_, {}));
    if (needs_password_) {
        frontend_.guesses.add("Wrong password from " + peer_.name);
        refuse(Code::authentication_required, password_required);
    }
    refreshed();
    return !needs_password_;
}

void Client::enter() {
    if (logged_in_ || needs_password_ || leaving_ || !connection_.can_send())
        return;
    logged_in_ = frontend_.log_in(*this);
    if (logged_in_) {
        connection_.out += vaio::greeting;
        return;
    }
    const std::string why = fmt::format("Too many clients: the limit is {}", most_clients);
    frontend_.refusals.add(fmt::format("Refused {}. {}", peer_.name, why));
    refuse(Code::other, why);
    leaving_ = true;
}

// One turn: runs the commands that have come, and sends their replies in one write. It is a task,
// so that a read sees the edges and frames that woke the loop along with it.
void Client::serve() {
    if (dropped_)
        return table_.forget(*this) && receiver_.leave() && events_.discard()
                   ? frontend_.remove(*this)
                   : serve_.schedule();
    connection_.receive();
    if (!logged_in_)
        enter();
    serving_ = true;
    const bool more = execute_lines();
    serving_ = false;
    const bool goes_on = more && !connection_.is_congested(); // in the next slice
    if (!goes_on)
        connection_.send();
    if (queued_bytes_ != 0 || !connection_.out.empty())
        account();

    const bool is_ending = leaving_ || connection_.has_input_ended() || connection_.is_gone();
    if (is_ending)
        notice_leaving(more || awaited_ > 0);
    if (goes_on)
        return serve_.schedule();
    if (!is_ending)
        return connection_.rest(more);

    const bool stays_to_listen = listening_ && !connection_.is_gone();
    const bool finished = !more && awaited_ == 0 && connection_.out.empty() &&
                          (leaving_ || (connection_.is_exhausted() && !stays_to_listen));
    if (finished && !connection_.fault().empty())
        (logged_in_ ? frontend_.losses : frontend_.refusals)
            .add(fmt::format("Lost {}: {}", peer_.name, connection_.fault()));
    if (finished)
        drop();
    connection_.rest(more);
}

void Client::account() {
    if (dropped_)
        return;
    const size_t bytes = events_.bytes() + connection_.out.size();
    frontend_.queued_bytes += bytes - std::exchange(queued_bytes_, bytes);
    frontend_.limit_memory();
}

// A client that is gone lets go of its outputs at once. One that only sends no more has its
// commands run first.
void Client::notice_leaving(bool is_busy) {
    const bool has_finished = !is_busy && (leaving_ || connection_.is_exhausted());
    if ((has_finished || connection_.is_gone()) && !std::exchange(released_, true))
        table_.release(*this);
    if (peer_.is_tcp && has_written_ && !released_)
        connection_.probe();
    else if (peer_.is_tcp && !probe_.active())
        probe_.start(time_to_probe);
}

// True if it stopped with work left.
bool Client::execute_lines() {
    // The clock is read only after some work. A write may cause an event for each receiver.
    const Broadcast& broadcast = frontend_.broadcast;
    for (size_t work = 0; !leaving_ && !dropped_; work += walk_ ? 16 : 1 + broadcast.receivers()) {
        if (awaited_ > 0 && !(walk_ && walk_->step == Walk::refresh))
            break;
        if (connection_.is_congested() || !receiver_.catch_up())
            return true;
        if (dropped_) // Catching up can overflow its queue.
            break;
        if (work >= 16 && (broadcast.is_behind() || Task::is_slice_over()))
            return true;
        if (work >= 16)
            work = 0;
        if (walk_)
            walk_on();
        else if (reading_)
            answer(*std::exchange(reading_, std::nullopt));
        else if (listening_ && !events_.empty())
            append(events_.pop());
        else if (const auto line = connection_.take_line())
            execute(*line);
        else
            break;
    }
    return false;
}

void Client::refuse(Code code, std::string_view text) {
    vaio::append_error(connection_.out, code, text);
}

void Client::refreshed() {
    if (--awaited_ == 0 && !serving_)
        serve_.schedule();
}

void Client::written() {
    acknowledge();
    refreshed();
}

void Client::refused(Code code, std::string_view why) {
    refuse(code, why);
    refreshed();
}

void Client::queue(const Event& event) {
    if (dropped_)
        return;
    if (listening_ && events_.empty()) {
        // A burst must not overflow the queue of a client that keeps up.
        if (connection_.is_congested())
            connection_.send();
        if (!serving_)
            serve_.schedule();
        if (!connection_.is_congested())
            return append(event);
    }
    if (events_.size() == most_queued_events)
        return drop(fmt::format("it has not taken {} events", most_queued_events));
    const size_t bytes = events_.bytes();
    events_.push(event);
    if (events_.bytes() != bytes)
        account();
}

void Client::append(const Event& event) {
    if (clock_offset_ && abs(clock_offset() - *clock_offset_) > 1ms) {
        clock_offset_ = clock_offset();
        report_clocks(connection_.out, true);
    }
    if (event.kind != Event::plain)
        return report_notice(event, table_.find(event.channel), connection_.out);
    vaio::append_reading(connection_.out, {event.channel, event.value}, stamped_ ? ' ' : '\n');
    if (stamped_)
        fmt::format_to(std::back_inserter(connection_.out), "{}\n",
                       event.time.time_since_epoch() / 1ns);
}

} // namespace vaiod
