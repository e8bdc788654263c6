#pragma once

#include "server/config/channel.h"
#include "server/table/audience.h"

namespace vaiod {

// One numbered line of the table: a point, with its raw values turned into VAIO's.
class Channel : protected Point::Owner, Pinned {
public:
    Channel(ChannelConfig config, Audience& audience);
    virtual ~Channel();

    const ChannelConfig& config() const { return config_; }
    uint32_t max() const { return max_; }
    bool is_input() const { return point_.direction == Direction::input; }

    // Nothing while it cannot be read; fault() then says why.
    std::optional<uint32_t> value() const { return point_.is_ready() ? value_ : std::nullopt; }
    std::string fault() const;
    bool is_clamped() const { return is_clamped_; } // its last reading was outside its range
    // What else a person should know of it now; mostly empty.
    virtual std::string note() const { return value() && is_clamped_ ? "clamped" : ""; }
    // It has this value, and no other is on its way.
    virtual bool holds(uint32_t wanted) const { return value() == wanted; }
    // False if value() is from before anyone watched it, and a new reading is on its way.
    bool is_fresh() const { return is_fresh_; }
    // Brings value() up to date. True if that must wait: `user` is then told, after this returns.
    bool refresh(Requester& user);

    // Commands wait for a device's first answer only for a time after the start. This ends it.
    virtual void end_startup_wait();
    virtual void forget(Requester& user);

    // On a reload. The point is the same.
    virtual void reconfigure(ChannelConfig config) { config_ = std::move(config); }
    // A reload takes it out of the table. This ends all waits for it, and it uses its device no
    // more.
    virtual void abandon();

    std::string label() const override;
    std::string_view name() const override { return config_.name; }

protected:
    // Whether a better value is on its way; asks for one if need be.
    virtual bool fetch() = 0;
    bool is_starting() const { return patient_ && point_.is_starting(); }
    bool is_abandoned() const { return point_.owner != this; }
    bool has_readers() const { return !readers_.empty(); }
    // Answers the waiting readers that came no later than `asked`.
    void wake_readers(Time asked = never);

    uint32_t to_value(Raw raw);

    bool has_subscribers() const { return !subscriptions_.empty(); }
    virtual void subscribers_changed() {}
    // Tells its observers. Those of the whole table hear of a new value only if it `is_notable`.
    void announce(Time when = never, bool is_notable = true) {
        if (has_subscribers() || audience_.wants_notices)
            tell_observers(when, is_notable);
        else
            told_ = point_.is_ready() && value_ ? *value_ : untold;
    }
    void send_notice(Time when);

    ChannelConfig config_;
    Point& point_;
    Audience& audience_;
    uint32_t max_;
    std::optional<uint32_t> value_;
    bool is_fresh_ = true;

private:
    friend class Subscription;
    static constexpr uint64_t untold = UINT64_MAX;
    struct Reader {
        Requester* user;
        Time came;
    };

    void detach();
    [[gnu::cold]] void note_clamping(Raw raw);
    [[gnu::noinline]] void tell_observers(Time when, bool is_notable);

    bool patient_ = true;
    bool is_clamped_ = false;
    bool was_clamped_ = false; // ever
    uint64_t told_ = untold;   // the table's observers: a value, or above those a hash of a fault
    std::vector<Reader> readers_;
    std::vector<Subscription*> subscriptions_;
};

} // namespace vaiod
