#pragma once

#include <deque>

#include "hal/drivers/modbus/client.h"
#include "proto/bytes.h"
#include "proto/rio3/image.h"
#include "proto/rio3/modules.h"

namespace vaiod::rio3 {

struct Slot {
    Model model;
    Area inputs;
    Area outputs;
};

enum class Image { inputs, outputs };

// An Adapter talks to a rack's Modbus adapter, and knows what that says of its slots. Every call
// that makes a request blocks.
class Adapter final : public Master {
public:
    Adapter(modbus::Settings settings, uint8_t unit)
        : client_(std::move(settings), this), unit_(unit) {}

    Error open() override { return client_.open(); }
    void close() override { client_.close(); }
    bool is_serial() const { return !client_.settings().tcp; }

    // Asks which modules the rack holds and where their data is. slots() then has the answer.
    Error discover();
    // Fails with Trouble::restarted unless the rack is still as it was discovered.
    Error check_layout();
    // Fails if the adapter has lost touch with its modules.
    Error check_status();
    const std::vector<Slot>& slots() const { return slots_; }

    // Reads an object, which is one of the adapter's own registers or blocks of registers.
    Error read_object(uint16_t address, std::span<uint16_t> words);
    Error read_object(uint16_t address, uint16_t& word) { return read_object(address, {&word, 1}); }
    // Reads an object, and gives 0 if the adapter does not have it.
    Error read_optional(uint16_t address, uint16_t& word);
    Error write_object(uint16_t address, std::span<const uint16_t> words);

    // Reads each area whole in one request, with its neighbours where they fit. bytes() then
    // returns an area's data.
    Error read(Image image, std::vector<Area> areas);
    std::vector<uint8_t> bytes(Image image, Area area) const;
    // Writes an area with one request, which touches no bit outside it.
    Error write(Area area, Bytes bytes);

    // Returns the longest time that the adapter has gone without answering a request since
    // forget_silences(). After a failed request that time counts as endless.
    Duration longest_silence() const { return std::max(longest_silence_, now() - answered_); }
    void forget_silences() { longest_silence_ = {}; }
    // Ends a set-up or a poll, and returns `outcome`. If that is an interruption, the objects that
    // were read are kept, so that the next call need not read them again and gets further.
    Error end_call(Error outcome);
    // Drops the objects that end_call() has kept.
    void forget_replies();

    // While this is true, a call gives way to any work between two objects. Otherwise it gives way
    // only to switching off.
    bool may_give_way = false;

private:
    // An Outline holds all that the positions of the modules' data depend on.
    struct Outline {
        std::vector<uint16_t> models;
        uint16_t input_bits = 0;
        uint16_t output_bits = 0;

        bool operator==(const Outline&) const = default;
    };

    struct Reply {
        uint16_t address;
        std::vector<uint16_t> words;
        Error refusal;
    };

    Error read_outline(Outline& outline);
    Error read_area(unsigned slot, Image image, Area& area);
    Error fetch(uint16_t address, std::span<uint16_t> words);
    Error note_outcome(Error outcome);

    modbus::Client client_;
    uint8_t unit_;
    // These are the replies for the objects that this call, or an interrupted one, has read, in
    // order.
    std::deque<Reply> replies_;
    // The present call has used this many of `replies_`.
    size_t replies_used_ = 0;
    Outline outline_;
    std::vector<Slot> slots_;
    // These two arrays are indexed by Image.
    std::array<uint16_t, 2> first_register_{};
    std::array<std::vector<uint16_t>, 2> images_;
    uint16_t first_coil_ = 0;
    Time answered_;
    Duration longest_silence_{};
};

} // namespace vaiod::rio3
