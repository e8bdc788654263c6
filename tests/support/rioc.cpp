#include "tests/support/rioc.h"

#include <algorithm>
#include <utility>

#include "tests/support/can_bus.h"
#include "tests/support/test.h"

namespace vaiod::test {

RiocUnits::RiocUnits() = default;
RiocUnits::~RiocUnits() = default;

rioc::EmulatedUnit& RiocUnits::add(uint8_t id, const rioc::Board& board) {
    units_.try_emplace(id, id, board);
    return (*this)[id];
}

rioc::EmulatedUnit& RiocUnits::operator[](uint8_t id) {
    wake();
    return units_.at(id);
}

void RiocUnits::plug_serial(const std::string& link, unsigned baud) {
    Result<Pty> pty = Pty::create(link);
    BOOST_TEST_REQUIRE(bool(pty), pty.error().text);
    line_.emplace(std::move(*pty), static_cast<Firmware&>(*this), baud);
}

void RiocUnits::plug_can(const std::string& interface) {
    peer_ = std::make_unique<CanPeer>(interface);
    peer_->on_frame = [this](const can::Frame& frame) {
        const auto message = rioc::decode_can(frame.id, Bytes(frame.data).first(frame.length));
        if (!message || !frame.extended || frame.remote)
            return;
        receive(rioc::encode(*message), now());
        wake();
    };
    wake();
}

void RiocUnits::unplug() {
    line_.reset();
    peer_.reset();
    can_timer_.stop();
    from_master_ = {};
    to_units_.clear();
    to_master_.clear();
}

void RiocUnits::inject(Bytes bytes) {
    injected_.insert(injected_.end(), bytes.begin(), bytes.end());
    wake();
}

void RiocUnits::prepare(const rioc::Message& request) {
    std::vector<uint8_t> dropped;
    for (auto& [id, unit] : units_) {
        unit.advance(now(), dropped);
        unit.receive(rioc::encode(request), now());
        unit.advance(now(), dropped);
    }
    wake();
}

void RiocUnits::carry(const rioc::Message& message, Wire& wire, Time time) {
    if (!passes(message))
        return;
    const rioc::Frame frame = rioc::encode(message);
    std::vector<uint8_t> bytes(frame.begin(), frame.end());
    const Duration delay = disturb ? disturb(message, bytes) : 0s;
    wire.emplace_back(time + delay, std::move(bytes));
}

void RiocUnits::receive(Bytes bytes, Time when) {
    for (uint8_t byte : bytes) {
        if (const auto request = from_master_.push(byte)) {
            requests.push_back(*request);
            carry(*request, to_units_, when);
        }
    }
}

Time RiocUnits::advance(Time time, std::vector<uint8_t>& out) {
    out.insert(out.end(), injected_.begin(), injected_.end());
    injected_.clear();
    for (; !to_units_.empty() && to_units_.front().first <= time; to_units_.pop_front())
        for (auto& [id, unit] : units_)
            unit.receive(to_units_.front().second, time);

    Time due = never;
    for (auto& [id, unit] : units_) {
        std::vector<uint8_t> sent;
        due = std::min(due, unit.advance(time, sent));
        rioc::Decoder decoder;
        std::vector<uint8_t> junk;
        for (uint8_t byte : sent) {
            junk.push_back(byte);
            if (const auto message = decoder.push(byte)) {
                junk.resize(junk.size() - sizeof(rioc::Frame));
                to_master_.emplace_back(time, std::exchange(junk, {}));
                carry(*message, to_master_, time);
            }
        }
        if (!junk.empty())
            to_master_.emplace_back(time, junk);
    }
    for (; !to_master_.empty() && to_master_.front().first <= time; to_master_.pop_front())
        std::ranges::copy(to_master_.front().second, std::back_inserter(out));

    for (const Wire* wire : {&to_units_, &to_master_})
        if (!wire->empty())
            due = std::min(due, wire->front().first);
    return injected_.empty() ? due : time;
}

void RiocUnits::wake() {
    if (line_)
        line_->wake();
    if (peer_)
        can_timer_.start_at({});
}

void RiocUnits::serve_can() {
    std::vector<uint8_t> out;
    can_timer_.start_at(advance(now(), out));
    rioc::Decoder decoder;
    for (uint8_t byte : out)
        if (const auto message = decoder.push(byte)) {
            can::Frame frame{.id = rioc::can_id(*message), .extended = true, .length = 8};
            std::ranges::copy(message->data, frame.data.begin());
            peer_->send(frame);
        }
}

} // namespace vaiod::test
