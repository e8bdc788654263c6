#pragma once

#include <map>
#include <vector>

#include "hal/drivers/turag/line.h"
#include "proto/turag/commands.h"

namespace vaiod::turag {

constexpr Checksum other(Checksum kind) {
    return kind == Checksum::crc8 ? Checksum::xor8 : Checksum::crc8;
}

constexpr std::string_view name_of(Checksum kind) {
    return kind == Checksum::crc8 ? "crc8" : "xor";
}

std::string format_uuid(uint32_t uuid);
// The reply to ask_counters(), by the names that the user sees.
std::array<std::pair<std::string_view, std::string>, 4> decode_counters(Bytes data);
// Fails if they are more than Simple IO allows.
Error check_counts(const Counts& counts);

// How to reach one device.
struct Peer {
    Line& line;
    uint8_t address;
    Checksum checksum = Checksum::crc8;
    bool tried_other_checksum = false;

    Result<Bytes> ask(const Request& request) const { return line.ask(address, checksum, request); }
    // A device ignores the kind that it was not built with, so only silence to both counts. Call
    // this after a silence: true if the other kind is yet to be tried.
    bool try_other_checksum() {
        checksum = other(checksum);
        return tried_other_checksum = !tried_other_checksum;
    }
};

// What a device's firmware says of itself, learned one question at a time. The getters never ask:
// they answer from memory, and note the first question that is still open. Their results hold only
// if is_complete() follows; until then, call learn() and then the getters again.
class Facts {
public:
    struct Texts {
        std::string name;
        std::string version;
    };
    struct Pwm {
        std::optional<uint16_t> maximum;
        std::optional<uint32_t> frequency;
        std::optional<uint16_t> speed;

        std::string text() const;
    };

    // Forgets the answers. What the same device left unanswered is not asked again, as that is
    // slow.
    void start(const DeviceInfo& info);
    // Has the unanswered questions asked again, though ever more seldom.
    void doubt_silences();

    bool is_complete() const { return !open_; }
    // Sends one request. `expected` is set if a silence is no fault of the device.
    Error learn(const Peer& peer, bool& expected);

    Counts counts();
    // A device need not have any of the rest.
    Texts texts();
    std::string label(Channel channel);
    Result<Channel> find(Type type, std::string_view label);
    std::optional<double> factor(Channel input);
    Pwm pwm(Channel output);

private:
    struct Question {
        Request request;
        bool required;
        unsigned silences = 0;
        bool needs_ping = false;
    };

    std::optional<Bytes> answer(const Request& request, bool required = false);
    std::optional<uint32_t> number(const Request& request, bool required = false);
    std::string text(const Request& request);

    DeviceInfo info_;
    std::map<Request, std::vector<uint8_t>> answers_;
    std::vector<Request> unanswered_;
    std::optional<Question> open_;
    Time doubt_at_;
    Duration doubt_pause_ = 1s;
};

} // namespace vaiod::turag
