#include "server/vaio/commands.h"

#include <utility>

#include "proto/text.h"
#include "server/vaio/reports.h"

namespace vaiod {

using vaio::Code;
using vaio::Command;
using vaio::Verb;

Commands::~Commands() {
    while (!leave()) {
    }
}

bool Commands::execute(const Connection::Line& line) {
    const Command command =
        line.form == Connection::Line::whole ? vaio::parse_command(line.text) : Command{};
    if (line.form == Connection::Line::too_long)
        refuse(Code::invalid_command, "The line is longer than 1024 bytes");
    else if (line.form == Connection::Line::cut_short) // It may be the start of another value.
        refuse(Code::invalid_command, "The last line has no line feed, so it was not run");
    else if (feed_.is_listening && command.verb != Verb::stop)
        refuse(Code::not_accepted, "Listening; send S first");
    else if (!command.mistake.empty())
        refuse(Code::invalid_argument, command.mistake);
    else if (command.verb == Verb::exit)
        return false;
    else
        execute(command);
    return true;
}

void Commands::go_on() {
    walk_ ? walk_on() : answer(*std::exchange(reading_, std::nullopt));
}

void Commands::release() {
    if (std::exchange(hold_, Hold::released) != Hold::released)
        table_.release(*this);
}

void Commands::execute(const Command& command) {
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
        feed_.is_listening = true;
        return;
    case Verb::stop:
        if (!std::exchange(feed_.is_listening, false))
            return refuse(Code::not_accepted, "Not listening");
        return acknowledge();
    case Verb::password:
        return refuse(Code::not_accepted, "No password is needed now");
    case Verb::extension:
        return extension(command.text);
    case Verb::exit:
    case Verb::unknown:
        return refuse(Code::invalid_command, "Unknown command; use Q, I, O, A, R, L, S, C or X");
    }
}

void Commands::walk_on() {
    if (connection_.is_gone()) // Only the writes of a client that has gone still matter.
        return walk_.reset();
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

void Commands::visit(Walk::Step step, size_t number) {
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
        feed_.receiver.monitor(static_cast<Input&>(*channel));
    else if (step == Walk::remove)
        feed_.receiver.ignore(static_cast<Input&>(*channel));
    else if (const auto value = channel->value())
        vaio::append_reading(out, {channel->config().number, *value});
}

// This is the first half of I and A, which brings the values up to date.
void Commands::refresh(const Command& command) {
    if (!command.channel) {
        walk_ = {Walk::refresh, command.verb == Verb::add ? Walk::add : Walk::read};
    } else if (Channel* channel = find(command)) {
        awaited_ += channel->refresh(*this);
        reading_ = command;
    }
}

// This is the second half of I and A for one channel.
void Commands::answer(const Command& command) {
    Channel* channel = find(command);
    if (!channel)
        return;
    if (command.verb == Verb::add)
        feed_.receiver.monitor(static_cast<Input&>(*channel));
    else if (const auto value = channel->value())
        vaio::append_reading(connection_.out, {*command.channel, *value});
    else
        return refuse(Code::device_error, channel->fault());
    acknowledge();
}

void Commands::write(const Command& command, Time deadline) {
    if (access_.read_only)
        return refuse(Code::not_accepted, "This listener is read-only");
    const Channel* channel = table_.find(*command.channel);
    if (channel && channel->config().safe_on_disconnect) {
        if (hold_ == Hold::released && command.value != channel->config().safe)
            return refuse(Code::not_accepted, "The client has left");
        hold_ = std::max(hold_, Hold::outputs);
    }
    ++awaited_;
    table_.write(*command.channel, command.value, *this, deadline);
}

void Commands::ignore(const Command& command) {
    if (!command.channel) {
        walk_ = {Walk::remove};
    } else if (Channel* channel = find(command)) {
        feed_.receiver.ignore(static_cast<Input&>(*channel));
        acknowledge();
    }
}

void Commands::write_guarded(std::string_view arguments) {
    const auto number = parse_number<uint32_t>(take_until(arguments, ' '));
    const auto value = parse_number<uint32_t>(take_until(arguments, ' '));
    const auto id = parse_number<uint64_t>(take_until(arguments, ' '));
    const auto deadline = arguments.empty() ? INT64_MAX : parse_number<int64_t>(arguments);
    if (!number || !value || !id || !deadline)
        return refuse(Code::invalid_argument, "Use +write CHANNEL VALUE ID [DEADLINE]");
    const Channel* channel = table_.find(*number);
    if (!channel || channel->config().id() != *id)
        return refuse(
            Code::not_accepted,
            fmt::format("A reload has changed channel {}, so it was not written", *number));
    const Time limit = value == channel->config().safe ? never : Time(*deadline * 1ns);
    if (now() > limit)
        return refuse(Code::not_accepted, too_late().text);
    write({.verb = Verb::output, .channel = number, .value = *value}, limit);
}

void Commands::extension(std::string_view arguments) {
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
    text == "notices" ? feed_.take_notices() : feed_.take_stamps();
    report_clocks(connection_.out);
    acknowledge();
}

Channel* Commands::find(const Command& command) {
    Channel* channel = table_.find(*command.channel);
    if (channel && (command.verb == Verb::input || channel->is_input()))
        return channel;
    refuse(Code::invalid_argument, fmt::format("Channel {} {}", *command.channel,
                                               channel ? "is an output" : "does not exist"));
    return nullptr;
}

void Commands::refuse(Code code, std::string_view text) {
    vaio::append_error(connection_.out, code, text);
}

void Commands::refreshed() {
    if (--awaited_ == 0)
        resume_();
}

void Commands::written() {
    acknowledge();
    refreshed();
}

void Commands::refused(Code code, std::string_view why) {
    refuse(code, why);
    refreshed();
}

} // namespace vaiod
