#include "hal/io/tls.h"

#include <cstring>

#include <openssl/err.h>
#include <openssl/ssl.h>

namespace vaiod {
namespace {

const char* take_reason() {
    const unsigned long code = ERR_get_error();
    ERR_clear_error();
    const char* reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    return reason ? reason : "unknown error";
}

} // namespace

Result<Certificate> load_certificate(const std::string& chain_file, const std::string& key_file) {
    ERR_clear_error();
    Certificate certificate(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
    SSL_CTX* context = certificate.get();
    if (!context)
        return failure("Could not start OpenSSL: {}", take_reason());
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    // An unexpected end of the connection is harmless, since a line without its end is never run.
    SSL_CTX_set_options(context,
                        SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                  SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    // OpenSSL's default callback would wait for a pass phrase at the terminal.
    SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return -1; });

    if (SSL_CTX_use_certificate_chain_file(context, chain_file.c_str()) != 1)
        return failure("Could not load the certificate {}: {}", chain_file, take_reason())
            .advise("tls_cert must be a PEM file that vaiod can read");
    if (SSL_CTX_use_PrivateKey_file(context, key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1)
        return failure("Could not load the key {}: {}", key_file, take_reason())
            .advise("tls_key must be the certificate's key, in PEM and without a pass phrase");
    return certificate;
}

Tls::Tls(Certificate certificate, int socket)
    : certificate_(std::move(certificate)), socket_(socket), ssl_(nullptr, SSL_free) {}

void Tls::shake_hands() {
    ERR_clear_error();
    if (!ssl_) {
        ssl_.reset(SSL_new(certificate_.get()));
        failed_ = !ssl_ || SSL_set_fd(ssl_.get(), socket_) != 1;
        if (failed_)
            return;
        SSL_set_accept_state(ssl_.get());
    }
    const int result = SSL_do_handshake(ssl_.get());
    const int error = SSL_get_error(ssl_.get(), result);
    can_send_ = result == 1;
    needs_room_ = error == SSL_ERROR_WANT_WRITE;
    if (!can_send_)
        fail(error);
}

ssize_t Tls::receive(char* bytes, size_t size) {
    if (failed_)
        return fail(SSL_ERROR_NONE);
    ERR_clear_error();
    const int taken = SSL_read(ssl_.get(), bytes, static_cast<int>(size));
    const int error = SSL_get_error(ssl_.get(), taken);
    can_send_ = SSL_is_init_finished(ssl_.get());
    needs_room_ = error == SSL_ERROR_WANT_WRITE;
    if (taken > 0)
        return taken;
    return error == SSL_ERROR_ZERO_RETURN && can_send_ ? 0 : fail(error);
}

ssize_t Tls::send(std::string_view bytes) {
    if (failed_)
        return fail(SSL_ERROR_NONE);
    size_t sent = 0;
    // Each call to OpenSSL writes only one TLS record.
    while (sent < bytes.size()) {
        ERR_clear_error();
        const int taken =
            SSL_write(ssl_.get(), bytes.data() + sent, static_cast<int>(bytes.size() - sent));
        if (taken <= 0) {
            const int error = SSL_get_error(ssl_.get(), taken);
            can_send_ = error != SSL_ERROR_WANT_READ;
            if (fail(error); failed_ || sent == 0)
                return -1;
            break;
        }
        sent += static_cast<size_t>(taken);
    }
    return static_cast<ssize_t>(sent);
}

void Tls::say_goodbye() {
    if (!failed_ && can_send_)
        SSL_shutdown(ssl_.get());
}

bool Tls::has_input() const {
    return !failed_ && can_send_ && SSL_pending(ssl_.get()) > 0;
}

ssize_t Tls::fail(int error) {
    failed_ = error != SSL_ERROR_WANT_READ && error != SSL_ERROR_WANT_WRITE;
    if (error == SSL_ERROR_SSL)
        fault_ = take_reason();
    if (!failed_)
        errno = EAGAIN;
    else if (error != SSL_ERROR_SYSCALL || errno == EAGAIN)
        errno = EPROTO;
    return -1;
}

} // namespace vaiod
