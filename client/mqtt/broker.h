#pragma once

#include <set>

#include "hal/io/backoff.h"
#include "hal/io/tcp.h"
#include "hal/io/worker.h"

namespace vaiod::mqtt {

struct BrokerSettings {
    Endpoint endpoint;
    bool has_tls = false;
    std::string client_id;
    std::string user;
    std::string password;
    std::string ca_file;
    std::string certificate;
    std::string key;
    // When the connection ends, the broker publishes a retained "offline" on this topic.
    std::string will_topic;
};

// A Broker is a connection to the MQTT broker that runs on the loop, and reconnects by itself. Each
// connection is a new session with a new handle, so nothing from an earlier one is delivered in
// either direction.
class Broker : Pinned {
public:
    class Owner {
    public:
        virtual void broker_came() = 0;
        virtual void broker_lost() = 0;
        // has_room() is true, so the owner may publish more.
        virtual void room_came() = 0;
        virtual void message_came(const std::string& topic, std::string_view payload,
                                  bool is_retained) = 0;
        // All the messages that fetch_retained() has asked for have come.
        virtual void retained_came() = 0;

    protected:
        ~Owner() = default;
    };

    Broker(BrokerSettings settings, Owner& owner);
    ~Broker();

    bool is_up() const { return poll_.has_value(); }
    // libmosquitto's queue has no bound, so publish only while this holds.
    bool has_room() const;

    // These three use QoS 0, which delivers nothing twice. They do nothing while the broker is
    // away.
    void publish(const std::string& topic, std::string_view payload, bool retain);
    void subscribe(const std::string& pattern);
    // Has the retained messages that match passed to the owner, without staying subscribed.
    void fetch_retained(const std::vector<std::string>& patterns);

private:
    struct Handle;

    void connect();
    void finish_connecting();
    void serve(unsigned events);
    void check(int code);
    void lose(const std::string& why);

    BrokerSettings settings_;
    Owner& owner_;
    // Only the worker may use the handle until the connection is up.
    std::shared_ptr<Handle> handle_;
    std::optional<Poll> poll_;
    Worker worker_;
    bool tries_version_5_ = true;
    // These reasons have been logged during the present outage.
    std::set<std::string> logged_;
    // This is the message id of the last request of fetch_retained().
    int last_fetch_ = 0;
    Time came_at_;
    Backoff backoff_;
    Task serve_{[this] { serve(0); }};
    Timer retry_{[this] { connect(); }};
    Timer tick_{[this] { serve(0); }};
};

} // namespace vaiod::mqtt
