#pragma once

#include <map>

#include "hal/drivers/rio3/serial.h"

namespace vaiod::rio3 {

enum class Type { digital, analog, word };
constexpr std::string_view type_names[] = {"digital", "analog", "word"};

struct RackPoint final : Point {
    unsigned slot = 1;
    unsigned index = 0;
    Type type = Type::digital;
    // If this is set, the slot must hold a module of this model.
    std::optional<uint16_t> model;
};

// Returns how many points of this type and direction the module has.
unsigned count_points(const Slot& slot, Type type, Direction direction);

// A Rack serves the channels and ports of one rack.
class Rack : public Slave {
public:
    // Without a `watchdog`, the adapter keeps its own setting.
    Rack(Adapter& adapter, std::optional<Duration> watchdog)
        : adapter_(adapter), watchdog_(watchdog) {}

    Error set_up(Batch& batch) override { return adapter_.end_call(prepare(batch)); }
    Error poll(Batch& batch) override;
    Error write(Batch& batch) override;

private:
    struct Watchdog {
        uint16_t setting = 0;
        uint16_t expiries = 0;
    };
    struct Held {
        Area area;
        std::vector<uint8_t> bytes;
    };

    Error prepare(Batch& batch);
    Error exchange(Batch& batch);
    Error read_guards(Batch& batch);
    std::vector<Area> areas_of(const Batch& batch) const;
    void report_inputs(Batch& batch, const std::vector<Area>& areas, Interval read_during) const;
    Error check_before_write();
    Error start(Batch& batch);
    Error set_up_port(Batch::Item& item, std::vector<SerialStream>& streams);
    Error read_watchdog(Watchdog& watchdog);
    Error check();
    Error read_state(Watchdog& watchdog);
    bool is_in_doubt() const;
    void report_kept(Batch& batch);
    Error check_if_due();
    Error write_streams();
    Result<Slot> find_slot(unsigned number) const;
    Result<Area> locate(const RackPoint& terminal) const;
    Raw value_of(const RackPoint& terminal, Area area) const;

    Adapter& adapter_;
    std::optional<Duration> watchdog_;
    Watchdog found_watchdog_;
    Time check_at_;
    bool is_started_ = false;
    // True if a silence was long enough for a restart, and no check has ended since.
    bool may_have_restarted_ = false;
    // This holds what was written to each of our outputs, by the output's first bit.
    std::map<unsigned, Held> held_;
    // These outputs were left as they were found, and are only read.
    std::vector<std::pair<std::shared_ptr<Point>, Area>> kept_;
    bool kept_are_fresh_ = false;
    std::vector<SerialStream> streams_;
};

} // namespace vaiod::rio3
