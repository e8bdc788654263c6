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
// A turn ends after so many commands or channels, so that a flood holds others up only briefly.
constexpr size_t effort_of_turn = 4 * most_channels;
constexpr size_t effort_of_command = effort_of_turn / 256;

Client::Client(Frontend& frontend, Table& table, Fd socket, Peer peer)
    : frontend_(frontend), table_(table), peer_(std::move(peer)),
      needs_password_(!peer_.access->password.empty()),
      connection_(std::move(socket), peer_.access->certificate, [this] { serve_.schedule(); }) {
    if (needs_password_)
        refuse(Code::authentication_required, password_required);
    serve_.schedule();
}

Client::~Client() {
    table_.forget(*this);
}

void Client::drop(std::string_view why) {
    frontend_.losses.add(fmt::format("Closed the connection of {}: {}", peer_.name, why));
    dropped_ = true;
    events_ = {};
    std::string().swap(connection_.out);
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

// One turn: runs the commands that have come, and sends their replies in one write. It is a task, so
// that a read sees the edges and frames that woke the loop along with it.
void Client::serve() {
    if (!logged_in_ && !needs_password_ && !leaving_ && connection_.can_send())
        enter();
    serving_ = true;
    const bool more = execute_lines();
    serving_ = false;
    connection_.send();
    if (connection_.is_congested())
        frontend_.limit_memory();

    if (leaving_ || connection_.has_input_ended() || connection_.is_gone())
        notice_leaving(more || awaited_ > 0);

    const bool stays_to_listen = listening_ && !connection_.is_gone();
    const bool finished = !more && awaited_ == 0 && connection_.out.empty() &&
                          (leaving_ || (connection_.is_exhausted() && !stays_to_listen));
    if (finished && !connection_.fault().empty())
        (logged_in_ ? frontend_.losses : frontend_.refusals)
            .add(fmt::format("Lost {}: {}", peer_.name, connection_.fault()));
    if (finished || dropped_)
        return frontend_.remove(*this);
    connection_.rest(more);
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
    effort_ = 0;
    while (awaited_ == 0 && !leaving_ && !dropped_) {
        if (connection_.is_congested() || effort_ > effort_of_turn)
            return true;
        if (reading_)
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

void Client::execute(const Connection::Line& line) {
    effort_ += effort_of_command;
    if (!logged_in_)
        return authenticate(line);
    if (line.form == Connection::Line::too_long)
        return refuse(Code::invalid_command, "The line is longer than 1024 bytes");
    // It may be the start of another value than was meant.
    if (line.form == Connection::Line::cut_short)
        return refuse(Code::invalid_command, "The last line has no line feed, so it was not run");

    const Command command = vaio::parse_command(line.text);
    if (listening_ && command.verb != Verb::stop)
        return refuse(Code::not_accepted, "Listening; send S first");
    if (!command.mistake.empty())
        return refuse(Code::invalid_argument, command.mistake);
    execute(command);
}

void Client::execute(const Command& command) {
    switch (command.verb) {
    case Verb::output:
        return write(command);
    case Verb::input:
    case Verb::add:
        return refresh(command);
    case Verb::remove:
        return ignore(command);
    case Verb::query:
        return query();
    case Verb::listen:
        listening_ = true;
        return;
    case Verb::stop:
        if (!std::exchange(listening_, false))
            return refuse(Code::not_accepted, "Not listening");
        return acknowledge();
    case Verb::exit:
        leaving_ = true;
        return;
    case Verb::password:
        return refuse(Code::not_accepted, "No password is needed now");
    case Verb::extension:
        return extension(command.text);
    case Verb::unknown:
        return refuse(Code::invalid_command, "Unknown command; use Q, I, O, A, R, L, S, C or X");
    }
}

void Client::query() {
    for (size_t number = 0; number < table_.size(); ++number) {
        const Channel* channel = table_.find(number);
        fmt::format_to(std::back_inserter(connection_.out), "{} {}\n",
                       !channel || channel->is_input() ? 'I' : 'O', channel ? channel->max() : 1);
    }
    acknowledge();
}

// The first half of I and A.
void Client::refresh(const Command& command) {
    if (!command.channel) {
        effort_ += table_.size();
        for (Input* input : table_.inputs())
            awaited_ += input->refresh(*this);
    } else if (Channel* channel = find(command)) {
        awaited_ += channel->refresh(*this);
    } else {
        return;
    }
    reading_ = command;
}

// The second half.
void Client::answer(const Command& command) {
    const auto serve = [&](Channel& channel) {
        if (command.verb == Verb::add)
            static_cast<Input&>(channel).monitor(*this);
        else if (const auto value = channel.value())
            vaio::append_reading(connection_.out, {channel.config().number, *value});
    };
    if (!command.channel) {
        for (Input* input : table_.inputs())
            serve(*input);
        return acknowledge();
    }
    Channel* channel = find(command);
    if (!channel)
        return;
    if (command.verb == Verb::input && !channel->value())
        return refuse(Code::device_error, channel->fault());
    serve(*channel);
    acknowledge();
}

void Client::write(const Command& command) {
    if (peer_.access->read_only)
        return refuse(Code::not_accepted, "This listener is read-only");
    const Channel* channel = table_.find(*command.channel);
    if (channel && channel->config().safe_on_disconnect) {
        if (released_ && command.value != channel->config().safe)
            return refuse(Code::not_accepted, "The client has left");
        has_written_ = true;
    }
    ++awaited_;
    table_.write(*command.channel, command.value, *this);
}

void Client::ignore(const Command& command) {
    if (!command.channel) {
        effort_ += table_.size();
        for (Input* input : table_.inputs())
            input->ignore(*this);
    } else if (Channel* channel = find(command)) {
        static_cast<Input*>(channel)->ignore(*this);
    } else {
        return;
    }
    acknowledge();
}

void Client::extension(std::string_view text) {
    if (text == "channels")
        report_channels(table_, connection_.out);
    else if (text == "status")
        report_status(table_, connection_.out);
    else if (text == "stamps")
        report_clocks(connection_.out);
    else
        return refuse(Code::invalid_command, "Unknown command; use +channels, +status or +stamps");
    stamped_ = stamped_ || text == "stamps";
    acknowledge();
}

Channel* Client::find(const Command& command) {
    Channel* channel = table_.find(*command.channel);
    if (channel && (command.verb == Verb::input || channel->is_input()))
        return channel;
    refuse(Code::invalid_argument, fmt::format("Channel {} {}", *command.channel,
                                               channel ? "is an output" : "does not exist"));
    return nullptr;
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

void Client::changed(const Event& event) {
    if (dropped_)
        return;
    if (listening_ && events_.empty()) {
        // A burst must not overflow the queue of a client that keeps up.
        if (connection_.is_congested())
            connection_.send();
        serve_.schedule();
        if (!connection_.is_congested())
            return append(event);
    }
    if (events_.size() == most_queued_events)
        return drop(fmt::format("it has not taken {} events", most_queued_events));
    const bool grows = events_.full();
    if (grows)
        events_.grow();
    events_.push(event);
    if (grows)
        frontend_.limit_memory();
}

void Client::append(const Event& event) {
    vaio::append_reading(connection_.out, {event.channel, event.value}, stamped_ ? ' ' : '\n');
    if (stamped_)
        fmt::format_to(std::back_inserter(connection_.out), "{}\n",
                       event.time.time_since_epoch() / 1ns);
}

} // namespace vaiod
