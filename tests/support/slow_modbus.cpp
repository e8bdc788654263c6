#include "tests/support/slow_modbus.h"

#include <netinet/in.h>
#include <netinet/tcp.h>

namespace vaiod::test {
namespace {

using modbus::Table;
using modbus::Write;

uint16_t word_at(Bytes bytes, size_t offset) {
    return static_cast<uint16_t>(load_be(bytes.subspan(offset, 2)));
}

SlowModbus::Request parse(Bytes frame, Interval received) {
    const uint8_t function = frame[1];
    const uint16_t address = word_at(frame, 2);
    const uint16_t operand = word_at(frame, 4);
    const Bytes data = frame.subspan(std::min<size_t>(7, frame.size()));
    std::vector<uint16_t> values;
    switch (static_cast<Write>(function)) {
    case Write::coil:
        return {received, Table::coil, address, 1, {operand != 0}};
    case Write::holding:
        return {received, Table::holding, address, 1, {operand}};
    case Write::coils:
        for (size_t index = 0; index < operand; ++index)
            values.push_back(data[index / 8] >> index % 8 & 1);
        return {received, Table::coil, address, operand, values};
    case Write::holdings:
        for (size_t index = 0; index < operand; ++index)
            values.push_back(word_at(data, 2 * index));
        return {received, Table::holding, address, operand, values};
    }
    return {received, static_cast<Table>(function), address, operand, {}};
}

} // namespace

std::optional<bool> SlowModbus::Request::sets_coil(uint16_t coil) const {
    if (loss == Loss::request || table != Table::coil || coil < address ||
        coil >= address + written.size())
        return std::nullopt;
    return written[coil - address] != 0;
}

// A new connection replaces the old one.
void SlowModbus::accept() {
    Fd fresh(accept4(listener_->get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!fresh)
        return;
    if (reading_)
        receive();
    reading_.reset();
    unread_.clear();
    client_ = std::move(fresh);
    ++connections_;
    // The new connection may have waited, with a request, while the old one was read.
    if (!record_.empty())
        emptied_ = record_.back().received.earliest;
    const int on = 1;
    setsockopt(client_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    reading_.emplace(client_.get(), [this](unsigned) { receive(); });
}

void SlowModbus::receive() {
    uint8_t buffer[65536];
    const Time before = now();
    const ssize_t size = read(client_.get(), buffer, sizeof buffer);
    if (size <= 0) {
        if (size == 0 || errno != EAGAIN)
            reading_->watch(0);
        return;
    }
    const Interval received{std::exchange(emptied_, before), now()};
    unread_.insert(unread_.end(), buffer, buffer + size);
    while (unread_.size() >= modbus::tcp_header_size) {
        const size_t length = modbus::tcp_header_size + word_at(unread_, 4);
        if (unread_.size() < length)
            break;
        take(Bytes(unread_).first(length), received);
        unread_.erase(unread_.begin(), unread_.begin() + static_cast<ptrdiff_t>(length));
    }
}

void SlowModbus::take(Bytes packet, Interval received) {
    const Bytes frame = packet.subspan(modbus::tcp_header_size);
    Request& request = record_.emplace_back(parse(frame, received));
    if (std::bernoulli_distribution(chance_of_loss(request))(random_))
        request.loss = random_() % 2 ? Loss::request : Loss::reply;
    if (request.loss == Loss::request)
        return;
    waiting_.push_back({&request, {frame.begin(), frame.end()}, word_at(packet, 0), connections_});
    if (waiting_.size() == 1)
        serving_.start(time_per_request);
}

void SlowModbus::serve() {
    const Waiting first = std::move(waiting_.front());
    waiting_.pop_front();
    const modbus::Frame reply =
        modbus::with_tcp_header(carry_out(*first.request, first.frame), first.transaction);
    if (first.request->loss == Loss::none && first.connection == connections_)
        send(client_.get(), reply.data(), reply.size(), MSG_NOSIGNAL);
    if (!waiting_.empty())
        serving_.start(time_per_request);
}

// This turns the request's frame into that of the reply.
modbus::Frame SlowModbus::carry_out(const Request& request, modbus::Frame frame) {
    if (!request.written.empty()) {
        for (size_t index = 0; index < request.count; ++index)
            outputs_[{request.table, request.address + index}] = request.written[index];
        frame.resize(6);
        return frame;
    }
    const bool has_bits = modbus::has_bits(request.table);
    const size_t size = has_bits ? (request.count + 7) / 8 : 2 * request.count;
    frame.resize(2);
    frame.push_back(static_cast<uint8_t>(size));
    frame.resize(3 + size);
    for (size_t index = 0; index < request.count; ++index) {
        const auto address = static_cast<uint16_t>(request.address + index);
        const uint16_t value = request.table == Table::coil || request.table == Table::holding
                                   ? outputs_[{request.table, address}]
                                   : input(request.table, address, request.received.latest);
        if (has_bits)
            frame[3 + index / 8] |= static_cast<uint8_t>((value != 0) << index % 8);
        else
            store_be(std::span(frame).subspan(3 + 2 * index, 2), value);
    }
    return frame;
}

} // namespace vaiod::test
