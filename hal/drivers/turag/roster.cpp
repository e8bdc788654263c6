#include "hal/drivers/turag/roster.h"

#include <algorithm>

namespace vaiod::turag {
namespace {

// An address counts as free after this many silences, and as shared after this many damaged
// replies.
constexpr unsigned tries_to_believe = 3;

bool holds(const Channels& channels, Channel output) {
    return std::any_of(channels.begin(), channels.end(),
                       [&](const auto& entry) { return entry.second == output; });
}

} // namespace

std::shared_ptr<AddressClaim> Roster::add(SlaveId id) {
    auto slave = std::make_shared<AddressClaim>();
    if (id.kind == "uuid")
        slave->uuid = id.number;
    else
        slave->address = static_cast<uint8_t>(id.number);
    std::erase_if(added_, [](const auto& other) { return other.expired(); });
    added_.push_back(slave);
    claims_.set(added_);
    return slave;
}

template <class Predicate>
bool Roster::any(Predicate predicate) const {
    return std::ranges::any_of(claims_.get(), [&](const auto& entry) {
        const std::shared_ptr<AddressClaim> slave = entry.lock();
        return slave && predicate(*slave);
    });
}

bool Roster::is_in_file(uint8_t address) const {
    return any([&](const AddressClaim& slave) { return !slave.uuid && slave.address == address; });
}

bool Roster::is_assigned(uint8_t address) const {
    return any([&](const AddressClaim& slave) {
        return slave.uuid && !slave.is_also_named_by_address && slave.address == address;
    });
}

void Roster::claim(AddressClaim& slave, Channels wanted, Batch& batch) const {
    // A point that has its output keeps it, whatever a reload puts before it.
    std::erase_if(slave.channels, [&](const auto& entry) {
        const auto found = wanted.find(entry.first);
        return found == wanted.end() || found->second != entry.second;
    });
    for (Batch::Item& item : batch.items) {
        const Point* point = item.point.get();
        if (item.error)
            continue;
        const Channel channel = wanted.at(point);
        slave.channels.erase(point);
        const auto has_it = [&](const AddressClaim& other) {
            return other.address == slave.address && holds(other.channels, channel);
        };
        if (is_output(channel.type) && any(has_it))
            item.error = failure("Could not use {} {}: another channel names the same output in "
                                 "another way; remove one of them",
                                 name_of(channel.type), channel.index);
        else
            slave.channels[point] = channel;
    }
}

Error AddressAssigner::step(const Roster& roster, AddressClaim& slave, Peer& peer, bool& expected) {
    if (stage_ == Stage::find)
        return find(roster, slave, peer, expected);
    if (stage_ == Stage::recognise)
        return recognise(roster, slave, peer);
    if (stage_ == Stage::probe)
        return probe(roster, slave, peer, expected);

    const Result<Bytes> reply =
        peer.line.ask(broadcast_address, peer.checksum, set_address(slave.uuid, slave.address));
    if (!reply)
        return reply.error();
    if (reply->front() != 1)
        return failure("Could not give the device address {}: it refused", slave.address);
    peer.address = slave.address;
    stage_ = Stage::done;
    return {};
}

Error AddressAssigner::find(const Roster& roster, AddressClaim& slave, Peer& peer, bool& expected) {
    const uint8_t given = slave.is_also_named_by_address ? broadcast_address : slave.address;
    const Result<Bytes> reply =
        peer.line.ask(broadcast_address, peer.checksum, ask_address(slave.uuid));
    if (!reply) {
        if (roster.must_move(slave))
            slave.address = broadcast_address;
        expected = peer.try_other_checksum();
        return reply.error();
    }
    peer.tried_other_checksum = false;
    peer.address = reply->front();
    if (peer.address != given && roster.is_in_file(peer.address))
        stage_ = Stage::recognise;
    else
        choose(roster, slave);
    return {};
}

// The device is on an address that the file names. If it is alone there, the file names it both by
// UUID and by address.
Error AddressAssigner::recognise(const Roster& roster, AddressClaim& slave, const Peer& peer) {
    const Result<Bytes> reply = peer.ask(ask_info());
    if (!reply && !is_damage(reply.error()))
        return reply.error();
    if (reply && decode_info(*reply).uuid == slave.uuid) {
        slave.address = peer.address;
        slave.is_also_named_by_address = true;
        stage_ = Stage::done;
    } else if (reply || ++tries_ == tries_to_believe) {
        choose(roster, slave);
    }
    return {};
}

// The device gets the address that it had before, if that is still its own. Otherwise a free one is
// searched for.
void AddressAssigner::choose(const Roster& roster, AddressClaim& slave) {
    if (slave.is_also_named_by_address || roster.must_move(slave))
        slave.address = broadcast_address;
    slave.is_also_named_by_address = false;
    tries_ = 0;
    stage_ = slave.address == broadcast_address ? Stage::probe : Stage::assign;
}

// An address is asked before it is given out, since the line may have devices that the file does
// not name.
Error AddressAssigner::probe(const Roster& roster, AddressClaim& slave, const Peer& peer,
                             bool& expected) {
    while (candidate_ != 0 && (roster.is_in_file(candidate_) || roster.is_assigned(candidate_))) {
        --candidate_;
        tries_ = 0;
    }
    if (candidate_ == 0)
        return failure("Could not give the device an address: all {} are in use", highest_address);

    const Checksum kind = tries_ % 2 == 0 ? peer.checksum : other(peer.checksum);
    const Result<Bytes> reply = peer.line.ask(candidate_, kind, ask_info());
    if (reply.error().trouble == Trouble::link_lost)
        return reply.error();
    if (reply ? decode_info(*reply).uuid != slave.uuid : is_damage(reply.error())) {
        --candidate_;
        tries_ = 0;
    } else if (reply || ++tries_ == tries_to_believe) {
        slave.address = candidate_;
        stage_ = Stage::assign;
    }
    expected = true;
    return reply.error();
}

} // namespace vaiod::turag
