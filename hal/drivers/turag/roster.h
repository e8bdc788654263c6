#pragma once

#include "hal/drivers/turag/facts.h"
#include "hal/io/latest.h"

namespace vaiod::turag {

using Channels = std::map<const Point*, Channel>;

// What one slave of the file occupies on the line. It is the worker's.
struct AddressClaim {
    uint32_t uuid = 0;                   // 0: it goes by its address
    uint8_t address = broadcast_address; // of one with a UUID: where it was last put, if anywhere
    bool is_guest = false;               // the file names the same device by that address too
    Channels channels;
};

// All slaves of one line, so that no two take the same address or the same output.
class Roster {
public:
    // The only call for the loop. The claim counts for as long as the caller keeps it.
    std::shared_ptr<AddressClaim> add(SlaveId id);

    bool is_in_file(uint8_t address) const;
    // Whether a device that goes by its UUID was put there.
    bool is_lent(uint8_t address) const;
    // After a reload has named the address that it was given.
    bool must_move(const AddressClaim& slave) const {
        return slave.uuid && !slave.is_guest && is_in_file(slave.address);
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

// Finds a device by its UUID and gives it an address, one request at a time. Boards with the same
// firmware start on the same address, so the one that it has is kept only if the file names it.
class AddressAssigner {
public:
    bool is_done() const { return stage_ == Stage::done; }
    // `expected` is set if a silence is no fault of the device.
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
