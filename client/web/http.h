#pragma once

#include <deque>
#include <list>
#include <map>

#include "hal/io/loop.h"
#include "hal/io/tcp.h"
#include "hal/io/tls.h"

namespace vaiod::web {

// A Chunk is shared, so that many connections can send the same text without copying it.
using Chunk = std::shared_ptr<const std::string>;

struct Request {
    std::string method;
    // The path has its %XX escapes decoded.
    std::string path;
    std::string query;
    // The names of the headers are in lower case.
    std::map<std::string, std::string> headers;
    std::string body;
    // The peer is the client's address, without the port.
    std::string peer;

    std::string header(const std::string& name) const {
        return headers.contains(name) ? headers.at(name) : "";
    }
};

class HttpServer;

// An Exchange is one HTTP connection, which has one request at a time.
class Exchange : Pinned {
public:
    Exchange(HttpServer& server, Fd socket, const Certificate& certificate, std::string peer);
    ~Exchange();

    const Request& request() const { return request_; }
    // Each of these three answers the request. refuse() sends the body {"error": WHY}.
    void respond(unsigned status, std::string_view type, Chunk body,
                 const std::map<std::string, std::string>& headers = {});
    void respond_json(unsigned status, std::string json);
    void refuse(unsigned status, std::string_view why,
                const std::map<std::string, std::string>& headers = {});

    // start_stream() answers with a body that has no end, and stream() adds to it. A peer that
    // falls far behind is dropped.
    void start_stream();
    void stream(const Chunk& chunk);

    // The handler keeps here whatever works on the request. It is destroyed after the response, or
    // when the peer is gone.
    std::shared_ptr<void> work;
    // True while a request that the guard has admitted is under way. Such a connection is not
    // dropped to make room for another.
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
    // So many bytes of the first chunk in `output_` have been sent.
    size_t sent_ = 0;
    // So many bytes in `output_` are still to be sent.
    size_t queued_ = 0;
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
    // The oldest connection is first.
    std::list<Exchange> exchanges_;
    Poll poll_{socket_.get(), [this](unsigned) { accept(); }};
    Timer pause_{[this] { poll_.watch(Poll::readable); }};
};

} // namespace vaiod::web
