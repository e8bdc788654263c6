#pragma once

#include <map>
#include <set>

#include "hal/drivers/modbus/client.h"

namespace vaiod::modbus {

// Where one value is: a bit, a register, or two registers.
struct Place {
    Table table = Table::coil;
    uint16_t address = 0;
    unsigned size = 1;

    unsigned end() const { return address + size; }
    auto operator<=>(const Place&) const = default;
};

struct ValuePoint final : Point {
    Place place;
    bool low_word_first = false;
    bool verify = false; // an output that is read back, to notice a restart
};

// One Modbus server, alone on its connection or among others.
class Unit final : public Slave {
public:
    Unit(Client& client, uint8_t id, Duration verify_every)
        : client_(client), id_(id), verify_every_(verify_every) {}

    Error set_up(Batch& batch) override;
    Error poll(Batch& batch) override;
    Error write(Batch& batch) override;
    bool can_write_at_once() const override { return true; }

    using Words = std::array<uint16_t, 2>; // in the order of their addresses

private:
    struct Reading {
        Words words{};
        Error refusal;
        bool is_answered = false;
    };
    using Readings = std::map<Place, Reading>;
    struct Written {
        Words words;
        bool seen = false; // it has been read back since
    };

    Error read(Readings& readings);
    Error read_together(Readings::iterator first, Readings::iterator last);
    Error verify(const Readings& readings);
    Error send(const Place& place, const Words& words);

    Client& client_;
    uint8_t id_;
    Duration verify_every_;

    Place probe_;          // what to read when there is nothing to read
    std::set<Place> cuts_; // each starts a request, because a longer one was refused
    Readings found_;       // by the set-up under way
    std::map<Place, Written> written_;
    std::set<Place> to_verify_; // in this round
    Time verify_at_;
    bool was_silent_ = false;      // since the last round began
    bool follows_silence_ = false; // this round
};

} // namespace vaiod::modbus
