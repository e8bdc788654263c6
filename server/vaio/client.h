#pragma once

#include "server/net/listener.h"
#include "server/vaio/commands.h"

namespace vaiod {

class Frontend;

// A Client is the life of one connection, from its login to its end. It gives the client's commands
// and events their turns.
class Client final : Feed::Owner, Pinned {
public:
    // It starts in the login queue.
    Client(Frontend& frontend, Table& table, Fd socket, Peer peer);
    ~Client();

    const Peer& peer() const { return peer_; }
    Fd hang_up() { return connection_.hang_up(); }

    // Logs it in, if it has nothing left to prove.
    void enter();
    // Checks the password that it has sent, and returns true if that is right.
    bool judge_guess();
    // Sends it away with this reason, and destroys it.
    void dismiss(std::string_view why);

    size_t queued_bytes() const { return queued_bytes_; }
    // Its queues count no more, and it is closed soon. A reason goes to the log.
    void drop(std::string_view why = "");

private:
    //   locked <──> guessing ──> entering ──> talking ──> leaving
    //      │                        │
    //      └────> turned_away <─────┘         Every state can end in `dropped`.
    enum class State : uint8_t {
        locked,      // It must give the password.
        guessing,    // Its password waits to be judged.
        entering,    // It has nothing to prove, but its TLS handshake may be under way.
        talking,     // It is logged in.
        leaving,     // It has said X, and gets its last replies.
        turned_away, // It leaves without having been logged in.
        dropped,
    };

    bool is_leaving() const { return state_ == State::leaving || state_ == State::turned_away; }
    bool is_waiting() const { return state_ == State::guessing || commands_.is_waiting(); }
    void wake();
    void serve();
    bool execute_lines();
    void authenticate(const Connection::Line& line);
    void wind_up(bool has_more);
    void account();
    void refuse(vaio::Code code, std::string_view text);

    void feed_has_output() override { wake(); }
    void feed_has_grown() override { account(); }
    void feed_has_overflowed() override;

    Frontend& frontend_;
    Table& table_;
    Peer peer_;
    State state_;
    bool is_serving_ = false; // Its turn is under way, so it need not be woken.
    std::string guess_;
    size_t queued_bytes_ = 0; // The frontend's total holds this much for it.
    Timer probe_{[this] { connection_.probe(); }};
    Task serve_{[this] { serve(); }, Task::Pace::sliced};
    Connection connection_;
    Feed feed_;
    Commands commands_;
};

} // namespace vaiod
