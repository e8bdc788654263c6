#include "hal/drivers/rioc/websocket.h"

#include <algorithm>
#include <cstdlib>

#include <openssl/evp.h>
#include <openssl/sha.h>
#include <poll.h>
#include <sys/socket.h>
#include <wslay/wslay.h>

#include "hal/bus/link.h"
#include "proto/rioc/frame.h"
#include "proto/text.h"

namespace vaiod::rioc {
namespace {

// Connecting, the handshake and signing in may each take this long.
constexpr Duration step_time = 5s;
constexpr Duration longest_silence = 5s;
constexpr size_t longest_header = 8192;
constexpr size_t longest_message = 65536;
constexpr std::string_view url_advice = "check that the URL is that of a RIOC bridge";

template <size_t size>
std::string base64(const uint8_t (&bytes)[size]) {
    uint8_t text[(size + 2) / 3 * 4 + 1];
    return {text, text + EVP_EncodeBlock(text, bytes, size)};
}

// Returns what a server must answer to `key`, by RFC 6455, section 4.2.2.
std::string proof_of(const std::string& key) {
    const std::string text = key + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
    uint8_t digest[SHA_DIGEST_LENGTH];
    SHA1(reinterpret_cast<const uint8_t*>(text.data()), text.size(), digest);
    return base64(digest);
}

// The header is read a byte at a time, since the first message follows at once.
Result<std::string> read_header(int socket, std::string_view action) {
    const Time deadline = now() + step_time;
    std::string header;
    while (!header.ends_with("\r\n\r\n") && header.size() < longest_header) {
        char letter = 0;
        const ssize_t size =
            wait_for_socket(socket, POLLIN, deadline) ? read(socket, &letter, 1) : -1;
        if (size <= 0)
            return code_failure(size < 0 ? errno : ECONNRESET, action);
        header += letter;
    }
    return header;
}

// This blocks, so it runs on a worker.
Result<Fd> open_websocket(const Bridge& bridge) {
    Result<Fd> socket = connect_tcp(bridge.endpoint, step_time);
    if (!socket)
        return socket;
    uint8_t nonce[16];
    arc4random_buf(nonce, sizeof nonce);
    const std::string key = base64(nonce);
    const std::string action = "open " + bridge.url();
    const std::string request =
        fmt::format("GET {} HTTP/1.1\r\nHost: {}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
                    "Sec-WebSocket-Key: {}\r\nSec-WebSocket-Version: 13\r\n\r\n",
                    bridge.path, bridge.endpoint.text(), key);
    if (send(socket->get(), request.data(), request.size(), MSG_NOSIGNAL) < 0)
        return os_failure("{}", action);
    const Result<std::string> header = read_header(socket->get(), action);
    if (!header)
        return header.error().advise(url_advice);
    if (const std::string fault = handshake_fault(*header, key); !fault.empty())
        return failure("Could not {}: {}", action, fault).advise(url_advice);
    return socket;
}

// This transport queues nothing. Messages wait with the user until ready_at(), where they can still
// be dropped.
class WebSocketTransport final : public Transport, Link::User {
public:
    WebSocketTransport(Transport::User& user, Node& node, const Bridge& bridge)
        : user_(user), node_(node), url_(bridge.url()), pace_(bridge.pace),
          sent_(node.counters["frames_sent"]), received_(node.counters["frames_received"]),
          junk_(node.counters["junk_messages"]),
          link_(*this, [bridge] { return open_websocket(bridge); }) {}

    Time ready_at() const override { return signed_in_ ? ready_at_ : never; }

    void send(const Message& message) override {
        const std::string text = encode_text(message);
        const wslay_event_msg frame{WSLAY_TEXT_FRAME, reinterpret_cast<const uint8_t*>(text.data()),
                                    text.size()};
        wslay_event_queue_msg(context_.get(), &frame);
        wslay_event_send(context_.get());
        ready_at_ = std::max(ready_at_, now()) + pace_;
        ++sent_;
    }

    // Only the end of the connection stops TCP from delivering a request after it has failed.
    void withdraw(uint8_t /*unit*/) override {
        if (link_.is_open() && is_stalled(link_.fd()))
            fail_soon(ETIMEDOUT);
    }

    void hurry(Urgency urgency) override { link_.hurry(urgency); }
    // The bridge opens its serial ports anew for each connection, which resets the units.
    void reset_hardware(const Error& why) override { link_.fail(why); }

    // A new connection makes the bridge open its ports anew, and so finds a unit that was plugged
    // in again.
    void nobody_answers() override {
        if (!signed_in_ || now() < heard_ + longest_silence)
            return;
        renewing_ = true;
        link_.fail({});
    }

private:
    static WebSocketTransport& self(void* data) { return *static_cast<WebSocketTransport*>(data); }

    static ssize_t take_input(wslay_event_context* context, uint8_t* buffer, size_t room,
                              int /*flags*/, void* data) {
        Bytes& input = self(data).input_;
        if (input.empty()) {
            wslay_event_set_error(context, WSLAY_ERR_WOULDBLOCK);
            return -1;
        }
        const size_t size = std::min(room, input.size());
        std::copy_n(input.begin(), size, buffer);
        input = input.subspan(size);
        return static_cast<ssize_t>(size);
    }

    // So little is in flight that only a dead connection has no room.
    static ssize_t put_output(wslay_event_context* context, const uint8_t* bytes, size_t size,
                              int flags, void* data) {
        const int more = flags & WSLAY_MSG_MORE ? MSG_MORE : 0;
        const ssize_t sent = ::send(self(data).link_.fd(), bytes, size, MSG_NOSIGNAL | more);
        if (sent == static_cast<ssize_t>(size))
            return sent;
        self(data).fail_soon(sent < 0 ? errno : ENOBUFS);
        wslay_event_set_error(context, WSLAY_ERR_CALLBACK_FAILURE);
        return -1;
    }

    static int make_mask(wslay_event_context* /*context*/, uint8_t* mask, size_t size,
                         void* /*data*/) {
        arc4random_buf(mask, size);
        return 0;
    }

    static void take_message(wslay_event_context* /*context*/,
                             const wslay_event_on_msg_recv_arg* frame, void* data) {
        if (wslay_is_ctrl_frame(frame->opcode))
            return;
        const auto message =
            decode_text({reinterpret_cast<const char*>(frame->msg), frame->msg_length});
        if (message && frame->opcode == WSLAY_TEXT_FRAME)
            self(data).messages_.push_back(*message);
        else
            ++self(data).junk_;
    }

    void fail_soon(int code) {
        fault_ = code_failure(code, "send to " + url_).advise("check the network");
        fault_timer_.start_at({});
    }

    void link_opened() override {
        static constexpr wslay_event_callbacks callbacks{.recv_callback = take_input,
                                                         .send_callback = put_output,
                                                         .genmask_callback = make_mask,
                                                         .on_msg_recv_callback = take_message};
        wslay_event_context* context = nullptr;
        if (wslay_event_context_client_init(&context, &callbacks, this) != 0)
            return link_.fail(code_failure(ENOMEM, "open " + url_));
        context_.reset(context);
        wslay_event_config_set_max_recv_msg_length(context, longest_message);
        fault_ = failure("Could not sign in to {}: no answer within {}", url_, to_string(step_time))
                     .advise(url_advice);
        fault_timer_.start(step_time);
        send({}); // SIGN_IN is all zeros.
    }

    void link_lost(const Error& why) override {
        signed_in_ = false;
        fault_timer_.stop();
        if (!std::exchange(renewing_, false))
            user_.lost(why);
    }

    void link_ready(unsigned events) override {
        uint8_t buffer[4096];
        const ssize_t size = read(link_.fd(), buffer, sizeof buffer);
        if (size < 0 && (errno == EAGAIN || errno == EINTR) && !(events & Poll::broken))
            return;
        if (size < 0)
            return link_.fail(os_failure("read {}", url_).advise("check the bridge and network"));
        const Time time = now();
        input_ = Bytes(buffer, static_cast<size_t>(size));
        const bool is_sound = wslay_event_recv(context_.get()) == 0;
        wslay_event_send(context_.get()); // This sends a pong, or the reply to a close.
        for (const Message& message : messages_)
            if (link_.is_open())
                deliver(message, time);
        messages_.clear();
        if (size == 0 || wslay_event_get_close_received(context_.get()))
            link_.fail(failure("Could not read {}: the bridge closed the connection", url_)
                           .advise("check that it runs, and that no other client connects to it"));
        else if (!is_sound || !wslay_event_want_read(context_.get()))
            link_.fail(failure("Could not read {}: it sent a WebSocket frame that is not valid or "
                               "too long",
                               url_)
                           .advise(url_advice));
    }

    void deliver(const Message& message, Time time) {
        ++received_;
        heard_ = time;
        if (signed_in_)
            return user_.received(message, time);
        if (!answers(message, {}))
            return;
        const unsigned ports = message.channel();
        node_.details["bridge_ports"] = std::to_string(ports);
        if (ports == 0)
            return link_.fail(failure("Could not use {}: the bridge has no serial port open", url_)
                                  .advise("plug the unit in, and check the bridge's settings"));
        signed_in_ = true;
        fault_timer_.stop();
        user_.opened();
    }

    Transport::User& user_;
    Node& node_;
    std::string url_;
    Duration pace_;
    uint64_t& sent_;
    uint64_t& received_;
    uint64_t& junk_;

    std::unique_ptr<wslay_event_context, void (*)(wslay_event_context*)> context_{
        nullptr, wslay_event_context_free};
    Bytes input_;                   // This is valid only while wslay reads.
    std::vector<Message> messages_; // wslay has found these messages in the input.
    bool signed_in_ = false;
    bool renewing_ = false; // True while the connection is closed on purpose, which is no fault.
    Time ready_at_;
    Time heard_;
    Error fault_;
    Timer fault_timer_{[this] { link_.fail(fault_); }};
    Link link_;
};

} // namespace

std::optional<Bridge> parse_url(std::string_view url) {
    if (lower_case(url.substr(0, 5)) != "ws://" || url.find_first_of(" #") != url.npos)
        return std::nullopt;
    url.remove_prefix(5);
    const auto endpoint = parse_endpoint(take_until(url, '/'), 80);
    if (!endpoint)
        return std::nullopt;
    return Bridge{*endpoint, '/' + std::string(url)};
}

std::string handshake_fault(std::string_view header, const std::string& key) {
    const std::string_view status = take_until(header, '\r');
    if (!status.starts_with("HTTP/1.1 101"))
        return fmt::format("the server answers \"{}\"", printable(status, 60));
    while (!header.empty()) {
        std::string_view line = take_until(header, '\n');
        if (lower_case(take_until(line, ':')) == "sec-websocket-accept" &&
            trim(line) == proof_of(key))
            return "";
    }
    return "the server's handshake is wrong";
}

Route read_websocket_route(const Key& url, const Key& pace, const Key& timeout) {
    const std::optional<std::string> text = url.text();
    const std::optional<Bridge> parsed = text ? parse_url(*text) : std::nullopt;
    if (parsed)
        url.claim("the RIOC bridge at " + parsed->endpoint.text());
    else if (text)
        url.must_be(R"(a URL such as "ws://192.168.1.20:50000/rioc"; the bridge has no TLS)");
    Bridge bridge = parsed.value_or(Bridge{});
    bridge.pace = pace.duration(0s, 5s).value_or(50ms);
    // With a shorter timeout, a request could fail while it waits in the bridge, and be carried out
    // later.
    if (timeout.duration(1ms, 60s).value_or(60s) < 2 * bridge.pace)
        timeout.must_be(fmt::format("at least twice the pace of {}", to_string(bridge.pace)));
    return {.name = bridge.url(),
            .timeout = 600ms + 8 * bridge.pace,
            .boot_time = 3s,
            .pace = bridge.pace,
            .request_time = bridge.pace,
            .advice = "check its power and cable, the bridge's settings, and unit",
            .open = [bridge](Transport::User& user, Node& node) {
                return std::make_unique<WebSocketTransport>(user, node, bridge);
            }};
}

} // namespace vaiod::rioc
