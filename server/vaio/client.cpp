#include "server/vaio/client.h"

#include <utility>

#include "server/config/limits.h"
#include "server/vaio/frontend.h"

namespace vaiod {

using vaio::Code;
using vaio::Command;
using vaio::Verb;

constexpr std::string_view password_required = "Authentication required";

Client::Client(Frontend& frontend, Table& table, Fd socket, Peer peer)
    : frontend_(frontend), table_(table), peer_(std::move(peer)),
      state_(peer_.access->password.empty() ? State::entering : State::locked),
      connection_(std::move(socket), peer_.access->certificate, frontend.handshaker,
                  [this] { serve_.schedule(); }),
      feed_(*this, frontend.broadcast, table, connection_),
      commands_(table, *peer_.access, connection_, feed_, [this] { wake(); }) {
    if (state_ == State::locked)
        refuse(Code::authentication_required, password_required);
    serve_.schedule();
}

Client::~Client() {
    feed_.close();
    frontend_.queued_bytes -= queued_bytes_;
}

void Client::drop(std::string_view why) {
    if (!why.empty())
        frontend_.losses.add(fmt::format("Closed the connection of {}: {}", peer_.name, why));
    state_ = State::dropped;
    feed_.close();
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
        state_ = State::turned_away;
    } else if (command.verb == Verb::password) {
        guess_ = command.text;
        state_ = State::guessing;
        frontend_.queue_guess(*this);
    } else {
        refuse(Code::authentication_required, password_required);
    }
}

bool Client::judge_guess() {
    const bool is_right = peer_.access->accepts(std::exchange(guess_, {}));
    if (!is_right) {
        frontend_.guesses.add("Wrong password from " + peer_.name);
        refuse(Code::authentication_required, password_required);
    }
    if (state_ == State::guessing)
        state_ = is_right ? State::entering : State::locked;
    wake();
    return is_right;
}

void Client::enter() {
    if (state_ != State::entering || !connection_.can_send())
        return;
    state_ = frontend_.log_in(*this) ? State::talking : State::turned_away;
    if (state_ == State::talking) {
        connection_.out += vaio::greeting;
        return;
    }
    const std::string why = fmt::format("Too many clients: the limit is {}", most_clients);
    frontend_.refusals.add(fmt::format("Refused {}. {}", peer_.name, why));
    refuse(Code::other, why);
}

void Client::wake() {
    if (!is_serving_)
        serve_.schedule();
}

// In one turn, this runs the commands that have come, and sends their replies in one write. It is a
// task, so that a read sees the edges and frames that woke the loop along with it.
void Client::serve() {
    if (state_ == State::dropped)
        return commands_.leave() && feed_.discard() ? frontend_.remove(*this) : serve_.schedule();
    connection_.receive();
    if (state_ == State::entering)
        enter();
    is_serving_ = true;
    const bool has_more = execute_lines();
    is_serving_ = false;
    const bool needs_next_slice = has_more && !connection_.is_congested();
    if (!needs_next_slice)
        connection_.send();
    if (queued_bytes_ != 0 || !connection_.out.empty())
        account();
    if (is_leaving() || connection_.has_input_ended() || connection_.is_gone())
        wind_up(has_more);
    needs_next_slice ? serve_.schedule() : connection_.wait(has_more);
}

// This returns true if it has stopped with work left.
bool Client::execute_lines() {
    const Broadcast& broadcast = frontend_.broadcast;
    // The clock is read only after some work. A write may cause an event for each receiver.
    const size_t work_of_a_line = 1 + broadcast.receivers();
    for (size_t work = 0; state_ < State::leaving && !is_waiting();) {
        table_.settle();
        if (connection_.is_congested() || !feed_.receiver.catch_up())
            return true;
        if (state_ == State::dropped) // Catching up can overflow its queue.
            break;
        if (work >= 16 && (broadcast.is_behind() || Task::is_slice_over()))
            return true;
        work = (work >= 16 ? 0 : work) + work_of_a_line;
        if (commands_.is_unfinished()) {
            commands_.go_on();
            work += commands_.is_unfinished() ? 16 : 0;
            continue;
        }
        if (feed_.write_next())
            continue;
        const std::optional<Connection::Line> line = connection_.take_line();
        if (!line)
            break;
        if (state_ != State::talking)
            authenticate(*line);
        else if (!commands_.execute(*line))
            state_ = State::leaving;
    }
    return false;
}

// A client that is gone lets go of its outputs at once. One that only sends no more has its
// commands run first, and may go on listening.
void Client::wind_up(bool has_more) {
    const bool has_said_all =
        !has_more && !is_waiting() && (is_leaving() || connection_.is_exhausted());
    if (has_said_all || connection_.is_gone())
        commands_.release();
    if (peer_.is_tcp && commands_.holds_outputs())
        connection_.probe();
    else if (peer_.is_tcp && !probe_.active())
        probe_.start(time_to_probe);

    const bool stays_to_listen = feed_.is_listening && !connection_.is_gone();
    if (!has_said_all || stays_to_listen || !connection_.out.empty())
        return;
    const bool was_logged_in = state_ == State::talking || state_ == State::leaving;
    if (const std::string fault = connection_.fault(); !fault.empty())
        (was_logged_in ? frontend_.losses : frontend_.refusals)
            .add(fmt::format("Lost {}: {}", peer_.name, fault));
    drop();
}

void Client::account() {
    if (state_ == State::dropped)
        return;
    const size_t bytes = feed_.bytes() + connection_.out.size();
    frontend_.queued_bytes += bytes - std::exchange(queued_bytes_, bytes);
    frontend_.limit_memory();
}

void Client::refuse(Code code, std::string_view text) {
    vaio::append_error(connection_.out, code, text);
}

void Client::feed_has_overflowed() {
    drop(fmt::format("it has not taken {} events", most_queued_events));
}

} // namespace vaiod
