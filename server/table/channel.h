#pragma once

#include "proto/vaio.h"
#include "server/config/channel.h"

namespace vaiod {

struct Event {
    uint32_t channel;
    uint32_t value;
    Time time;
};

// A client, as the table sees it. These calls come from inside a driver, so they must not call
// back into the table. Before it is destroyed, the table must forget() it.
class Requester {
public:
    virtual void refreshed() = 0; // a Channel::refresh() has ended
    // A write ends with one of these two.
    virtual void written() = 0;
    virtual void refused(vaio::Code code, std::string_view why) = 0;
    virtual void changed(const Event& event) = 0;

protected:
    ~Requester() = default;
};

// One numbered line of the table: a point, with its raw values turned into VAIO's.
class Channel : protected Point::Owner, Pinned {
public:
    explicit Channel(ChannelConfig config);
    virtual ~Channel();

    const ChannelConfig& config() const { return config_; }
    uint32_t max() const { return max_; }
    bool is_input() const { return point_.direction == Direction::input; }

    // Nothing while it cannot be read; fault() then says why.
    std::optional<uint32_t> value() const { return point_.is_ready() ? value_ : std::nullopt; }
    std::string fault() const;
    bool is_clamped() const { return is_clamped_; } // its last reading was outside its range
    // Brings value() up to date. True if that must wait: `user` is then told, after this returns.
    bool refresh(Requester& user);

    // Commands wait for a device's first answer only for a time after the start. This ends it.
    virtual void end_startup_wait();
    virtual void forget(Requester& user);

    // On a reload. The point is the same.
    virtual void reconfigure(ChannelConfig config) { config_ = std::move(config); }
    // Ends all waits for it, before a reload destroys it.
    virtual void abandon() { wake_readers(); }

    std::string label() const override;
    std::string_view name() const override { return config_.name; }

protected:
    // Whether a better value is on its way; asks for one if need be.
    virtual bool fetch() = 0;
    bool is_starting() const { return patient_ && point_.is_starting(); }
    bool has_readers() const { return !readers_.empty(); }
    // Answers the waiting readers that came no later than `asked`.
    void wake_readers(Time asked = never);

    uint32_t to_value(Raw raw);

    ChannelConfig config_;
    Point& point_;
    uint32_t max_;
    std::optional<uint32_t> value_;

private:
    struct Reader {
        Requester* user;
        Time came;
    };

    [[gnu::cold]] void note_clamping(Raw raw);

    bool patient_ = true;
    bool is_clamped_ = false;
    bool was_clamped_ = false; // ever
    std::vector<Reader> readers_;
};

} // namespace vaiod
