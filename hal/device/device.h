#pragma once

#include "hal/device/keys.h"
#include "hal/device/node.h"
#include "hal/device/urgency.h"

namespace vaiod {

struct Port;
class ScanReport;

constexpr unsigned most_channels = 4096;

// A Device is one [device.NAME] of the file, as the table sees it. All of it runs on the loop and
// never blocks.
//
// Until assign() a device is only its settings: it touches no hardware and needs no loop. From
// then on it keeps trying to bring its points into service, and tells through each Point and Node
// how that goes. Destroying it releases the hardware and writes nothing.
class Device : Pinned {
public:
    explicit Device(std::string name) : node_(std::move(name)) {}
    virtual ~Device() = default;

    // Reads the driver's keys of one channel. It returns null after a mistake that leaves no point.
    virtual std::shared_ptr<Point> read_point(Keys& keys) = 0;
    // Reads the driver's keys of one [port.NAME]. It returns null if the driver has no serial
    // ports.
    virtual std::shared_ptr<Port> read_port(Keys& /*keys*/) { return nullptr; }
    // Reads the keys that name a slave on a bus. With none of them there, the result names the
    // device.
    virtual SlaveId read_slave(Keys& /*keys*/) { return {}; }

    // Notes the mistakes that show only once all channels are read. Each Key is valid until then.
    virtual void finish_reading() {}

    // Sets the points to serve, at start and on each reload. A point that stays must not notice.
    void assign(Points points);

    // Writes to a ready output, and ends with point.done(), before returning or later, but in
    // bounded time. A point has one write under way at most. A failed write is never sent later.
    virtual void write(Point& point, Raw value, Urgency urgency) = 0;
    // An urgent value waits for the point. If a write is under way, this ends it as soon as it can,
    // with recalled() unless it was already sent. If the point is not ready, this lifts all
    // back-off.
    virtual void hurry(Point& /*point*/, Urgency /*urgency*/) {}
    // Returns how far the set-up of a point's slave, and an urgent write of many requests, have
    // come. It falls back when they start over. A stop waits while this gets further than before.
    virtual unsigned progress(const Point& /*point*/) const { return 0; }
    // Returns from when on to count the silence of a point's slave. On a bus, that is when its turn
    // first came after `since`, and `never` while it waits for that.
    virtual Time first_asked(const Point& /*point*/, Time since) const { return since; }
    // Someone wants an input's value. This returns true if that must wait, and a report or a fault
    // must then follow in bounded time. It is not called while the point's node is down.
    virtual bool refresh(Point& /*point*/) { return false; }
    // `point.watched` or `point.guards` has changed.
    virtual void watch(Point& /*point*/) {}
    // Returns how old the reading of a polled input that guards may get, counted from when its
    // request left. Past that, the table faults the point until its next report, so go on polling
    // it. Zero sets no bound. This is asked after each reading, so it must be cheap.
    virtual Duration age_bound(const Point& /*point*/) const { return {}; }
    // The status is about to be shown, so counters that change with time alone must be set now.
    virtual void update_counters() {}

    Node& node() { return node_; }

protected:
    // A point is leaving, perhaps with a write under way. It gets no more reports.
    virtual void release(Point& /*point*/) {}
    // The nodes have their new points, and slaves that no point names are gone. The first call
    // starts the device.
    virtual void update() = 0;

private:
    void release_all_but(const Points& old, const Points& staying);
    Node& node_for(SlaveId id);

    Node node_;
};

// A Driver is a value of a device's `driver` key.
struct Driver {
    std::string_view name;
    // Reads the device's keys. The result is never null, even after a mistake.
    std::unique_ptr<Device> (*read_device)(std::string name, Keys& keys);

    // vaioctl runs these two on the hardware itself, with no daemon. Either may be null. Each reads
    // the device's keys and its own, and returns the work, which is run only if they had no
    // mistake. The work blocks, and the thread has a loop that it may run. It writes no output.
    using Scan = std::function<Error(ScanReport& report)>;
    Scan (*read_scan)(Keys& keys) = nullptr;
    // A control is one command to a slave, chosen by the key `action`. The result is for the user.
    using Control = std::function<Result<std::string>()>;
    Control (*read_control)(Keys& keys) = nullptr;
    // Its hardware is the board's own, so a scan needs no keys.
    bool is_on_board = false;
};

std::span<const Driver* const> drivers();

// This is a Driver's read_device for a device whose constructor reads its keys.
template <class T>
std::unique_ptr<Device> make_device(std::string name, Keys& keys) {
    return std::make_unique<T>(std::move(name), keys);
}

// Device::hurry() ends a write with this error. `was_sent` says that an earlier try, or a part, was
// sent.
Error recalled(bool was_sent = false);

// A write ends with this error if its point's deadline has passed before it could leave.
Error too_late(bool was_sent = false);

// Reads the key `direction`, which must be there.
Direction read_direction(Keys& keys);

} // namespace vaiod
