#pragma once

#include <atomic>
#include <vector>

#include "hal/device/point.h"

// The blocking half of a driver whose hardware speaks only when asked. A Bus makes these calls on
// its worker, one at a time. They may use a point's fixed fields and the driver's own, but report
// only through the Batch.

namespace vaiod {

// The points that one call to a slave is about, and what it found.
struct Batch {
    struct Item {
        std::shared_ptr<Point> point;
        std::optional<Raw> value;
        Error error; // faults this point alone
        std::optional<Scale> scale;
        std::string why_no_value; // from set_up(), of a point that could not be read
        bool is_ready = false;    // for set_up(): the point is in service, and needs no value

        template <class T>
        T& as() const {
            return static_cast<T&>(*point);
        }
    };

    std::vector<Item> items;
    // For set_up(): the slave is new or was away, so nothing that is known of it holds.
    bool anew = false;
    bool has_online_point = false; // for set_up(): a channel tells whether the slave answers
    // Set by set_up() that is not finished, or by poll() that has more to do: call again soon.
    // With a `silent` error: the silence proves nothing, and is not held against the slave.
    bool again = false;
    // With a `silent` error from set_up(): it may answer writes alone, so clients are to try.
    bool may_take_writes = false;

    // For the slave's Node: see there. Counts are added.
    std::vector<std::pair<std::string_view, uint64_t>> counts;
    std::vector<std::pair<std::string_view, std::string>> details;
};

// A call should cost one timeout at most. The Trouble of its Error decides what follows: `silent`
// is tried again before the slave counts as down, `restarted` sets it up anew, and `link_lost`
// closes and reopens the master. `refused` fails only the write, but from the others downs the
// slave.
//
// A call that makes several requests checks Master::interruption() before each, and returns that.
// It is then repeated, a poll without the items that it has served, and should go on where it was.
class Slave {
public:
    virtual ~Slave() = default;

    // The items are all its points, an output's with the value it is wanted to hold; write()
    // follows for each. An item with no value may be given what it was found to hold. Only the
    // last call's results count, and each call has fresh items.
    // Also called on a working slave, when its points have changed or one of them was refused here
    // before; the others must not notice.
    virtual Error set_up(Batch& batch) = 0;
    // Gives each item, an input that is due, a value or an error. With no items it only checks
    // that the slave is still there. It may add items for other inputs that it has read.
    virtual Error poll(Batch& batch) = 0;
    // Writes the value of the one item.
    virtual Error write(Batch& batch) = 0;
    // Whether an urgent write may go ahead of its set-up. Called on the loop.
    virtual bool can_write_at_once() const { return false; }
};

// The port or connection that a bus's slaves share. Its destructor runs on the worker too. A
// Slave's runs anywhere, so it must not use the Master.
class Master {
public:
    virtual ~Master() = default;

    virtual Error open() { return {}; }
    virtual void close() {}
    // Finds a lost link without asking a slave.
    virtual Error check() { return {}; }

    // An error if an urgent write waits.
    Error interruption() const {
        return is_interrupted ? Error{"Interrupted", EINTR, Trouble::interrupted} : Error{};
    }

    std::atomic<bool> is_interrupted = false;
    bool is_urgent = false; // this call
    // In this call. A set-up that can take seconds counts them, so that a stop waits for it.
    std::atomic<unsigned> answers = 0;
};

// Stands in where no channel names a slave, so that a lost link is still noticed.
class BareLink final : public Slave {
public:
    explicit BareLink(Master& master) : master_(master) {}

    Error set_up(Batch& /*batch*/) override { return master_.check(); }
    Error poll(Batch& /*batch*/) override { return master_.check(); }
    Error write(Batch& /*batch*/) override { return {}; } // it has no points

private:
    Master& master_;
};

} // namespace vaiod
