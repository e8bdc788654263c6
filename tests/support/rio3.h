#pragma once

#include <string>

#include "hal/emulators/line.h"

// An emulated RIO3 rack. It shares no code with the driver, so that they cannot agree on a mistake.

namespace vaiod::test {

struct Rio3Module {
    uint16_t id;
    std::vector<uint8_t> inputs;
    std::vector<uint8_t> outputs;
    std::vector<uint16_t> parameters{0, 0};

    Rio3Module(uint16_t id, size_t bytes_in, size_t bytes_out)
        : id(id), inputs(bytes_in), outputs(bytes_out) {}

    // The rest is for a serial module.
    void arrive(std::string_view bytes); // from the line
    void cycle();                        // of the rack's bus

    bool buffered = false;
    std::string received;
    bool overrun = false;
    std::string stored;
    std::string sent; // to the line
    unsigned frames = 0;
    unsigned flushes = 0;
};

class Rio3Rack : Firmware, Pinned {
public:
    using Frame = std::vector<uint8_t>;
    enum class Cut { none, before_request, before_reply };

    explicit Rio3Rack(std::vector<Rio3Module> modules) : slots(std::move(modules)) {}

    // Each returns the device's keys.
    std::string listen();
    std::string plug(const std::string& link);
    std::string address() const { return "127.0.0.1:" + std::to_string(port_); }

    // A power cycle, after which the rack holds these.
    void restart(std::vector<Rio3Module> modules);
    void expire_watchdog();
    Rio3Module& operator[](size_t slot) { return slots.at(slot - 1); }

    std::vector<Rio3Module> slots;
    uint16_t watchdog = 0;
    uint16_t expiries = 0;
    uint16_t status = 0;
    unsigned requests = 0;
    unsigned parameter_writes = 0;
    // Sees each request. A cut closes the connection, or on a serial line loses the frame.
    std::function<Cut()> on_request = [] { return Cut::none; };

private:
    using Words = std::vector<uint16_t>;

    void accept();
    void read();
    void hang_up();
    void receive(Bytes bytes, Time when) override;
    Time advance(Time time, Frame& out) override;
    std::optional<Frame> serve(Bytes request);
    Frame answer(Bytes request);
    std::vector<uint8_t*> image(bool outputs);
    std::optional<Words> object(unsigned address);
    bool write_object(unsigned address, const Words& words);

    Fd listener_;
    Fd connection_;
    uint16_t port_ = 0;
    std::optional<Poll> accepting_;
    std::optional<Poll> reading_;
    std::optional<EmulatedLine> line_;
    Frame input_;
    Timer watchdog_timer_{[this] { expire_watchdog(); }};
};

} // namespace vaiod::test
