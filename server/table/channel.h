#pragma once

#include "server/config/channel.h"
#include "server/table/event_stream.h"
#include "server/table/requester.h"

namespace vaiod {

// A Channel is one numbered line of the table. It turns its point's raw values into VAIO's.
class Channel : protected Point::Owner, Pinned {
public:
    Channel(ChannelConfig config, EventStream& stream);
    virtual ~Channel();

    const ChannelConfig& config() const { return config_; }
    uint32_t max() const { return max_; }
    bool is_input() const { return point_.direction == Direction::input; }

    // There is no value while the channel cannot be read, and fault() then says why.
    std::optional<uint32_t> value() const { return point_.is_ready() ? value_ : std::nullopt; }
    std::string fault() const;
    // Returns what else a person should know of it now, which is mostly nothing.
    virtual std::string note() const { return value() && is_clamped_ ? "clamped" : ""; }
    // True if it has this value, and no other is on its way.
    virtual bool holds(uint32_t wanted) const { return value() == wanted; }
    // False if value() is from before anyone watched it, and a new reading is on its way.
    bool is_fresh() const { return is_fresh_; }
    // Describes it as it is now, for a new reader of the stream. A channel that waits for its first
    // fresh value has nothing to describe.
    std::optional<Event> describe() const;

    // Brings value() up to date. If that must wait, it returns true, and tells `user` later.
    bool refresh(Requester& user);
    virtual void forget(Requester& user);
    // From now on, commands no longer wait for the device's first answer.
    virtual void end_startup_wait();
    virtual bool is_monitored() const { return false; }
    // Says whether an interlock or a block reads it, so that it must be watched.
    virtual void set_needed(bool /*is_needed*/) {}

    // A reload has changed some of its keys, but not its point.
    virtual void reconfigure(ChannelConfig config) { config_ = std::move(config); }
    // A reload takes it out of the table. This ends all waits for it, and it uses its device no
    // more.
    virtual void abandon();

    std::string label() const override;
    std::string_view name() const override { return config_.name; }

protected:
    // Returns true if a better value is on its way, and asks for one if need be.
    virtual bool fetch() = 0;
    bool is_starting() const { return is_patient_ && point_.is_starting(); }
    bool is_abandoned() const { return point_.owner != this; }
    bool has_readers() const { return !readers_.empty(); }
    // Answers the waiting readers that came no later than `asked`.
    void wake_readers(Time asked = never);

    uint32_t to_value(Raw raw);

    bool is_read() const { return stream_.is_read(config_.number) && !is_abandoned(); }
    Event make_event(Event::Kind kind, Interval time) const;
    // Publishes an event that has no value, and happens now.
    void publish(Event::Kind kind);
    // Compares its value or fault with what it last published. If they differ, this returns the
    // kind of event that must now say so.
    std::optional<Event::Kind> take_change();

    ChannelConfig config_;
    Point& point_;
    EventStream& stream_;
    uint32_t max_;
    std::optional<uint32_t> value_;
    bool is_fresh_ = true;

private:
    struct Reader {
        Requester* user;
        Time came;
    };
    struct Status {
        std::optional<uint32_t> value;
        // These two tell one fault from another, and are zero while there is a value.
        uint32_t fault_hash = 0;
        bool is_device_ready = false;

        bool operator==(const Status&) const = default;
    };

    void note_clamping(Raw raw);

    bool is_patient_ = true;
    bool is_clamped_ = false;
    bool has_logged_clamping_ = false;
    Status published_;
    std::vector<Reader> readers_;
};

} // namespace vaiod
