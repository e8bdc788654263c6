#pragma once

#include "hal/drivers/turag/facts.h"
#include "hal/io/latest.h"

namespace vaiod::turag {

using Channels = std::map<const Point*, Channel>;

// An AddressClaim is what one slave of the file occupies on the line. It belongs to the worker.
struct AddressClaim {
    // The UUID is 0 if the file names the device by its address.
    uint32_t uuid = 0;
    // For a device with a UUID, this is the address that it was last given, if any.
    uint8_t address = broadcast_address;
    // True if the file also names the same device by this address.
    bool is_also_named_by_address = false;
    Channels channels;
};

// A Roster lists all slaves of one line, so that no two take the same address or the same output.
class Roster {
public:
    // Adds a claim, which counts for as long as the caller keeps it. The loop may call only this
    // function.
    std::shared_ptr<AddressClaim> add(SlaveId id);

    // Returns true if the file names a device by this address.
    bool is_in_file(uint8_t address) const;
    // Returns true if this address was given to a device that the file names by its UUID.
    bool is_assigned(uint8_t address) const;
    // Returns true if a reload has named the address that this device was given.
    bool must_move(const AddressClaim& slave) const {
        return slave.uuid && !slave.is_also_named_by_address && is_in_file(slave.address);
    }
    // Gives the slave these channels, but faults each item whose output another has already.
    void claim(AddressClaim& slave, Channels wanted, Batch& batch) const;

private:
    template <class Predicate>
    bool any(Predicate predicate) const;

    using Claims = std::vector<std::weak_ptr<AddressClaim>>;
    Claims added_;          // This copy belongs to the loop.
    Latest<Claims> claims_; // The worker reads this one.
};

// An AddressAssigner finds a device by its UUID and gives it an address, one request at a time.
// Boards with the same firmware start on the same address, so a device keeps its address only if
// the file names it.
class AddressAssigner {
public:
    bool is_done() const { return stage_ == Stage::done; }
    // Sends the next request. It sets `expected` if a silence is no fault of the device.
    Error step(const Roster& roster, AddressClaim& slave, Peer& peer, bool& expected);

private:
    enum class Stage { find, recognise, probe, assign, done };

    Error find(const Roster& roster, AddressClaim& slave, Peer& peer, bool& expected);
    Error recognise(const Roster& roster, AddressClaim& slave, const Peer& peer);
    Error probe(const Roster& roster, AddressClaim& slave, const Peer& peer, bool& expected);
    void choose(const Roster& roster, AddressClaim& slave);

    Stage stage_ = Stage::find;
    uint8_t candidate_ = highest_address;
    unsigned tries_ = 0;
};

} // namespace vaiod::turag
