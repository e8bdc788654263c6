#include "hal/drivers/turag/roster.h"

#include <algorithm>

namespace vaiod::turag {
namespace {

// How often an address must stay silent to count as free, or answer with damage to count as shared.
constexpr unsigned tries_to_believe = 3;

bool holds(const Channels& channels, Channel output) {
    return std::any_of(channels.begin(), channels.end(),
                       [&](const auto& entry) { return entry.second == output; });
}

} // namespace

std::shared_ptr<Seat> Roster::add(SlaveId id) {
    auto seat = std::make_shared<Seat>();
    if (id.kind == "uuid")
        seat->uuid = id.number;
    else
        seat->address = static_cast<uint8_t>(id.number);
    const std::lock_guard lock(mutex_);
    std::erase_if(seats_, [](const auto& other) { return other.expired(); });
    seats_.push_back(seat);
    return seat;
}

template <class Predicate>
bool Roster::any(Predicate predicate) const {
    const std::lock_guard lock(mutex_);
    return std::any_of(seats_.begin(), seats_.end(), [&](const auto& entry) {
        const std::shared_ptr<Seat> seat = entry.lock();
        return seat && predicate(*seat);
    });
}

bool Roster::is_in_file(uint8_t address) const {
    return any([&](const Seat& seat) { return !seat.uuid && seat.address == address; });
}

bool Roster::is_lent(uint8_t address) const {
    return any(
        [&](const Seat& seat) { return seat.uuid && !seat.is_guest && seat.address == address; });
}

void Roster::claim(Seat& seat, Channels wanted, Batch& batch) const {
    // A point that has its output keeps it, whatever a reload puts before it.
    std::erase_if(seat.channels, [&](const auto& entry) {
        const auto found = wanted.find(entry.first);
        return found == wanted.end() || found->second != entry.second;
    });
    for (Batch::Item& item : batch.items) {
        const Point* point = item.point.get();
        if (item.error)
            continue;
        const Channel channel = wanted.at(point);
        seat.channels.erase(point);
        const auto has_it = [&](const Seat& other) {
            return other.address == seat.address && holds(other.channels, channel);
        };
        if (is_output(channel.type) && any(has_it))
            item.error = failure("Could not use {} {}: another channel names the same output in "
                                 "another way; remove one of them",
                                 name_of(channel.type), channel.index);
        else
            seat.channels[point] = channel;
    }
}

Error Usher::step(const Roster& roster, Seat& seat, Peer& peer, bool& expected) {
    if (stage_ == Stage::find)
        return find(roster, seat, peer, expected);
    if (stage_ == Stage::recognise)
        return recognise(roster, seat, peer);
    if (stage_ == Stage::probe)
        return probe(roster, seat, peer, expected);

    const Result<Bytes> reply =
        peer.line.ask(broadcast_address, peer.checksum, set_address(seat.uuid, seat.address));
    if (!reply)
        return reply.error();
    if (reply->front() != 1)
        return failure("Could not give the device address {}: it refused", seat.address);
    peer.address = seat.address;
    stage_ = Stage::done;
    return {};
}

Error Usher::find(const Roster& roster, Seat& seat, Peer& peer, bool& expected) {
    const uint8_t given = seat.is_guest ? broadcast_address : seat.address;
    const Result<Bytes> reply =
        peer.line.ask(broadcast_address, peer.checksum, ask_address(seat.uuid));
    if (!reply) {
        if (roster.must_move(seat))
            seat.address = broadcast_address;
        expected = peer.try_other_checksum();
        return reply.error();
    }
    peer.tried_other_checksum = false;
    peer.address = reply->front();
    if (peer.address != given && roster.is_in_file(peer.address))
        stage_ = Stage::recognise;
    else
        choose(roster, seat);
    return {};
}

// It is on an address of the file. If it is alone there, the file names it in both ways.
Error Usher::recognise(const Roster& roster, Seat& seat, const Peer& peer) {
    const Result<Bytes> reply = peer.ask(ask_info());
    if (!reply && !is_damage(reply.error()))
        return reply.error();
    if (reply && decode_info(*reply).uuid == seat.uuid) {
        seat.address = peer.address;
        seat.is_guest = true;
        stage_ = Stage::done;
    } else if (reply || ++tries_ == tries_to_believe) {
        choose(roster, seat);
    }
    return {};
}

// The address that it had before, if that is still its own.
void Usher::choose(const Roster& roster, Seat& seat) {
    if (seat.is_guest || roster.must_move(seat))
        seat.address = broadcast_address;
    seat.is_guest = false;
    tries_ = 0;
    stage_ = seat.address == broadcast_address ? Stage::probe : Stage::assign;
}

// The line may have devices that the file does not name.
Error Usher::probe(const Roster& roster, Seat& seat, const Peer& peer, bool& expected) {
    while (candidate_ != 0 && (roster.is_in_file(candidate_) || roster.is_lent(candidate_))) {
        --candidate_;
        tries_ = 0;
    }
    if (candidate_ == 0)
        return failure("Could not give the device an address: all {} are in use", highest_address);

    const Checksum kind = tries_ % 2 == 0 ? peer.checksum : other(peer.checksum);
    const Result<Bytes> reply = peer.line.ask(candidate_, kind, ask_info());
    if (reply.error().cause == Cause::link_lost)
        return reply.error();
    if (reply ? decode_info(*reply).uuid != seat.uuid : is_damage(reply.error())) {
        --candidate_;
        tries_ = 0;
    } else if (reply || ++tries_ == tries_to_believe) {
        seat.address = candidate_;
        stage_ = Stage::assign;
    }
    expected = true;
    return reply.error();
}

} // namespace vaiod::turag
