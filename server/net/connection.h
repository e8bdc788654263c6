#pragma once

#include <optional>
#include <string>

#include "hal/io/fd.h"
#include "hal/io/loop.h"
#include "server/net/handshaker.h"

namespace vaiod {

// A client's socket: lines in, text out, and a bounded buffer each way.
class Connection : Pinned {
public:
    struct Line {
        enum { whole, too_long, cut_short } form;
        std::string_view text; // without the LF; valid until the owner returns to the loop
    };

    // `ready` is called when there may be lines to take or room to send; receive() and rest()
    // must follow. With a `certificate` it speaks TLS.
    Connection(Fd socket, const Certificate& certificate, Handshaker& handshaker,
               std::function<void()> ready);
    ~Connection();
    // Gives up the socket. Destroy this next, and before the socket is closed.
    Fd hang_up();

    bool can_send() const {
        return tls_ ? tls_->can_send() : !step_;
    }                          // not before the TLS handshake
    std::string fault() const; // why it is gone; empty if the peer just left

    void receive(); // what has come, if anything
    std::optional<Line> take_line();
    bool has_input_ended() const { return input_ended_ || shut_down_; } // lines may be left
    // The peer sends no more, and all its lines are taken.
    bool is_exhausted() const { return input_ended_ && taken_ == received_; }
    // The peer reads no more. What it sent before is still there to take.
    bool is_gone() const { return gone_; }

    // Finds out whether a TCP peer that sends no more still reads; if not, is_gone() follows.
    void probe();

    std::string out;
    // Nothing more should be added to `out` until it has been sent.
    bool is_congested() const { return out.size() >= backlog; }
    void send(); // as much as the socket takes
    // Says what to wait for. With `again`, `ready` is called once others have had their turn.
    void rest(bool again);

private:
    static constexpr size_t backlog = 16 << 10;

    void shake_hands();
    void lose(int error);
    void wake(unsigned events);

    Fd socket_;
    std::unique_ptr<Tls> tls_;
    Handshaker& handshaker_;
    std::shared_ptr<Handshaker::Step> step_; // it has tls_ meanwhile
    std::function<void()> ready_;
    size_t taken_ = 0;
    size_t received_ = 0;
    bool is_readable_ = false;
    bool is_waiting_ = false; // for its owner, since `ready`
    bool skipping_ = false;   // the rest of a line that is too long
    bool input_ended_ = false;
    bool shut_down_ = false; // the end of the input has come, behind bytes that are not read yet
    bool gone_ = false;
    bool probed_ = false;
    bool silent_ = false;  // the peer stopped answering
    bool blocked_ = false; // the socket is full
    Poll poll_{socket_.get(), [this](unsigned events) { wake(events); }};
    Timer drain_{[this] { wake(Poll::readable); }};
    char in_[4096];
};

} // namespace vaiod
