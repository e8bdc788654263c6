#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "hal/io/clock.h"
#include "hal/io/error.h"

namespace vaiod {

class Node;

// A value in the device's own units. Range and polarity are applied above the drivers.
using Raw = int64_t;

struct Range {
    Raw lo = 0;
    Raw hi = 1;
};

enum class Direction { input, output };

enum class Kind {
    level,    // an input makes an event when it changes; an output rests until it is written
    position, // an output with no natural rest, like a servo: nothing is written unasked
    action,   // an output that does something once, like a move: never repeated or restored
    counter,  // an input that wraps around
    message,  // an input whose every report is an event, like an IR code
};

// A slave on a bus, such as {"unit", 1}. With no kind it is the device itself.
struct SlaveId {
    std::string_view kind; // a literal
    uint32_t number = 0;

    auto operator<=>(const SlaveId&) const = default;
};

// real value = (raw + offset) * factor
struct Scale {
    double factor = 1;
    double offset = 0;
    std::string unit;
};

// An input's value, or what an output was found to hold.
struct Sample {
    Raw value;
    Interval changed; // If it differs from the reading before, it changed within this time.
    Time asked =
        never; // The request for it left then, so a reader that came later needs a new one.
};

// One input or output of a device: the driver's half of a channel. A driver derives its own point
// from this, to hold the keys it read. A point knows no device until it is assigned to one, and
// that need not be the one that read it.
class Point : public std::enable_shared_from_this<Point> {
public:
    // The table's half.
    class Owner {
    public:
        virtual std::string label() const = 0;               // for the log
        virtual std::string_view name() const { return {}; } // a reload can change it
        virtual void became_ready() {}
        virtual void became_faulty() {}
        virtual void sampled(const Sample& /*sample*/) {}
        virtual void overlooked(Interval /*gap*/) {}
        virtual void written(const Error& /*error*/) {}
        virtual std::optional<Raw> wanted() const { return std::nullopt; }

    protected:
        ~Owner() = default;
    };

    virtual ~Point() = default;

    // What the keys say. Fixed once they are read, so a worker may look at them.

    Direction direction = Direction::input;
    Kind kind = Kind::level;
    Range limits;                       // all that the wire carries
    std::optional<Range> default_range; // if not `limits`
    Range range;                        // the channel's; set after the driver has read its keys
    double resolution = 1;              // one raw step, where the device's number has decimals
    SlaveId slave;
    // True for a channel with `online = true`. Its node serves it, and no driver sees it.
    bool tells_online = false;
    // Of an output that goes on moving after its write: the value, outside `limits`, that stops it.
    // Going safe writes this, until it is acknowledged. With a safe value, that follows.
    std::optional<Raw> halt;
    Duration poll{}; // for an input that must be asked: how often, while it has listeners

    // Why the hardware could never take this value, though it is within `limits`.
    virtual Error check(Raw /*value*/) const { return {}; }

    // The driver's reports. From here on, everything belongs to the loop.

    // Each of these three reports a value, and makes the point ready.
    void report(const Sample& sample);
    // The value changed at a known time, such as the kernel's stamp of an edge.
    void report(Raw value, Time when) { report({value, {when, when}}); }
    // The value is the answer to a request. It can have changed since the request before.
    void report_answer(Raw value, Time request_left, Time answered);
    // The input may have changed unseen in this time, as when a reply, a notification or an edge
    // was lost. Report it before the value that ends the gap.
    void report_gap(Interval gap);
    // It is set up. An output that was not ready is given its value at once, through write().
    void ready();
    // This point alone is at fault, until ready() or report(). Logs the start and the end.
    void fail(const Error& why);
    // The same without the log, where the node logs the fault or it is in the nature of the input.
    void fail_quietly(std::string_view why);
    // Why it has no value, though it is ready. An output can still be written.
    void explain_no_value(std::string_view why);
    // Ends the write under way.
    void done(const Error& error = {});

    // What an output should hold from the moment it is set up; nothing if it is to be left alone.
    std::optional<Raw> wanted() const { return owner ? owner->wanted() : std::nullopt; }

    bool is_ready() const { return ready_; }
    // Neither ready nor at fault yet.
    bool is_starting() const { return !ready_ && fault_.empty(); }
    bool has_failed() const { return logged_; } // by fail(), whatever lapsed since
    const std::string& fault() const { return fault_; }

    Owner* owner = nullptr; // none once the channel is gone
    Node* node = nullptr;   // none unless it is assigned to a device
    bool watched = false;   // a client listens to it
    Time sampled;           // of the last report since it became ready
    Time asked;             // when the request for that report left, or else the same
    Time tried;             // when a polled input was last asked, or an output last failed
    std::optional<Scale> scale;

private:
    friend class Device;
    void tell_ready();

    std::string fault_;
    bool is_leaving_ = false; // Device::assign() marks the points that it must release.
    bool ready_ = false;
    bool logged_ = false;
};

} // namespace vaiod
