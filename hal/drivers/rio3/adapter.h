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

// A rack's Modbus adapter, and what it says of its slots. All but the constructor blocks.
class Adapter final : public Master {
public:
    Adapter(modbus::Settings settings, uint8_t unit)
        : client_(std::move(settings), this), unit_(unit) {}

    Error open() override { return client_.open(); }
    void close() override { client_.close(); }
    bool is_serial() const { return !client_.settings().tcp; }

    Error discover();
    // Fails as `restarted` unless the rack is still as it was discovered.
    Error check_layout();
    // Fails if the adapter has lost touch with its modules.
    Error check_status();
    const std::vector<Slot>& slots() const { return slots_; }

    Error read_object(uint16_t address, std::span<uint16_t> words);
    Error read_object(uint16_t address, uint16_t& word) { return read_object(address, {&word, 1}); }
    // An object that does not exist reads as 0.
    Error read_optional(uint16_t address, uint16_t& word);
    Error write_object(uint16_t address, std::span<const uint16_t> words);

    // Reads each area whole in one request, with its neighbours where they fit. Then bytes() has
    // it.
    Error read(Image image, std::vector<Area> areas);
    std::vector<uint8_t> bytes(Image image, Area area) const;
    // One request, which touches no bit outside the area.
    Error write(Area area, Bytes bytes);

    // The longest that the adapter has gone without an answered request since forget_gaps().
    Duration longest_gap() const { return std::max(longest_gap_, now() - answered_); }
    void forget_gaps() { longest_gap_ = {}; }
    // Ends a set-up or a poll, and returns `outcome`. If that is an interruption, the next one
    // takes what this one has read of the adapter's own objects, and so gets further.
    Error end_call(Error outcome);
    void forget_replies();

private:
    // All that the positions of the modules depend on.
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
    Error note(Error outcome);

    modbus::Client client_;
    uint8_t unit_;
    std::deque<Reply> replies_; // to the objects that this call has read, in order
    size_t asked_ = 0;          // of those
    Outline outline_;
    std::vector<Slot> slots_;
    std::array<uint16_t, 2> first_register_{}; // by Image
    std::array<std::vector<uint16_t>, 2> images_;
    uint16_t first_coil_ = 0;
    Time answered_;
    Duration longest_gap_{};
};

} // namespace vaiod::rio3
