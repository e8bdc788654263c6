#pragma once

#include <string>

#include "hal/emulators/line.h"
#include "proto/turag/commands.h"

namespace vaiod::turag {

// An EmulatedDevice is a Simple IO device that answers as the vendor's firmware does, quirks
// included.
class EmulatedDevice {
public:
    // A Build holds the settings that are fixed when the firmware is built.
    struct Build {
        // A device with the address 0 waits to be given one.
        uint8_t address = 1;
        Checksum checksum = Checksum::crc8;
        bool legacy = false;
        Counts counts{{4, 3, 3, 2}};
        uint16_t uptime_frequency = 50;
        bool has_counters = true;
        uint16_t buffer_size = 80;
        uint32_t uuid = 0xa1b2c301;
        std::string name = "emulated";
        std::string version = "v1.0";
        // If this is true, the device can cut the line to the devices that were added after it.
        bool can_cut_line = false;
    };
    // A Pin is one channel. Only `value` and `given_speed` change while the device runs.
    struct Pin {
        int32_t value = 0;
        // An output has this value after a restart.
        int32_t start = 0;
        std::optional<std::string> label;
        float factor = 1;
        uint16_t maximum = 1000;
        uint32_t frequency = 1000;
        uint16_t speed = 0xffff;
        // A speed that the master has set replaces `speed` until a restart.
        std::optional<uint16_t> given_speed;
    };

    explicit EmulatedDevice(Build build);

    Pin& pin(Type type, uint8_t index);
    void set(Type type, uint8_t index, int32_t value) { pin(type, index).value = value; }
    int32_t get(Type type, uint8_t index) { return pin(type, index).value; }
    // Resets the device's uptime, counters, outputs and address. The device does not announce that.
    void restart(Time when);
    uint8_t address() const { return address_; }
    bool cuts_line() const { return build_.can_cut_line && disconnected_; }

    // Takes one whole packet, and appends its reply, if any, to `out`.
    void handle(Bytes packet, Time when, std::vector<uint8_t>& out);

    // A muted device neither hears nor answers, as if its cable were pulled.
    bool muted = false;

private:
    // An Answer says how many bytes of `buffer_` are the reply's data. With no value the device
    // stays silent, which is its only way to refuse.
    using Answer = std::optional<size_t>;

    Answer answer_base(Bytes data, Time when);
    Answer answer_io(Bytes data);
    Answer answer_about(uint8_t command, Channel channel, Bytes value);
    Answer answer_broadcast(Bytes data);
    bool matches_search(Bytes data) const;
    size_t put_extended_info();
    size_t put_inputs();
    size_t put(uint32_t number, size_t size, size_t at = 0);
    size_t put(std::string_view text, size_t at = 0);

    Build build_;
    uint8_t address_;
    bool disconnected_ = false;
    Time started_;
    std::array<Pin, Channel::highest_key> pins_;
    // The counters are in the order of the commands that read them.
    std::array<uint32_t, 4> counters_{};
    // The buffer is never cleared, since some of the firmware's replies are what was left in it.
    std::vector<uint8_t> buffer_;
};

// An Emulator runs the devices on one RS-485 line.
class Emulator : public Firmware {
public:
    // The baud rate says how long a pause must be to end a packet.
    explicit Emulator(unsigned baud = 115200) : idle_(Duration(1s) * idle_bits / baud) {}

    // Adds a device, which lives as long as the emulator.
    EmulatedDevice& add(EmulatedDevice::Build build) {
        return devices_.emplace_back(std::move(build));
    }

    void receive(Bytes bytes, Time when) override;
    Time advance(Time time, std::vector<uint8_t>& out) override;

private:
    void end_packet(Time time);

    Duration idle_;
    std::deque<EmulatedDevice> devices_;
    std::vector<uint8_t> packet_;
    std::vector<uint8_t> reply_;
    Time packet_ends_ = never;
    // To all but the device that sent it, a reply and a request right behind it are one packet.
    const EmulatedDevice* speaker_ = nullptr;
    Time reply_ends_;
};

} // namespace vaiod::turag
