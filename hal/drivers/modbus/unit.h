#pragma once

#include <set>

#include "hal/drivers/modbus/reader.h"

namespace vaiod::modbus {

// Returns true if the point may be a register that clears when it is read. A slow `poll` is how the
// file says so.
inline bool may_clear_on_read(const ValuePoint& point, const Settings& settings) {
    return settings.poll >= 1s && point.direction == Direction::input &&
           !has_bits(point.place.table);
}

// A Unit is one Modbus server, alone on its connection or among others.
class Unit final : public Slave {
public:
    Unit(Client& client, uint8_t id, Duration verify_every)
        : client_(client), id_(id), verify_every_(verify_every), reader_(client, id) {}

    Error set_up(Batch& batch) override;
    Error poll(Batch& batch) override;
    Error write(Batch& batch) override;
    Points sharing_with(const Point& point, const Points& candidates) const override;
    bool can_write_at_once() const override { return true; }

private:
    // Written holds the bits that were written to a place, to compare with a later read-back.
    struct Written {
        Words words{};
        Words mask{};
        // True if a read-back has found these bits since they were written.
        bool seen = false;
    };

    bool may_clear(const ValuePoint& point) const {
        return may_clear_on_read(point, client_.settings());
    }
    void take_points(const Batch& batch);
    Error find_unit(Readings& readings, Batch& batch);
    Error read(Readings& readings, Batch& batch);
    void add_read_backs(const Batch& batch, Readings& readings);
    void add_bystanders(Batch& batch, const Readings& readings, const Readings& asked) const;
    Error verify(const Readings& readings);
    Error write_value(const ValuePoint& point, Raw value);
    Error write_together(Batch& batch);
    void note_write(const ValuePoint& point, const Words& words, const Error& outcome);
    Error send(const ValuePoint& point, const Words& words);

    Client& client_;
    uint8_t id_;
    Duration verify_every_;

    Reader reader_;
    std::multimap<Place, std::shared_ptr<Point>> inputs_;
    // The set-up under way has made these readings so far.
    Readings found_;
    // This counts the set-ups in a row that got no reply.
    unsigned silent_set_ups_ = 0;
    // True if the last read got no reply.
    bool was_last_read_silent_ = false;
    // True if the unit took the last write, and no set-up has run since.
    bool took_write_ = false;
    std::map<Place, Written> written_;
    // The current round of read-backs has yet to read these places.
    std::set<Place> to_verify_;
    Time verify_at_;
    // True if a request has failed since the current round of read-backs began.
    bool was_silent_ = false;
    // True if the current round of read-backs began because a request had failed.
    bool follows_silence_ = false;
};

} // namespace vaiod::modbus
