#include "server/vaio/client.h"

#include <utility>

#include "proto/text.h"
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
    if (clock_offset_)
        table_.remove_observer(*this);
    frontend_.queued_bytes -= queued_bytes_;
}

void Client::drop(std::string_view why) {
    if (!why.empty())
        frontend_.losses.add(fmt::format("Closed the connection of {}: {}", peer_.name, why));
    dropped_ = true;
    events_ = {};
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
        return table_.forget(*this) ? frontend_.remove(*this) : serve_.schedule();
    connection_.receive();
    if (!logged_in_ && !needs_password_ && !leaving_ && connection_.can_send())
        enter();
    serving_ = true;
    const bool more = execute_lines();
    serving_ = false;
    const bool goes_on = more && !connection_.is_congested(); // in the next slice
    if (!goes_on)
        connection_.send();
    if (queued_bytes_ != 0 || !connection_.out.empty())
        account();

    if (leaving_ || connection_.has_input_ended() || connection_.is_gone())
        notice_leaving(more || awaited_ > 0);
    if (goes_on)
        return serve_.schedule();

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
    for (unsigned steps = 1; !leaving_ && !dropped_; ++steps) {
        if (awaited_ > 0 && !(walk_ && walk_->step == Walk::refresh))
            break;
        if (connection_.is_congested() || (steps % (walk_ ? 2 : 16) == 0 && Task::is_slice_over()))
            return true;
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

void Client::execute(const Connection::Line& line) {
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
        walk_ = {Walk::query};
        return;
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

void Client::walk_on() {
    const Walk::Step step = walk_->step;
    const size_t size = step == Walk::status ? table_.devices().size() : table_.size();
    const size_t stride = step == Walk::status ? 1 : step == Walk::describe ? 2 : 32;
    for (const size_t end = std::min(size, walk_->next + stride); walk_->next < end;)
        visit(step, walk_->next++);
    if (walk_->next < size)
        return;
    if (step == Walk::refresh) {
        walk_ = {walk_->then};
    } else {
        walk_.reset();
        acknowledge();
    }
}

void Client::visit(Walk::Step step, size_t number) {
    std::string& out = connection_.out;
    if (step == Walk::status)
        return report_device(table_.devices()[number], out);
    Channel* channel = table_.find(number);
    if (step == Walk::query)
        fmt::format_to(std::back_inserter(out), "{} {}\n",
                       !channel || channel->is_input() ? 'I' : 'O', channel ? channel->max() : 1);
    else if (channel && step == Walk::describe)
        report_channel(*channel, out);
    else if (!channel || !channel->is_input())
        return;
    else if (step == Walk::refresh)
        awaited_ += channel->refresh(*this);
    else if (step == Walk::add)
        static_cast<Input*>(channel)->monitor(*this);
    else if (step == Walk::remove)
        static_cast<Input*>(channel)->ignore(*this);
    else if (const auto value = channel->value())
        vaio::append_reading(out, {channel->config().number, *value});
}

// The first half of I and A.
void Client::refresh(const Command& command) {
    if (!command.channel) {
        walk_ = {Walk::refresh, command.verb == Verb::add ? Walk::add : Walk::read};
    } else if (Channel* channel = find(command)) {
        awaited_ += channel->refresh(*this);
        reading_ = command;
    }
}

// The second half, for one channel.
void Client::answer(const Command& command) {
    Channel* channel = find(command);
    if (!channel)
        return;
    if (command.verb == Verb::add)
        static_cast<Input*>(channel)->monitor(*this);
    else if (const auto value = channel->value())
        vaio::append_reading(connection_.out, {*command.channel, *value});
    else
        return refuse(Code::device_error, channel->fault());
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
        walk_ = {Walk::remove};
    } else if (Channel* channel = find(command)) {
        static_cast<Input*>(channel)->ignore(*this);
        acknowledge();
    }
}

void Client::write_guarded(std::string_view arguments) {
    const auto number = parse_number<uint32_t>(take_until(arguments, ' '));
    const auto value = parse_number<uint32_t>(take_until(arguments, ' '));
    const auto id = parse_number<uint64_t>(take_until(arguments, ' '));
    const auto deadline = arguments.empty() ? INT64_MAX : parse_number<int64_t>(arguments);
    if (!number || !value || !id || !deadline)
        return refuse(Code::invalid_argument, "Use +write CHANNEL VALUE ID [DEADLINE]");
    const Channel* channel = table_.find(*number);
    if (!channel || channel->config().id != *id)
        return refuse(
            Code::not_accepted,
            fmt::format("A reload has changed channel {}, so it was not written", *number));
    if (now().time_since_epoch() / 1ns > *deadline && value != channel->config().safe)
        return refuse(Code::not_accepted, "The write came too late, so it was not carried out");
    write({.verb = Verb::output, .channel = number, .value = *value});
}

void Client::extension(std::string_view arguments) {
    const std::string_view text = take_until(arguments, ' ');
    if (text == "write")
        return write_guarded(arguments);
    if (!arguments.empty())
        return refuse(Code::invalid_command, "This command takes no argument");
    if (text == "channels" || text == "status") {
        walk_ = {text == "status" ? Walk::status : Walk::describe};
        return;
    }
    if (!(text == "stamps" || text == "notices"))
        return refuse(Code::invalid_command,
                      "Unknown command; use +channels, +status, +stamps, +notices or +write");
    if (text == "notices" && !std::exchange(clock_offset_, clock_offset()))
        table_.add_observer(*this);
    stamped_ = true;
    report_clocks(connection_.out);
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
        account();
}

void Client::observed(const Channel& channel, Time when) {
    const uint32_t number = channel.config().number;
    const std::optional<uint32_t> value = channel.value();
    if (!channel.is_input() || monitored.contains(number))
        changed({static_cast<uint16_t>(number), value ? Event::new_value : Event::fault,
                 value.value_or(0), when});
}

void Client::reloaded() {
    changed({.kind = Event::reload, .time = now()});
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
