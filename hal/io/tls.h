#pragma once

#include <memory>

#include <sys/types.h>

#include "hal/io/error.h"

struct ssl_ctx_st;
struct ssl_st;

namespace vaiod {

// A certificate and its key. OpenSSL starts up, and takes its memory, when the first is loaded.
using Certificate = std::shared_ptr<ssl_ctx_st>;
Result<Certificate> load_certificate(const std::string& chain_file, const std::string& key_file);

// The server's end of TLS on a non-blocking socket, which it does not own.
class Tls {
public:
    Tls(Certificate certificate, int socket);

    // Takes the handshake as far as it can, which may take long. It needs no loop.
    void shake_hands();
    bool is_shaking() const { return !can_send_ && !failed_; }

    // As recv(2) and send(2). What a send did not take must be offered again.
    ssize_t receive(char* bytes, size_t size);
    ssize_t send(std::string_view bytes);
    void say_goodbye();

    bool can_send() const { return can_send_; }     // if not, it must receive first
    bool needs_room() const { return needs_room_; } // receiving waits for the socket to be writable
    bool has_input() const;                         // that polling the socket does not show
    const char* fault() const { return fault_; }    // null unless the peer broke the protocol

private:
    ssize_t fail(int error);

    Certificate certificate_;
    int socket_;
    std::unique_ptr<ssl_st, void (*)(ssl_st*)> ssl_;
    bool can_send_ = false;
    bool needs_room_ = false;
    bool failed_ = false;
    const char* fault_ = nullptr;
};

} // namespace vaiod
