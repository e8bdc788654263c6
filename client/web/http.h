#pragma once

#include <deque>
#include <list>
#include <map>

#include "hal/io/loop.h"
#include "hal/io/tcp.h"
#include "hal/io/tls.h"

namespace vaiod::web {

using Chunk = std::shared_ptr<const std::string>; // many connections can send the same

struct Request {
    std::string method;
    std::string path; // decoded
    std::string query;
    std::map<std::string, std::string> headers; // by name in lower case
    std::string body;
    std::string peer; // its address, without the port

    std::string header(const std::string& name) const {
        return headers.contains(name) ? headers.at(name) : "";
    }
};

class HttpServer;

// One browser's connection, which has one request at a time.
class Exchange : Pinned {
public:
    Exchange(HttpServer& server, Fd socket, const Certificate& certificate, std::string peer);
    ~Exchange();

    const Request& request() const { return request_; }
    void respond(unsigned status, std::string_view type, Chunk body,
                 const std::map<std::string, std::string>& headers = {});
    void respond_json(unsigned status, std::string json);
    void refuse(unsigned status, std::string_view why,
                const std::map<std::string, std::string>& headers = {});

    // In place of respond(): a body with no end. A peer that falls far behind is dropped.
    void start_stream();
    void stream(const Chunk& chunk);

    // Whatever works on the request. It is destroyed at the response, or when the peer is gone.
    std::shared_ptr<void> work;
    // It has passed the door, so it is not dropped to make room.
    bool is_admitted = false;

private:
    struct Parser;

    void serve();
    bool receive();
    bool flush();
    void parse();
    void send_head(unsigned status, std::string_view type, std::optional<size_t> length,
                   const std::map<std::string, std::string>& headers);
    void queue(Chunk chunk);
    void expire();

    HttpServer& server_;
    Fd socket_;
    std::optional<Tls> tls_;
    std::unique_ptr<Parser> parser_;
    Request request_;
    std::string input_;
    std::deque<Chunk> output_;
    size_t sent_ = 0;   // of the first chunk
    size_t queued_ = 0; // bytes
    enum class State { reading, working, streaming, closing, broken } state_ = State::reading;
    bool keeps_alive_ = false;
    bool has_input_ended_ = false;
    Poll poll_{socket_.get(), [this](unsigned) { serve(); }};
    Task serve_{[this] { serve(); }};
    Timer deadline_{[this] { expire(); }};
};

class HttpServer : Pinned {
public:
    using Handler = std::function<void(Exchange&)>;

    HttpServer(Fd socket, Certificate certificate, Handler handler)
        : socket_(std::move(socket)), certificate_(std::move(certificate)),
          handler_(std::move(handler)) {}

private:
    friend class Exchange;
    void accept();

    Fd socket_;
    Certificate certificate_;
    Handler handler_;
    std::list<Exchange> exchanges_; // oldest first
    Poll poll_{socket_.get(), [this](unsigned) { accept(); }};
    Timer pause_{[this] { poll_.watch(Poll::readable); }};
};

} // namespace vaiod::web
