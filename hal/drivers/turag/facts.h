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
// Decodes the reply to ask_counters() into the names and values that the user sees.
std::array<std::pair<std::string_view, std::string>, 4> decode_counters(Bytes data);
// Fails if a device claims more channels than Simple IO allows.
Error check_counts(const Counts& counts);

// A Peer holds what is needed to reach one device.
struct Peer {
    Line& line;
    uint8_t address;
    Checksum checksum = Checksum::crc8;
    bool tried_other_checksum = false;

    Result<Bytes> ask(const Request& request) const { return line.ask(address, checksum, request); }
    // Switches to the other kind of checksum after a silence, and returns true if that kind has yet
    // to be tried. A device ignores the kind that it was not built with, so only silence to both
    // counts.
    bool try_other_checksum() {
        checksum = other(checksum);
        return tried_other_checksum = !tried_other_checksum;
    }
};

// Facts holds what a device's firmware says of itself, and learns it one question at a time. The
// getters never ask: they answer from memory, and note the first question that is still open. Their
// results hold only if is_complete() is true afterwards. Until then, call learn() and then the
// getters again.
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

    // Forgets the answers. Questions that the same device left unanswered are not asked again,
    // since that is slow.
    void start(const DeviceInfo& info);
    // Lets the unanswered questions be asked again, with a growing pause between the rounds.
    void retry_unanswered();

    bool is_complete() const { return !open_; }
    // Asks the open question with one request. It sets `expected` if a silence is no fault of the
    // device.
    Error learn(const Peer& peer, bool& expected);

    Counts counts();
    // A device may leave any of the following unanswered.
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
    Time retry_at_;
    Duration retry_pause_ = 1s;
};

} // namespace vaiod::turag
