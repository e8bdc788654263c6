#pragma once

#include <atomic>
#include <vector>

#include "hal/device/node.h"

// Master and Slave are the blocking half of a driver whose hardware speaks only when asked. A Bus
// calls them on its worker, one call at a time. They may read a point's fixed fields and the
// driver's own, but they report only through the Batch.

namespace vaiod {

// A Batch holds the points that one call to a slave is about, and what the call found.
struct Batch {
    struct Item {
        std::shared_ptr<Point> point;
        std::optional<Raw> value;
        // An error here faults this point alone.
        Error error;
        std::optional<Scale> scale;
        // Slave::set_up() says here why it could not read a point that is otherwise usable.
        std::string why_no_value;
        // True tells Slave::set_up() that the point is in service, and needs no value.
        bool is_ready = false;
        // This runs from just before the request for `value` left until its reply came. If the
        // slave leaves it empty, the times of the whole call are used.
        std::optional<Interval> read_during;

        template <class T>
        T& as() const {
            return static_cast<T&>(*point);
        }
    };

    std::vector<Item> items;
    // True tells set_up() that the slave is new or was away, so nothing that is known of it holds.
    bool anew = false;
    // True tells set_up() that a channel shows whether the slave answers.
    bool has_online_point = false;
    // True tells poll() that the items guard the machine, so it must ask for nothing else that can
    // wait. Such a poll may come between the calls of another poll, or of a working slave's set-up.
    bool is_guarding = false;
    // True tells poll() that it goes on from a call that was cut short.
    bool is_resumed = false;
    // A set_up() or poll() that has more to do sets this, and is called again soon. Together with a
    // `silent` error, it says that the silence is not to be held against the slave.
    bool again = false;
    // A set_up() that ends in silence sets this if the slave may be one that answers only writes.
    // Clients may then write to it.
    bool may_take_writes = false;

    // The bus adds `counts` to the counters of the slave's Node, and copies `details` to its
    // details.
    std::vector<std::pair<std::string_view, uint64_t>> counts;
    std::vector<std::pair<std::string_view, std::string>> details;
};

// A Slave is one unit on a bus. Each call should cost one timeout at most.
//
// The Trouble of a call's Error decides what follows. After `silent`, the call is tried again
// before the slave counts as down. After `restarted`, the slave is set up anew. After `link_lost`,
// the master is closed and reopened. A write that is `refused` fails alone, but a refused set-up or
// poll takes the slave down.
//
// A call that makes several requests checks Master::interruption() before each, and returns that
// error. The call is then repeated and should go on where it was. A repeated poll lacks the items
// that it has served.
class Slave {
public:
    virtual ~Slave() = default;

    // Prepares the slave. The items are all of its points. An output's item has the value that the
    // output should hold, if there is one, and write() follows for it. An item with no value may be
    // given what the point was found to hold. If a set-up takes several calls, each has fresh
    // items, and only the last call's results count.
    //
    // A working slave is also set up when its points have changed, or when one of them was refused
    // before. Its other points must not notice that.
    virtual Error set_up(Batch& batch) = 0;
    // Gives each item, which is an input that is due, a value or an error. With no items, it only
    // checks that the slave is still there. It may add items for other inputs that it has read.
    virtual Error poll(Batch& batch) = 0;
    // Writes the value of each item. There is one, unless sharing_with() has named more. It checks
    // Master::withdrawal() just before the bytes leave.
    virtual Error write(Batch& batch) = 0;
    // Returns those of the candidates that one request can write together with `point`. This is
    // called on the loop.
    virtual Points sharing_with(const Point& /*point*/, const Points& /*candidates*/) const {
        return {};
    }
    // Returns true if an urgent write may go ahead of the slave's set-up. This is called on the
    // loop.
    virtual bool can_write_at_once() const { return false; }
};

// A Master is the port or connection that a bus's slaves share. Its destructor runs on the worker.
// A Slave's destructor may run on any thread, so it must not use the Master.
class Master {
public:
    virtual ~Master() = default;

    virtual Error open() { return {}; }
    virtual void close() {}
    // Finds a lost link without asking a slave.
    virtual Error check() { return {}; }

    // Returns an error if the call must end before its next request, so that the bus can choose
    // again. Only urgent_interruption() can end a call before its first request.
    Error interruption() const {
        return requests > 0 && (must_give_way || now() >= give_way_at) ? interrupted()
                                                                       : urgent_interruption();
    }
    // This is interruption() for a request that belongs with the one before it.
    Error urgent_interruption() const { return is_interrupted ? interrupted() : withdrawal(); }
    // Returns an error if the write under way was recalled or is past its deadline.
    Error withdrawal() const {
        return is_recalled || now() > write_deadline ? interrupted() : Error{};
    }

    // True if something waits to be switched off.
    std::atomic<bool> is_interrupted = false;
    // True if any other work waits.
    std::atomic<bool> must_give_way = false;
    // From this time on, the call gives way even if no other work waits.
    Time give_way_at = never;
    std::atomic<bool> is_recalled = false;
    Time write_deadline = never;
    // The driver counts the requests of the call under way here.
    unsigned requests = 0;
    // True if the call under way is urgent.
    bool is_urgent = false;
    // A set-up that can take seconds counts the answers of each call here, so that a stop waits for
    // it.
    std::atomic<unsigned> answers = 0;

private:
    static Error interrupted() { return {"Interrupted", EINTR, Trouble::interrupted}; }
};

// A BareLink stands in for a slave where no channel names one, so that a lost link is still
// noticed.
class BareLink final : public Slave {
public:
    explicit BareLink(Master& master) : master_(master) {}

    Error set_up(Batch& /*batch*/) override { return master_.check(); }
    Error poll(Batch& /*batch*/) override { return master_.check(); }
    Error write(Batch& /*batch*/) override { return {}; }

private:
    Master& master_;
};

} // namespace vaiod
