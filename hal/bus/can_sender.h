#pragma once

#include <deque>
#include <vector>

#include "hal/device/urgency.h"
#include "hal/io/error.h"
#include "hal/io/loop.h"
#include "proto/can/frame.h"

namespace vaiod {

// The frames that a CAN socket has yet to see confirmed.
//
// The kernel tries a frame until a node acknowledges it, even after its socket is closed, and gives
// none back. So frames wait here, and the kernel gets so few that each can still be followed by one
// that undoes it.
class CanSender : Pinned {
public:
    struct Item {
        can::Frame frame;
        uint64_t tag = 0; // names what the frame sets: a later frame with the tag undoes it
        Urgency urgency;

        bool is_urgent() const { return urgency.is_urgent(); }
    };

    class Owner {
    public:
        // The frame was confirmed, or not in time. In that case it may have gone out, or may yet.
        virtual void can_sent(uint64_t tag, const Error& error) = 0;
        // Whether it is right for this frame to go out, however late.
        virtual bool can_wants(const Item& item) const = 0;

    protected:
        ~Owner() = default;
    };

    class Socket {
    public:
        virtual bool transmit(const can::Frame& frame) = 0; // false if it is to be tried again
        virtual bool is_drained() const = 0;                // the driver has taken every frame
        virtual void purge(const Error& why) = 0;           // calls stop(), unless it may not

    protected:
        ~Socket() = default;
    };

    static constexpr size_t longest_queue = 4096;
    static constexpr Duration longest_wait = 500ms; // here, and again in the kernel

    CanSender(Owner& user, Socket& socket, std::string interface, uint64_t& sent, uint64_t& unsent)
        : user_(user), socket_(socket), interface_(std::move(interface)), sent_(sent),
          unsent_(unsent) {}

    // Where the driver echoes no frames, one counts as confirmed when the driver has taken it.
    void start(bool echoes, bool was_up) {
        echoes_ = echoes;
        inherited_ = inherited_ && was_up;
    }
    // The socket is closed, and the kernel drops its frames. Fails them all.
    void stop(const Error& why);
    void echoed(const can::Frame& frame);

    // can_sent() follows later, unless there is an Error: the frame is then never sent.
    Error send(const Item& item);
    // Takes back the frames that have not left, with no can_sent(). True if there was one.
    bool cancel(const std::function<bool(const Item&)>& is_chosen);

    bool is_stalled() const { return stalled_; } // a frame was overdue, and none confirmed since
    bool holds(uint64_t tag) const { return last_in_kernel(tag) != nullptr; }
    std::vector<Item> in_kernel() const { return {kernel_.begin(), kernel_.end()}; }

private:
    struct Entry : Item {
        Time since;
        bool overdue = false; // its can_sent() is past
    };

    const Entry* last_in_kernel(uint64_t tag) const;
    bool may_leave(const Item& item) const;
    Time deadline(const Entry& waiting) const;
    Error congestion() const;
    Error silence() const;
    void end_oldest(const Error& error);
    bool confirm_if_drained();
    void feed();
    void expire();
    void advance();

    Owner& user_;
    Socket& socket_;
    std::string interface_;
    uint64_t& sent_;
    uint64_t& unsent_;

    std::deque<Entry> waiting_; // the most urgent first
    std::deque<Entry> kernel_;  // the oldest first
    bool echoes_ = false;
    bool stalled_ = false;
    bool inherited_ = true; // a process that has ended may have left frames ahead of ours
    Time confirmed_at_;
    Duration pause_{};
    Task advance_{[this] { advance(); }};
    Timer timer_{[this] { expire(); }};
};

} // namespace vaiod
