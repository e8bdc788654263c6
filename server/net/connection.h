#pragma once

#include <optional>
#include <string>

#include "hal/io/fd.h"
#include "hal/io/loop.h"
#include "server/net/handshaker.h"

namespace vaiod {

// A Connection is a client's socket. Lines come in and text goes out, with a bounded buffer each
// way.
class Connection : Pinned {
public:
    struct Line {
        enum { whole, too_long, cut_short } form;
        std::string_view
            text; // It has no line feed, and is valid until the owner returns to the loop.
    };

    // `ready` is called when there may be lines to take or room to send. The owner must then call
    // receive(), and wait() when it has done. With a `certificate` the connection speaks TLS.
    Connection(Fd socket, const Certificate& certificate, Handshaker& handshaker,
               std::function<void()> ready);
    ~Connection();
    // Gives up the socket. Destroy the connection next, and before the socket is closed.
    Fd hang_up();

    // False until the TLS handshake has ended.
    bool can_send() const { return tls_ ? tls_->can_send() : !step_; }
    // Says why the peer is gone. It is empty if the peer has simply left.
    std::string fault() const;

    // Reads what has come, if anything.
    void receive();
    std::optional<Line> take_line();
    // True if the peer sends no more, though some of its lines may be left to take.
    bool has_input_ended() const { return input_ended_ || shut_down_; }
    // True if the peer sends no more, and all its lines are taken.
    bool is_exhausted() const { return input_ended_ && taken_ == received_; }
    // True if the peer reads no more. What it sent before is still there to take.
    bool is_gone() const { return gone_; }

    // Finds out whether a TCP peer that sends no more still reads. If not, is_gone() follows.
    void probe();

    std::string out;
    // True if nothing more should be added to `out` until it has been sent.
    bool is_congested() const { return out.size() >= backlog; }
    // Sends as much of `out` as the socket takes.
    void send();
    // Waits for input, and for room if there is something to send. With `has_more`, it calls
    // `ready` as soon as there is room.
    void wait(bool has_more);

private:
    static constexpr size_t backlog = 16 << 10;

    void shake_hands();
    void lose(int error);
    void wake(unsigned events);

    Fd socket_;
    std::unique_ptr<Tls> tls_;
    Handshaker& handshaker_;
    std::shared_ptr<Handshaker::Step> step_; // While a handshake's step runs, this holds the TLS.
    std::function<void()> ready_;
    size_t taken_ = 0;
    size_t received_ = 0;
    bool is_readable_ = false;
    bool is_waiting_ = false; // It has called `ready`, and its owner has yet to call wait().
    bool skipping_ = false;   // It throws away the rest of a line that is too long.
    bool input_ended_ = false;
    bool shut_down_ = false; // The end of the input has come, behind bytes that are not read yet.
    bool gone_ = false;
    bool probed_ = false;
    bool silent_ = false;  // The peer has stopped answering.
    bool blocked_ = false; // The socket is full.
    Poll poll_{socket_.get(), [this](unsigned events) { wake(events); }};
    Timer drain_{[this] { wake(Poll::readable); }};
    char in_[4096];
};

} // namespace vaiod
