#pragma once

#include <set>

#include "hal/bus/backoff.h"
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
    std::string will_topic; // gets "offline", retained
};

// A connection to the broker on the loop, which comes back by itself. Each is a new session with a
// new handle, so nothing from an earlier one is delivered in either direction.
class Broker : Pinned {
public:
    class Owner {
    public:
        virtual void broker_came() = 0;
        virtual void broker_lost() = 0;
        virtual void room_came() = 0;
        virtual void message_came(const std::string& topic, std::string_view payload,
                                  bool is_retained) = 0;
        virtual void retained_came() = 0; // all that fetch_retained() has asked for

    protected:
        ~Owner() = default;
    };

    Broker(BrokerSettings settings, Owner& owner);
    ~Broker();

    bool is_up() const { return poll_.has_value(); }
    // libmosquitto's queue has no bound, so publish only while this holds.
    bool has_room() const;

    // All at QoS 0, which delivers nothing twice.
    void publish(const std::string& topic, std::string_view payload, bool retain);
    void subscribe(const std::string& pattern);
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
    std::shared_ptr<Handle> handle_; // the worker's, until it is up
    std::optional<Poll> poll_;
    Worker worker_;
    bool tries_version_5_ = true;
    std::set<std::string> logged_;
    int last_fetch_ = 0; // its message id
    Time came_at_;
    Backoff backoff_;
    Task serve_{[this] { serve(0); }};
    Timer retry_{[this] { connect(); }};
    Timer tick_{[this] { serve(0); }};
};

} // namespace vaiod::mqtt
