#pragma once

#include <array>
#include <bit>

#include "hal/device/device.h"
#include "proto/vaio.h"

// Those who use the table, and how it tells them things. Its calls come from inside a driver, so
// they must not write to a channel or destroy anything.

namespace vaiod {

class Channel;

struct Event {
    // All but `plain` are notices. After `removal`, the channel's monitors must not ignore() it.
    enum Kind : uint8_t { plain, new_value, fault, reload, removal };

    uint16_t channel;
    Kind kind;
    bool is_output;
    uint32_t value;
    Time time;
};

class ChannelSet {
public:
    bool contains(uint32_t number) const { return words_[number / 64] & bit(number); }
    void insert(uint32_t number) { words_[number / 64] |= bit(number); }
    void erase(uint32_t number) { words_[number / 64] &= ~bit(number); }
    // The first from `number` on, or most_channels.
    uint32_t next(uint32_t number) const {
        for (; number < most_channels; number += 64 - number % 64)
            if (const uint64_t rest = words_[number / 64] >> number % 64)
                return number + std::countr_zero(rest);
        return most_channels;
    }

private:
    static uint64_t bit(uint32_t number) { return uint64_t{1} << number % 64; }

    std::array<uint64_t, most_channels / 64> words_{};
};

// Reads, writes and monitors channels: a client, or a track. Before it is destroyed, the table must
// forget() it.
class Requester {
public:
    virtual void refreshed() {} // a Channel::refresh() has ended
    // A write ends with one of these two.
    virtual void written() = 0;
    virtual void refused(vaio::Code code, std::string_view why) = 0;

    // These are the channels that it has waited for or written, so that leaving costs no more.
    ChannelSet used;

protected:
    ~Requester() = default;
};

// Learns of values and faults: an interlock or a track.
class Observer {
public:
    // The channel's value(), or what is being written to it, may have changed.
    virtual void observed(const Channel& channel, Time when) = 0;

protected:
    ~Observer() = default;
};

// Lets an observer see every reading of one channel, which is watched for as long as this lasts.
class Subscription : Pinned {
public:
    Subscription(Channel& channel, Observer& observer);
    ~Subscription();

    const Channel* channel() const { return channel_; } // null once a reload has removed it

private:
    friend class Channel;
    Channel* channel_;
    Observer& observer_;
};

// What a table's channels share.
struct Audience {
    std::function<void(const Event&)> tell = [](const Event&) {};
    bool wants_notices = false;
};

} // namespace vaiod
