#pragma once

#include <memory>

#include <sys/types.h>

#include "hal/io/error.h"

struct ssl_ctx_st;
struct ssl_st;

namespace vaiod {

// A Certificate holds a certificate chain and its key. OpenSSL starts up, and takes its memory,
// only when the first one is loaded.
using Certificate = std::shared_ptr<ssl_ctx_st>;
Result<Certificate> load_certificate(const std::string& chain_file, const std::string& key_file);

// A Tls is the server's end of TLS on a non-blocking socket, which it does not own.
class Tls {
public:
    Tls(Certificate certificate, int socket);

    // Takes the handshake as far as it can, which may take long. It needs no loop.
    void shake_hands();
    bool is_shaking() const { return !can_send_ && !failed_; }

    // These two behave as recv(2) and send(2). Bytes that send() did not take must be offered
    // again.
    ssize_t receive(char* bytes, size_t size);
    ssize_t send(std::string_view bytes);
    // Tells the peer that the connection is closing.
    void say_goodbye();

    // Returns false while the connection must receive before it can send.
    bool can_send() const { return can_send_; }
    // Returns true if receiving cannot go on until the socket is writable.
    bool needs_room() const { return needs_room_; }
    // Returns true if input is buffered here, which polling the socket does not show.
    bool has_input() const;
    // Returns how the peer broke the protocol, or null if it did not.
    const char* fault() const { return fault_; }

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
