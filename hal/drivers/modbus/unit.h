#pragma once

#include <set>

#include "hal/drivers/modbus/reader.h"

namespace vaiod::modbus {

// With a slow poll, an input register may be one that clears when it is read.
inline bool may_clear_on_read(const ValuePoint& point, const Settings& settings) {
    return settings.poll >= 1s && point.direction == Direction::input &&
           !has_bits(point.place.table);
}

// One Modbus server, alone on its connection or among others.
class Unit final : public Slave {
public:
    Unit(Client& client, uint8_t id, Duration verify_every)
        : client_(client), id_(id), verify_every_(verify_every), reader_(client, id) {}

    Error set_up(Batch& batch) override;
    Error poll(Batch& batch) override;
    Error write(Batch& batch) override;
    bool can_write_at_once() const override { return true; }

private:
    struct Written {
        Words words{};
        Words mask{};
        bool seen = false; // it has been read back since
    };

    bool may_clear(const ValuePoint& point) const {
        return may_clear_on_read(point, client_.settings());
    }
    void take_points(const Batch& batch);
    Error find(Readings& readings, Batch& batch);
    Error read(Readings& readings, Batch& batch);
    Error verify(const Readings& readings);
    Error put(const ValuePoint& point, Raw value);
    Error send(const ValuePoint& point, const Words& words);

    Client& client_;
    uint8_t id_;
    Duration verify_every_;

    Reader reader_;
    std::multimap<Place, std::shared_ptr<Point>> inputs_;
    Readings found_;              // by the set-up under way
    unsigned silent_set_ups_ = 0; // in a row
    bool has_failed_ = false;     // its last read met silence
    bool took_write_ = false;     // since the last set-up
    std::map<Place, Written> written_;
    std::set<Place> to_verify_; // in this round
    Time verify_at_;
    bool was_silent_ = false;      // since the last round began
    bool follows_silence_ = false; // this round
};

} // namespace vaiod::modbus
