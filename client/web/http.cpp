// Boost.Beast reads and writes HTTP. The sockets are on our loop.

#include "client/web/http.h"

#include <algorithm>
#include <sstream>
#include <utility>

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <netdb.h>

#include "client/lib/record.h"
#include "proto/text.h"

namespace vaiod::web {
namespace {

namespace http = boost::beast::http;

constexpr size_t most_connections = 256;
constexpr size_t longest_head = 8192;
constexpr size_t longest_body = 1024;
constexpr size_t most_queued_bytes = 2 << 20;
constexpr Duration time_to_ask = 15s;
constexpr Duration time_to_answer = 60s;

std::string decode_path(std::string_view text) {
    std::string path;
    for (size_t at = 0; at < text.size(); ++at) {
        const auto byte = text[at] == '%' && at + 2 < text.size()
                              ? parse_number<uint8_t>(text.substr(at + 1, 2), 16)
                              : std::nullopt;
        path += byte ? static_cast<char>(*byte) : text[at];
        at += byte ? 2 : 0;
    }
    return path;
}

} // namespace

struct Exchange::Parser : http::request_parser<http::string_body> {
    Parser() {
        header_limit(longest_head);
        body_limit(longest_body);
    }
};

Exchange::Exchange(HttpServer& server, Fd socket, const Certificate& certificate, std::string peer)
    : server_(server), socket_(std::move(socket)), request_{.peer = std::move(peer)} {
    if (certificate)
        tls_.emplace(certificate, socket_.get());
    deadline_.start(time_to_ask);
}

Exchange::~Exchange() {
    work.reset();
}

void Exchange::serve() {
    if (state_ != State::working && state_ != State::streaming)
        work.reset();
    bool is_alive = state_ != State::broken;
    if (tls_ && tls_->is_shaking())
        tls_->shake_hands();
    if (is_alive && !(tls_ && tls_->is_shaking())) {
        is_alive = receive() && flush();
        if (is_alive && state_ == State::reading && output_.empty())
            parse();
    }
    // A peer that sends no more still gets its answer, but a stream ends with it.
    const bool is_done = state_ == State::closing || (has_input_ended_ && state_ == State::reading);
    if (!is_alive || (is_done && output_.empty()) ||
        (has_input_ended_ && state_ == State::streaming)) {
        server_.exchanges_.remove_if(
            [self = this](const Exchange& other) { return &other == self; });
        return;
    }
    const bool wants_room = !output_.empty() || (tls_ && tls_->needs_room());
    poll_.watch((has_input_ended_ ? 0U : +Poll::readable) | (wants_room ? +Poll::writable : 0U));
}

// Reads what has come. Returns false if the peer is gone, or has sent far more than has been
// answered.
bool Exchange::receive() {
    // The block holds a whole TLS record, so that no bytes stay inside OpenSSL.
    char block[16384];
    const ssize_t size =
        tls_ ? tls_->receive(block, sizeof block) : recv(socket_.get(), block, sizeof block, 0);
    if (size > 0 && state_ != State::closing)
        input_.append(block, static_cast<size_t>(size));
    has_input_ended_ = size == 0;
    return (size >= 0 || errno == EAGAIN) && input_.size() <= 4 * sizeof block;
}

bool Exchange::flush() {
    while (!output_.empty()) {
        const std::string_view rest = std::string_view(*output_.front()).substr(sent_);
        const ssize_t size =
            tls_ ? tls_->send(rest) : send(socket_.get(), rest.data(), rest.size(), 0);
        if (size < 0)
            return errno == EAGAIN;
        queued_ -= static_cast<size_t>(size);
        if (sent_ += static_cast<size_t>(size); sent_ < output_.front()->size())
            break;
        output_.pop_front();
        sent_ = 0;
    }
    return true;
}

void Exchange::parse() {
    if (input_.empty())
        return;
    if (!parser_)
        parser_ = std::make_unique<Parser>();
    boost::beast::error_code error;
    while (!error && !parser_->is_done() && !input_.empty())
        input_.erase(0, parser_->put(boost::asio::buffer(input_), error));
    if (error && error != http::error::need_more) {
        keeps_alive_ = false;
        return refuse(error == http::error::header_limit ? 431
                      : error == http::error::body_limit ? 413
                                                         : 400,
                      "Could not read the request: " + error.message());
    }
    if (!parser_->is_done()) {
        if (parser_->is_header_done() && parser_->get().erase(http::field::expect) > 0)
            queue(std::make_shared<std::string>("HTTP/1.1 100 Continue\r\n\r\n"));
        return;
    }

    const auto message = std::exchange(parser_, nullptr)->release();
    const std::string target(message.target());
    std::string_view query = target;
    request_.path = decode_path(take_until(query, '?'));
    request_.query = query;
    request_.method = std::string(message.method_string());
    request_.body = message.body();
    request_.headers.clear();
    for (const auto& field : message)
        request_.headers[lower_case(std::string(field.name_string()))] +=
            std::string(field.value());
    keeps_alive_ = message.keep_alive() && message.version() == 11;
    state_ = State::working;
    deadline_.start(time_to_answer);
    server_.handler_(*this);
}

void Exchange::send_head(unsigned status, std::string_view type, std::optional<size_t> length,
                         const std::map<std::string, std::string>& headers) {
    http::response<http::empty_body> head(http::int_to_status(status), 11);
    head.set("Content-Type", std::string(type));
    head.set("Cache-Control", "no-store");
    head.set("X-Content-Type-Options", "nosniff");
    head.set("Cross-Origin-Resource-Policy", "same-origin");
    head.set("Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'");
    for (const auto& [name, value] : headers)
        head.set(name, value);
    head.keep_alive(keeps_alive_ && length);
    if (length)
        head.content_length(*length);
    std::ostringstream text;
    text << head.base();
    queue(std::make_shared<std::string>(text.str()));
}

void Exchange::queue(Chunk chunk) {
    queued_ += chunk->size();
    if (!chunk->empty())
        output_.push_back(std::move(chunk));
    serve_.schedule();
}

void Exchange::respond(unsigned status, std::string_view type, Chunk body,
                       const std::map<std::string, std::string>& headers) {
    if (state_ != State::working && state_ != State::reading)
        return;
    send_head(status, type, body->size(), headers);
    if (request_.method != "HEAD")
        queue(std::move(body));
    state_ = keeps_alive_ ? State::reading : State::closing;
    is_admitted = false;
    deadline_.start(time_to_ask);
}

void Exchange::respond_json(unsigned status, std::string json) {
    respond(status, "application/json", std::make_shared<std::string>(std::move(json) + '\n'));
}

void Exchange::refuse(unsigned status, std::string_view why,
                      const std::map<std::string, std::string>& headers) {
    const client::Record body{{{"error", printable(why, 1000)}}};
    respond(status, "application/json", std::make_shared<std::string>(to_json(body) + '\n'),
            headers);
}

void Exchange::start_stream() {
    send_head(200, "text/event-stream", std::nullopt, {});
    state_ = State::streaming;
    deadline_.stop();
}

void Exchange::stream(const Chunk& chunk) {
    if (state_ != State::streaming)
        return;
    if (queued_ > most_queued_bytes)
        state_ = State::broken;
    queue(chunk);
}

void Exchange::expire() {
    keeps_alive_ = false;
    if (state_ == State::working)
        return refuse(504, "The daemon has not answered in time");
    state_ = State::broken;
    serve();
}

void HttpServer::accept() {
    Address address;
    Fd socket(accept4(socket_.get(), address.get(), &address.size, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!socket && errno != EAGAIN && errno != ECONNABORTED) {
        // The client stays in the kernel's queue and would wake the loop without end, so accepting
        // pauses.
        poll_.watch(0);
        pause_.start(100ms);
    }
    if (!socket)
        return;
    if (exchanges_.size() >= most_connections) {
        const auto idle = std::ranges::find(exchanges_, false, &Exchange::is_admitted);
        if (idle == exchanges_.end())
            return;
        exchanges_.erase(idle);
    }
    char peer[NI_MAXHOST]{};
    getnameinfo(address.get(), address.size, peer, sizeof peer, nullptr, 0, NI_NUMERICHOST);
    keep_alive(socket.get());
    exchanges_.emplace_back(*this, std::move(socket), certificate_, peer);
}

} // namespace vaiod::web
