#pragma once

#include <deque>
#include <vector>

#include "hal/device/urgency.h"
#include "hal/io/error.h"
#include "hal/io/loop.h"
#include "proto/can/frame.h"

namespace vaiod {

// A CanSender keeps the frames of a CAN socket until they are confirmed.
//
// The kernel tries a frame until a node acknowledges it, even after its socket is closed, and gives
// no frame back. So frames wait here, and the kernel gets so few that each can still be followed by
// one that undoes it.
class CanSender : Pinned {
public:
    struct Item {
        can::Frame frame;
        // The tag names what the frame sets. A later frame with the same tag undoes this one.
        uint64_t tag = 0;
        Urgency urgency;
        // The frame is not handed to the kernel after this time.
        Time deadline = never;

        // Only a frame that switches off is urgent here, since only that may go out late.
        bool is_urgent() const { return urgency.is_switching_off(); }
    };

    class Owner {
    public:
        // The frame was confirmed, or there is an error. After an error, the frame may still have
        // gone out, or may go out later.
        virtual void can_sent(uint64_t tag, const Error& error) = 0;
        // The frame was dropped unsent, since its deadline had passed. No can_sent() follows.
        virtual void can_dropped(uint64_t /*tag*/) {}
        // Returns true if it is right for this frame to go out, however late.
        virtual bool can_wants(const Item& item) const = 0;

    protected:
        ~Owner() = default;
    };

    class Socket {
    public:
        // Hands a frame to the kernel. Returns false if that must be tried again.
        virtual bool transmit(const can::Frame& frame) = 0;
        // Returns true if the kernel's driver has taken every frame.
        virtual bool is_drained() const = 0;
        // Drops the kernel's frames and calls stop(), if the interface may be purged.
        virtual void purge(const Error& why) = 0;

    protected:
        ~Socket() = default;
    };

    static constexpr size_t longest_queue = 4096;
    // A frame may wait this long in the queue, and as long again in the kernel.
    static constexpr Duration longest_wait = 500ms;

    CanSender(Owner& owner, Socket& socket, std::string interface, uint64_t& sent, uint64_t& unsent)
        : owner_(owner), socket_(socket), interface_(std::move(interface)), sent_(sent),
          unsent_(unsent) {}

    // The socket has opened. If its driver echoes no frames, a frame counts as confirmed once the
    // driver has taken it. `was_up` says that the interface may still hold older frames.
    void start(bool echoes, bool was_up) {
        echoes_ = echoes;
        may_hold_foreign_frames_ = may_hold_foreign_frames_ && was_up;
    }
    // Fails all frames, because the socket is closed and the kernel drops them.
    void stop(const Error& why);
    // Confirms the frame that the kernel has echoed, and fails those that were ahead of it.
    void echoed(const can::Frame& frame);

    // Queues a frame, and calls can_sent() later. If it returns an error, the frame is never sent.
    Error send(const Item& item);
    // Takes back the chosen frames that are not yet in the kernel, without calling can_sent().
    // Returns true if there were any.
    bool cancel(const std::function<bool(const Item&)>& is_chosen);

    // Returns true if a frame was overdue, and none has been confirmed since.
    bool is_stalled() const { return stalled_; }
    // Returns true if the kernel holds a frame with this tag.
    bool holds(uint64_t tag) const { return last_in_kernel(tag) != nullptr; }
    std::vector<Item> in_kernel() const { return {in_kernel_.begin(), in_kernel_.end()}; }

private:
    struct Entry : Item {
        Time since;
        // True if can_sent() has already reported the frame as failed.
        bool overdue = false;
    };

    const Entry* last_in_kernel(uint64_t tag) const;
    bool may_leave(const Item& item) const;
    Time end_of_wait(const Entry& waiting) const;
    Error congestion() const;
    Error silence() const;
    void end_oldest(const Error& error);
    bool confirm_if_drained();
    void pass_to_kernel();
    void expire();
    void advance();

    Owner& owner_;
    Socket& socket_;
    std::string interface_;
    uint64_t& sent_;
    uint64_t& unsent_;

    // The most urgent of the waiting frames is first.
    std::deque<Entry> waiting_;
    // The oldest of the frames in the kernel is first.
    std::deque<Entry> in_kernel_;
    bool echoes_ = false;
    bool stalled_ = false;
    // True while frames of a process that has ended may be ahead of ours in the kernel.
    bool may_hold_foreign_frames_ = true;
    Time confirmed_at_;
    Duration pause_{};
    Task advance_{[this] { advance(); }};
    Timer timer_{[this] { expire(); }};
};

} // namespace vaiod
