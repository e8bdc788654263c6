#pragma once

#include <numeric>

#include "hal/io/loop.h"
#include "hal/io/tcp.h"
#include "tests/support/test.h"

namespace vaiod::test {

inline uint16_t port_of(const Fd& socket) {
    Address address;
    getsockname(socket.get(), address.get(), &address.size);
    return address.port();
}

// An ATC-2000 on loopback as its manual describes it, written without the product's codec.
class DioBox : Pinned {
public:
    using Contacts = std::string; // "010": 0 is closed and 1 is open, as on the wire

    // `mode` is the key that vaiod needs for it. Where vaiod listens, it does so on `server`.
    explicit DioBox(std::string mode, std::string host = "127.0.0.2", Endpoint server = {})
        : mode_(std::move(mode)), self_{std::move(host)}, server_(std::move(server)) {
        if (is_client() && server_.port == 0) {
            const Endpoint any{server_.host.empty() ? "127.0.0.1" : server_.host};
            server_ = {any.host, port_of(*(is_tcp() ? listen_tcp(any) : listen_udp(any)))};
        }
        plug();
    }

    bool is_tcp() const { return mode_.ends_with("tcp"); }
    bool is_client() const { return mode_.starts_with("listen"); }
    const Endpoint& server() const { return server_; }
    std::string keys() const {
        return is_client()
                   ? fmt::format("{} = '{}'\npeer = '{}'\n", mode_, server_.text(), self_.text())
                   : fmt::format("{} = '{}'\n", mode_, self_.text());
    }

    void plug() {
        if (is_tcp() && is_client())
            return dial();
        Result<Fd> fd = is_tcp() ? listen_tcp(self_) : listen_udp(self_);
        BOOST_TEST_REQUIRE(!fd.error(), fd.error().text);
        self_.port = port_of(*fd);
        if (!is_tcp())
            return adopt(std::move(*fd));
        listener_ = std::move(*fd);
        listener_poll_.emplace(listener_.get(), [this](unsigned) {
            adopt(Fd(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)));
        });
    }
    void unplug() {
        redial_.stop();
        listener_poll_.reset();
        listener_ = {};
        adopt({});
    }
    // Connects anew and leaves the old connection open, as after a power cut.
    void reconnect() {
        poll_.reset();
        abandoned_ = std::move(socket_);
        dial();
    }

    void report() {
        if (!is_tcp() && is_client())
            sender_ = resolve(server_)->front();
        send(packet(0x10));
    }
    std::string packet(unsigned code) const {
        std::string bytes(71, '\0');
        bytes[0] = bytes[1] = bytes[68] = bytes[69] = '\xf0';
        bytes[little ? 3 : 2] = static_cast<char>(code >> 8);
        bytes[little ? 2 : 3] = static_cast<char>(code);
        for (size_t i = 0; i < 3 && (code == 2 || code == 0x10); ++i) {
            bytes[4 + i] = inputs[i] == '1';
            bytes[36 + i] = outputs[i] == '1';
        }
        bytes[70] = static_cast<char>(-std::accumulate(bytes.begin(), bytes.end(), 0));
        return bytes;
    }
    void send(std::string_view bytes) {
        sendto(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL,
               is_tcp() ? nullptr : sender_.get(), is_tcp() ? 0 : sender_.size);
    }

    bool little = false;
    Contacts inputs = "111";
    Contacts outputs = "111";
    std::vector<std::string> mails;
    std::vector<unsigned> requests; // their codes
    std::vector<Contacts> writes;
    // Sees each request's code. One for which it returns false is lost.
    std::function<bool(unsigned code)> passes = [](unsigned) { return true; };

private:
    void adopt(Fd fd) {
        poll_.reset();
        pending_.clear();
        socket_ = std::move(fd);
        if (socket_)
            poll_.emplace(socket_.get(), [this](unsigned) { read(); });
    }
    void dial() {
        const Address from = resolve({self_.host})->front();
        const Address to = resolve(server_)->front();
        Fd fd(socket(from.storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
        self_.port = 50001;
        if (bind(fd.get(), from.get(), from.size) == 0 && connect(fd.get(), to.get(), to.size) == 0)
            adopt(std::move(fd));
        else
            redial_.start(20ms);
    }
    void read() {
        char buffer[256];
        sender_ = {};
        const ssize_t size =
            recvfrom(socket_.get(), buffer, sizeof buffer, 0, sender_.get(), &sender_.size);
        if (size <= 0 && is_tcp()) {
            adopt({});
            redial_.start_at(is_client() ? now() + 20ms : never);
        }
        pending_.append(buffer, std::max<ssize_t>(size, 0));
        for (; pending_.size() >= 71; pending_.erase(0, 71))
            answer(pending_.substr(0, 71));
    }
    void answer(const std::string& bytes) {
        const unsigned code = uint8_t(bytes[little ? 3 : 2]) << 8 | uint8_t(bytes[little ? 2 : 3]);
        requests.push_back(code);
        BOOST_TEST(bytes.substr(0, 2) + bytes.substr(68, 2) == "\xf0\xf0\xf0\xf0");
        BOOST_TEST(std::accumulate(bytes.begin(), bytes.end(), 0) % 256 == 0);
        if (!passes(code))
            return;
        if (code == 3) {
            outputs = fmt::format("{:d}{:d}{:d}", +bytes[4], +bytes[5], +bytes[6]);
            writes.push_back(outputs);
        } else if (code == 5) {
            mails.emplace_back(bytes.c_str() + 4);
        }
        send(packet(code == 1 || code == 3 || code == 5 ? code + 1 : 0xffff));
    }

    std::string mode_;
    Endpoint self_;
    Endpoint server_;
    Address sender_;
    std::string pending_;
    Fd listener_;
    Fd socket_;
    Fd abandoned_;
    std::optional<Poll> listener_poll_;
    std::optional<Poll> poll_;
    Timer redial_{[this] { dial(); }};
};

} // namespace vaiod::test
