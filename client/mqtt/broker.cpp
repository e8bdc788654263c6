#include "client/mqtt/broker.h"

#include <cstring>
#include <deque>
#include <utility>

#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>

#include "hal/io/log.h"

namespace vaiod::mqtt {
namespace {

constexpr int keep_alive_seconds = 8;
constexpr Duration time_to_connect = 10s;
// One outage logs at most so many different reasons.
constexpr size_t most_logged = 4;
// The socket's buffer is kept small, since a state that waits there cannot be replaced by a newer
// one.
constexpr int send_buffer = 64 << 10;

std::string describe(int code) {
    if (code == MOSQ_ERR_KEEPALIVE)
        return "it does not answer";
    std::string text = code == MOSQ_ERR_ERRNO ? std::strerror(errno) : mosquitto_strerror(code);
    return text.ends_with('.') ? text.substr(0, text.size() - 1) : text;
}

} // namespace

// A Handle is one libmosquitto client. Its callbacks only record what came, since the library may
// close its socket just before or after them.
struct Broker::Handle {
    struct Message {
        std::string topic;
        std::string payload;
        bool is_retained;
    };

    Handle(const BrokerSettings& settings, bool is_version_5)
        : mosq(mosquitto_new(settings.client_id.c_str(), true, this), mosquitto_destroy) {
        mosquitto_int_option(get(), MOSQ_OPT_PROTOCOL_VERSION,
                             is_version_5 ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311);
        mosquitto_int_option(get(), MOSQ_OPT_TCP_NODELAY, 1);
        mosquitto_connect_callback_set(get(), [](mosquitto*, void* self, int code) {
            static_cast<Handle*>(self)->verdict = code;
        });
        mosquitto_unsubscribe_callback_set(get(), [](mosquitto*, void* self, int id) {
            static_cast<Handle*>(self)->unsubscribed = id;
        });
        mosquitto_message_callback_set(
            get(), [](mosquitto*, void* self, const mosquitto_message* came) {
                const char* bytes = came->payload ? static_cast<const char*>(came->payload) : "";
                static_cast<Handle*>(self)->messages.push_back(
                    {came->topic, std::string(bytes, came->payloadlen), came->retain});
            });
        mosquitto_log_callback_set(get(), [](mosquitto*, void* self, int level, const char* text) {
            if (std::string& detail = static_cast<Handle*>(self)->detail;
                level == MOSQ_LOG_ERR && detail.empty())
                detail = text;
        });
    }

    mosquitto* get() const { return mosq.get(); }

    int configure(const BrokerSettings& settings) const {
        const auto given = [](const std::string& text) {
            return text.empty() ? nullptr : text.c_str();
        };
        int code = mosquitto_will_set(get(), settings.will_topic.c_str(), 7, "offline", 1, true);
        if (!code && !settings.user.empty())
            code =
                mosquitto_username_pw_set(get(), settings.user.c_str(), given(settings.password));
        if (!code && settings.has_tls)
            code = mosquitto_tls_set(get(), given(settings.ca_file),
                                     settings.ca_file.empty() ? "/etc/ssl/certs" : nullptr,
                                     given(settings.certificate), given(settings.key),
                                     [](char*, int, int, void*) { return 0; });
        return code;
    }

    // Blocks until the broker has answered. During a TLS handshake the library asks to write
    // without end, or misses that the port is closed, so this keeps its own pace and deadline.
    void connect(const BrokerSettings& settings) {
        int code = configure(settings);
        if (!code)
            code = mosquitto_connect(get(), settings.endpoint.host.c_str(), settings.endpoint.port,
                                     keep_alive_seconds);
        for (const Time deadline = now() + time_to_connect;
             !code && !verdict && now() < deadline;) {
            pollfd watched{.fd = mosquitto_socket(get()), .events = POLLIN};
            poll(&watched, 1, 20);
            code = watched.fd < 0 ? MOSQ_ERR_CONN_LOST : mosquitto_loop_read(get(), 1);
            if (!code && !verdict)
                code = mosquitto_loop_write(get(), 1);
            if (!code && !verdict && watched.revents)
                usleep(2000);
        }
        if (verdict.value_or(0) != 0)
            failure = *verdict < 0x80 ? mosquitto_connack_string(*verdict)
                                      : mosquitto_reason_string(*verdict);
        else if (code || !verdict)
            failure = code ? describe(code) : "it does not answer";
        if (!failure.empty() && !detail.empty())
            failure += " (" + detail + ')';
    }

    std::unique_ptr<mosquitto, void (*)(mosquitto*)> mosq;
    // The verdict is the code in the broker's CONNACK, once that has come.
    std::optional<int> verdict;
    std::string failure;
    std::string detail;
    std::deque<Message> messages;
    int unsubscribed = 0;
};

Broker::Broker(BrokerSettings settings, Owner& owner)
    : settings_(std::move(settings)), owner_(owner) {
    mosquitto_lib_init();
    connect();
}

// No DISCONNECT is sent, so the broker publishes the will.
Broker::~Broker() = default;

void Broker::connect() {
    if (const Error error = worker_.start(Worker::Reserve::use))
        return lose(error.text);
    handle_ = std::make_shared<Handle>(settings_, tries_version_5_);
    worker_.run([handle = handle_, settings = settings_] { handle->connect(settings); },
                [this] { finish_connecting(); });
}

void Broker::finish_connecting() {
    if (!handle_->failure.empty()) {
        const int verdict = handle_->verdict.value_or(0);
        const bool is_older = verdict == CONNACK_REFUSED_PROTOCOL_VERSION ||
                              verdict == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION;
        if (std::exchange(tries_version_5_, !is_older) && is_older)
            return connect();
        return lose(fmt::format("Could not connect to the broker {}: {}", settings_.endpoint.text(),
                                handle_->failure));
    }
    const int socket = mosquitto_socket(handle_->get());
    setsockopt(socket, SOL_SOCKET, SO_SNDBUF, &send_buffer, sizeof send_buffer);
    poll_.emplace(socket, [this](unsigned events) { serve(events); });
    log(Level::info, "Connected to the broker {}", settings_.endpoint.text());
    logged_.clear();
    came_at_ = now();
    owner_.broker_came();
    serve_.schedule();
}

bool Broker::has_room() const {
    return is_up() && !mosquitto_want_write(handle_->get());
}

void Broker::publish(const std::string& topic, std::string_view payload, bool retain) {
    if (is_up())
        check(mosquitto_publish(handle_->get(), nullptr, topic.c_str(),
                                static_cast<int>(payload.size()), payload.data(), 0, retain));
}

// With MQTT 5, the retain flag is also kept on a message that is published while we are subscribed.
void Broker::subscribe(const std::string& pattern) {
    if (is_up())
        check(mosquitto_subscribe_v5(handle_->get(), nullptr, pattern.c_str(), 0,
                                     tries_version_5_ ? MQTT_SUB_OPT_RETAIN_AS_PUBLISHED : 0,
                                     nullptr));
}

// The broker sends the retained messages before it answers the next request, so its answer to the
// unsubscribe marks their end.
void Broker::fetch_retained(const std::vector<std::string>& patterns) {
    for (const std::string& pattern : patterns) {
        if (is_up())
            check(mosquitto_subscribe(handle_->get(), nullptr, pattern.c_str(), 0));
        if (is_up())
            check(mosquitto_unsubscribe(handle_->get(), &last_fetch_, pattern.c_str()));
    }
}

void Broker::check(int code) {
    // The library may have closed the socket, whose number can then be reused.
    if (code != MOSQ_ERR_SUCCESS || mosquitto_socket(handle_->get()) < 0) {
        handle_->failure = describe(code ? code : MOSQ_ERR_CONN_LOST);
        poll_.reset();
    }
    if (!is_up())
        serve_.schedule();
    else if (!has_room())
        poll_->watch(Poll::readable | Poll::writable);
}

void Broker::serve(unsigned events) {
    if (!handle_ || worker_.busy())
        return;
    if (is_up() && events & (Poll::readable | Poll::broken))
        check(mosquitto_loop_read(handle_->get(), 1));
    if (is_up() && events & Poll::writable)
        check(mosquitto_loop_write(handle_->get(), 1));
    if (is_up() && !tick_.active()) {
        tick_.start(keep_alive_seconds * 250ms);
        check(mosquitto_loop_misc(handle_->get()));
    }
    for (const auto& [topic, payload, is_retained] : std::exchange(handle_->messages, {}))
        if (is_up())
            owner_.message_came(topic, payload, is_retained);
    if (is_up() && std::exchange(handle_->unsubscribed, 0) == last_fetch_ && last_fetch_ != 0)
        owner_.retained_came();
    if (has_room())
        owner_.room_came();
    if (is_up())
        return poll_->watch(Poll::readable | (has_room() ? 0U : +Poll::writable));

    // A connection that ended soon, as when another client has the same id, keeps its back-off.
    if (now() - came_at_ > 10s)
        backoff_.reset();
    owner_.broker_lost();
    lose(fmt::format("Lost the broker {}: {}", settings_.endpoint.text(), handle_->failure));
}

void Broker::lose(const std::string& why) {
    if (logged_.size() < most_logged && logged_.insert(why).second)
        log_line(Level::warning, why);
    handle_.reset();
    tick_.stop();
    retry_.start(backoff_.next());
}

} // namespace vaiod::mqtt
