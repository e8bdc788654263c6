#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "hal/io/clock.h"
#include "hal/io/error.h"

namespace vaiod {

class Node;

// A raw value is in the device's own units. Range and polarity are applied above the drivers.
using Raw = int64_t;

struct Range {
    Raw lo = 0;
    Raw hi = 1;
};

enum class Direction { input, output };

enum class Kind {
    level,    // An input makes an event when it changes, and an output rests until it is written.
    position, // The output has no natural rest, as a servo has none, so nothing is written unasked.
    action,   // The output does something once, such as a move. It is never repeated or restored.
    counter,  // The input wraps around.
    message,  // Every report of the input is an event, as an IR code is.
};

// A SlaveId names a slave on a bus, such as {"unit", 1}. With no kind it names the device itself.
struct SlaveId {
    std::string_view kind; // This must be a literal.
    uint32_t number = 0;

    auto operator<=>(const SlaveId&) const = default;
};

// The real value is (raw + offset) * factor.
struct Scale {
    double factor = 1;
    double offset = 0;
    std::string unit;
};

// A Sample is an input's value, or what an output was found to hold.
struct Sample {
    Raw value;
    Interval changed; // If it differs from the sample before, it changed within this time.
    Time asked =
        never; // The request for it left then, so a reader that came later needs a new one.
};

// A Point is one input or output of a device, and the driver's half of a channel. A driver derives
// its own point from this, to hold the keys that it has read. A point knows no device until it is
// assigned to one, and that need not be the one that read it.
class Point : public std::enable_shared_from_this<Point> {
public:
    // The Owner is the table's half of the channel.
    class Owner {
    public:
        // The log calls the channel by its label. Its name is the file's, which a reload can
        // change.
        virtual std::string label() const = 0;
        virtual std::string_view name() const { return {}; }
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

    // These are what the keys say. They are fixed once they are read, so a worker may look at them.

    Direction direction = Direction::input;
    Kind kind = Kind::level;
    Range limits;                       // The wire carries no values outside these.
    std::optional<Range> default_range; // Without this, the default range is `limits`.
    Range range;           // This is the channel's range, set after the driver has read its keys.
    double resolution = 1; // Where the device's number has decimals, this is one raw step.
    SlaveId slave;
    // True for a channel with `online = true`. Its node serves it, and no driver sees it.
    bool tells_online = false;
    // An output that goes on moving after its write is stopped by this value, outside `limits`.
    // Going safe writes it until it is acknowledged, and then the safe value if there is one.
    std::optional<Raw> halt;
    Duration poll{}; // An input that must be asked is asked this often while it is watched.

    // Says why the hardware could never take this value, though it is within `limits`.
    virtual Error check(Raw /*value*/) const { return {}; }

    // These are the driver's reports. From here on, everything belongs to the loop.

    // Each of these three reports a value, and makes the point ready.
    void report(const Sample& sample);
    // The value changed at a known time, such as the kernel's stamp of an edge.
    void report(Raw value, Time when) { report({value, {when, when}}); }
    // The value is the answer to a request. It can have changed since the request before.
    void report_answer(Raw value, Time request_left, Time answered);
    // The input may have changed unseen in this time, as when a reply, a notification or an edge
    // was lost. Report it before the value that ends the gap.
    void report_gap(Interval gap);
    // The point is set up. An output that was not ready is given its value at once, through
    // write().
    void ready();
    // This point alone is at fault, until ready() or a report. The log tells of the start and the
    // end.
    void fail(const Error& why);
    // This is fail() without the log, for a fault that the node logs or that is natural to the
    // input.
    void fail_quietly(std::string_view why);
    // Says why a ready point has no value. An output can still be written.
    void explain_no_value(std::string_view why);
    // Ends the write under way.
    void done(const Error& error = {});

    // Returns what an output should hold from the moment that it is set up, or nothing if it is to
    // be left alone.
    std::optional<Raw> wanted() const { return owner ? owner->wanted() : std::nullopt; }

    bool is_ready() const { return ready_; }
    // True while it is neither ready nor at fault yet.
    bool is_starting() const { return !ready_ && fault_.empty(); }
    // True from fail() until it is ready again, whatever has failed quietly since.
    bool has_failed() const { return logged_; }
    const std::string& fault() const { return fault_; }

    Owner* owner = nullptr; // This is null once the channel is gone.
    Node* node = nullptr;   // This is null unless the point is assigned to a device.
    bool watched = false;   // A client, an interlock or a block wants the input's changes.
    // True for a watched input that an interlock or a block needs. Its reads have a share of the
    // bus.
    bool guards = false;
    // The write under way must not leave after this time. It then ends with too_late().
    Time write_deadline = never;
    Time sampled; // This is the latest time of the last report since it became ready.
    Time asked;   // The request for the last report left then, if there was a request.
    Time tried;   // A polled input was last asked then, or an output last failed.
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
