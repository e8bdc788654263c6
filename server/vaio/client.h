#pragma once

#include "proto/vaio.h"
#include "server/net/connection.h"
#include "server/net/listener.h"
#include "server/table/event_queue.h"
#include "server/vaio/broadcast.h"

namespace vaiod {

class Frontend;

// One VAIO conversation. Commands run strictly one after the other.
class Client final : Requester, Pinned {
public:
    // It starts in the login queue.
    Client(Frontend& frontend, Table& table, Fd socket, Peer peer);
    ~Client();

    const Peer& peer() const { return peer_; }
    Fd hang_up() { return connection_.hang_up(); }

    // For the login queue.
    void enter();                       // logs it in, if it has nothing left to prove
    bool judge_guess();                 // true if the password was right
    void dismiss(std::string_view why); // destroys this

    size_t queued_bytes() const { return queued_bytes_; }
    // Its queues count no more, and it is closed soon. A reason goes to the log.
    void drop(std::string_view why = "");

private:
    // A command that goes through the whole table, a few channels at a time.
    struct Walk {
        enum Step : uint8_t { query, describe, status, refresh, read, add, remove } step;
        Step then = read; // after `refresh`
        size_t next = 0;
    };

    void serve();
    bool execute_lines();
    void walk_on();
    void visit(Walk::Step step, size_t number);
    void account();
    void notice_leaving(bool is_busy);
    void execute(const Connection::Line& line);
    void execute(const vaio::Command& command);
    void authenticate(const Connection::Line& line);
    void refresh(const vaio::Command& command);
    void answer(const vaio::Command& command);
    void write(const vaio::Command& command);
    void ignore(const vaio::Command& command);
    void write_guarded(std::string_view arguments);
    void extension(std::string_view arguments);

    // The channel that I, A or R names. If there is none that fits, it replies and returns null.
    Channel* find(const vaio::Command& command);
    void acknowledge() { connection_.out += '\n'; }
    [[gnu::cold]] void refuse(vaio::Code code, std::string_view text);

    void refreshed() override;
    void written() override;
    void refused(vaio::Code code, std::string_view why) override;
    void queue(const Event& event);
    void append(const Event& event);

    Frontend& frontend_;
    Table& table_;
    Peer peer_;
    std::string guess_; // the password that waits for its turn
    Broadcast::Receiver receiver_;
    EventQueue events_;
    size_t awaited_ = 0;                   // answers from the table, for the current command
    std::optional<vaio::Command> reading_; // the I or A that waits for them
    std::optional<Walk> walk_;
    size_t queued_bytes_ = 0;              // as the frontend knows it
    std::optional<Duration> clock_offset_; // as last told, if it takes notices
    bool needs_password_;
    bool logged_in_ = false;
    bool serving_ = false;
    bool listening_ = false;
    bool leaving_ = false;  // it said X
    bool released_ = false; // the table knows that it will write no more
    bool stamped_ = false;
    bool dropped_ = false;
    bool has_written_ = false; // an output that goes safe when it leaves
    Timer probe_{[this] { connection_.probe(); }};
    Task serve_{[this] { serve(); }, Task::Pace::sliced};
    Connection connection_;
};

} // namespace vaiod
