#include "tests/support/rio3.h"

#include <algorithm>

#include <netinet/in.h>
#include <sys/socket.h>

#include "tests/support/test.h"

namespace vaiod::test {
namespace {

void append(Rio3Rack::Frame& frame, size_t word) {
    frame.insert(frame.end(), {uint8_t(word >> 8), uint8_t(word)});
}

uint16_t crc(Bytes bytes) {
    uint16_t sum = 0xffff;
    for (const uint8_t byte : bytes) {
        sum ^= byte;
        for (int i = 0; i < 8; ++i)
            sum = sum & 1 ? sum >> 1 ^ 0xa001 : sum >> 1;
    }
    return sum;
}

} // namespace

void Rio3Module::arrive(std::string_view bytes) {
    const size_t room = 1024 - received.size();
    received += bytes.substr(0, room);
    for (size_t i = room; i < bytes.size(); ++i) {
        received[(i - room) % 1024] = bytes[i];
        overrun = true;
    }
}

void Rio3Module::cycle() {
    const uint8_t control = outputs[0];
    const uint8_t edges = control ^ inputs[0];
    bool shows_overrun = inputs[0] & 0x08;
    if (edges & 0x02) {
        const size_t size = std::min<size_t>(outputs[1], outputs.size() - 2);
        (buffered ? stored : sent).append(outputs.begin() + 2, outputs.begin() + 2 + size);
    }
    if (edges & 0x80) {
        sent += std::exchange(stored, {});
        ++frames;
    }
    if (edges & 0x04) {
        inputs[1] = std::min(received.size(), inputs.size() - 2);
        std::copy_n(received.begin(), inputs[1], inputs.begin() + 2);
        received.erase(0, inputs[1]);
        shows_overrun = overrun;
    }
    const uint8_t risen = edges & control;
    if (risen & 0x21) {
        received.clear();
        ++flushes;
    }
    if (risen & 0x01)
        overrun = shows_overrun = false;
    if (risen & 0x40)
        stored.clear();
    inputs[0] = (control & 0xe7) | (shows_overrun ? 0x08 : 0) | (received.empty() ? 0 : 0x10);
}

std::string Rio3Rack::listen() {
    listener_ = Fd(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    sockaddr_in where{};
    where.sin_family = AF_INET;
    where.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    socklen_t size = sizeof where;
    auto* generic = reinterpret_cast<sockaddr*>(&where);
    BOOST_REQUIRE(bind(listener_.get(), generic, size) == 0 && ::listen(listener_.get(), 4) == 0 &&
                  getsockname(listener_.get(), generic, &size) == 0);
    port_ = ntohs(where.sin_port);
    accepting_.emplace(listener_.get(), [this](unsigned) { accept(); });
    return "tcp = '" + address() + "'\n";
}

std::string Rio3Rack::plug(const std::string& link) {
    line_.emplace(std::move(*Pty::create(link)), static_cast<Firmware&>(*this));
    return "serial = '" + link + "'\nbaud = 115200\nparity = 'none'\nunit = 1\n";
}

void Rio3Rack::restart(std::vector<Rio3Module> modules) {
    slots = std::move(modules);
    watchdog = expiries = 0;
    watchdog_timer_.stop();
    if (connection_)
        hang_up();
}

void Rio3Rack::expire_watchdog() {
    ++expiries;
    for (uint8_t* byte : image(true))
        *byte = 0;
}

void Rio3Rack::accept() {
    hang_up();
    connection_ = Fd(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
    if (connection_)
        reading_.emplace(connection_.get(), [this](unsigned) { read(); });
}

void Rio3Rack::hang_up() {
    reading_.reset();
    connection_ = {};
    input_.clear();
}

void Rio3Rack::read() {
    uint8_t buffer[512];
    const ssize_t got = ::read(connection_.get(), buffer, sizeof buffer);
    if (got <= 0)
        return hang_up();
    input_.insert(input_.end(), buffer, buffer + got);
    while (input_.size() > 6 && input_.size() >= 6U + input_[5]) {
        const size_t size = 6 + input_[5];
        const std::optional<Frame> body = serve(Bytes(input_).subspan(7, size - 7));
        if (!body)
            return hang_up();
        Frame reply(input_.begin(), input_.begin() + 7);
        reply[5] = body->size() + 1;
        reply.insert(reply.end(), body->begin(), body->end());
        send(connection_.get(), reply.data(), reply.size(), MSG_NOSIGNAL);
        input_.erase(input_.begin(), input_.begin() + size);
    }
}

void Rio3Rack::receive(Bytes bytes, Time /*when*/) {
    input_.insert(input_.end(), bytes.begin(), bytes.end());
}

Time Rio3Rack::advance(Time /*time*/, Frame& out) {
    while (input_.size() >= 8) {
        const size_t size = input_[1] >= 15 ? 9 + input_[6] : 8;
        if (input_.size() < size)
            break;
        const Frame request(input_.begin(), input_.begin() + size);
        input_.erase(input_.begin(), input_.begin() + size);
        if (crc(request) != 0 || request[0] != 1)
            continue;
        if (std::optional<Frame> reply = serve(Bytes(request).subspan(1, size - 3))) {
            reply->insert(reply->begin(), 1);
            const uint16_t sum = crc(*reply);
            out.insert(out.end(), reply->begin(), reply->end());
            out.insert(out.end(), {uint8_t(sum), uint8_t(sum >> 8)});
        }
    }
    return never;
}

std::optional<Rio3Rack::Frame> Rio3Rack::serve(Bytes request) {
    ++requests;
    const Cut cut = on_request();
    if (cut == Cut::before_request)
        return std::nullopt;
    Frame reply = answer(request);
    watchdog_timer_.start_at(watchdog != 0 ? now() + watchdog * 100ms : never);
    // The bus has a cycle of its own, so now and then a module lags.
    for (Rio3Module& module : slots)
        if (module.id >> 8 == 0x52 && requests % 7 != 0)
            module.cycle();
    return cut == Cut::none ? std::optional(std::move(reply)) : std::nullopt;
}

std::vector<uint8_t*> Rio3Rack::image(bool outputs) {
    static uint8_t padding;
    std::vector<uint8_t*> bytes;
    for (Rio3Module& module : slots)
        for (uint8_t& byte : outputs ? module.outputs : module.inputs)
            bytes.push_back(&byte);
    if (bytes.size() % 2 != 0)
        bytes.push_back(&padding);
    return bytes;
}

Rio3Rack::Frame Rio3Rack::answer(Bytes request) {
    const uint8_t function = request[0];
    const unsigned address = load_be(request.subspan(1, 2));
    const unsigned count = load_be(request.subspan(3, 2));
    Frame no_address{uint8_t(function | 0x80), 2};
    Frame done(request.begin(), request.begin() + 5);

    if (function == 5 || function == 15) {
        const std::vector<uint8_t*> bytes = image(true);
        const unsigned bits = function == 5 ? 1 : count;
        if (address < 0x1000 || address - 0x1000 + bits > 8 * bytes.size())
            return no_address;
        for (unsigned i = 0, bit = address - 0x1000; i < bits; ++i, ++bit) {
            const bool on = function == 5 ? count != 0 : request[6 + i / 8] >> i % 8 & 1;
            *bytes[bit / 8] = (*bytes[bit / 8] & ~(1 << bit % 8)) | on << bit % 8;
        }
        return done;
    }
    const bool is_read = function == 3 || function == 4;
    if (!is_read && function != 6 && function != 16)
        return {uint8_t(function | 0x80), 1};

    Frame reply{function, uint8_t(2 * count)};
    if (address >= 0x1000 && is_read) {
        const std::optional<Words> words = object(address);
        if (!words || words->size() != count)
            return no_address;
        for (const uint16_t word : *words)
            append(reply, word);
        return reply;
    }
    if (address >= 0x1000) {
        Words words;
        for (size_t i = function == 6 ? 3 : 6; i < request.size(); i += 2)
            words.push_back(load_be(request.subspan(i, 2)));
        return write_object(address, words) ? done : no_address;
    }

    const bool outputs = address >= 0x800;
    const std::vector<uint8_t*> bytes = image(outputs);
    const size_t first = 2 * (address % 0x800);
    if (function == 6 || function == (outputs ? 4 : 16) || first + 2 * count > bytes.size())
        return no_address;
    for (size_t i = 0; i < 2 * count; ++i) {
        if (is_read)
            reply.push_back(*bytes[first + (i ^ 1)]);
        else
            *bytes[first + (i ^ 1)] = request[6 + i];
    }
    return is_read ? reply : done;
}

std::optional<Rio3Rack::Words> Rio3Rack::object(unsigned address) {
    const auto word = [](size_t value) { return Words{uint16_t(value)}; };
    switch (address) {
    case 0x1020:
        return word(watchdog);
    case 0x1022:
        return word(expiries);
    case 0x1102:
        return word(0);
    case 0x1103:
        return word(0x800);
    case 0x1107:
        return word(0x1000);
    case 0x1108:
    case 0x1109:
        return word(8 * image(address == 0x1109).size());
    case 0x1110:
        return word(slots.size());
    case 0x1119:
        return word(status);
    case 0x110e: {
        Words list{0x9289};
        for (size_t i = 0; i < slots.size() && i < 32; ++i)
            list.push_back(slots[i].id);
        return list;
    }
    }
    const size_t index = (address - 0x2000) / 0x20;
    if (index >= slots.size())
        return std::nullopt;
    const unsigned field = address % 0x20;
    if (field == 0x0e)
        return word(slots[index].id);
    if (field == 0x11)
        return slots[index].parameters;

    const bool outputs = field == 4 || field == 5 || field == 9;
    const auto size = [&](size_t i) {
        return (outputs ? slots[i].outputs : slots[i].inputs).size();
    };
    size_t first = 0;
    for (size_t i = 0; i < index; ++i)
        first += size(i);
    if (size(index) != 0 && (field == 2 || field == 4))
        return word((outputs ? 0x800 : 0) + first / 2);
    if (size(index) != 0 && (field == 3 || field == 5))
        return word(first % 2 * 8);
    if (size(index) != 0 && (field == 8 || field == 9))
        return word(8 * size(index));
    return std::nullopt;
}

bool Rio3Rack::write_object(unsigned address, const Words& words) {
    if (address == 0x1020 && words.size() == 1) {
        watchdog = words[0];
        expiries = 0;
        return true;
    }
    if (address < 0x2000 || address % 0x20 != 0x11 || !object(address))
        return false;
    slots[(address - 0x2000) / 0x20].parameters = words;
    ++parameter_writes;
    return true;
}

} // namespace vaiod::test
