#include "server/vaio/frontend.h"

#include <algorithm>
#include <utility>

#include <fcntl.h>
#include <sys/resource.h>

#include "hal/io/log.h"
#include "server/config/limits.h"
#include "server/service/systemd.h"

namespace vaiod {
namespace {

// This returns false at the end of the input.
bool discard_input(const Fd& socket) {
    char waste[16384];
    const ssize_t size = recv(socket.get(), waste, sizeof waste, 0);
    return size > 0 || (size < 0 && errno == EAGAIN);
}

void turn_away(const Fd& socket, const Peer& peer, std::string_view why) {
    std::string line;
    vaio::append_error(line, vaio::Code::other, why);
    if (!peer.access->certificate)
        send(socket.get(), line.data(), line.size(), MSG_NOSIGNAL);
    discard_input(socket);
}

// The highest descriptors are kept for devices and reloads. The kernel hands out the lowest.
bool is_spare(const Fd& socket) {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    const rlim_t spare = std::min<rlim_t>(spare_descriptors, limit.rlim_cur / 4);
    return static_cast<rlim_t>(socket.get()) >= limit.rlim_cur - spare;
}

} // namespace

// Input that meets a closed TCP socket resets the connection, and the replies that are still on
// their way are lost. So the socket stays open until the peer has closed its side.
class Frontend::Closing : Pinned {
public:
    Closing(Frontend& frontend, Fd socket) : frontend_(frontend), socket_(std::move(socket)) {
        timer_.start(time_to_close);
    }

private:
    void read() {
        if (!discard_input(socket_))
            end();
    }
    void end() {
        std::erase_if(frontend_.closing_, [this](auto& other) { return other.get() == this; });
    }

    Frontend& frontend_;
    Fd socket_;
    Poll poll_{socket_.get(), [this](unsigned) { read(); }};
    Timer timer_{[this] { end(); }};
};

void Frontend::ThrottledLog::add(std::string_view text) {
    if (now() >= minute_ends_) {
        sum_up();
        minute_ends_ = now() + 1min;
    }
    if (++count_ <= most_complaints)
        log_line(Level::warning, text);
    else
        timer_.start_at(minute_ends_);
}

void Frontend::ThrottledLog::sum_up() {
    if (count_ > most_complaints)
        log(Level::warning, "Left out {} more lines about {}", count_ - most_complaints, subject_);
    count_ = 0;
    timer_.stop();
}

Frontend::Frontend(Table& table) : broadcast(table), table_(table) {}

Frontend::~Frontend() {
    while (!clients_.empty())
        remove(*clients_.begin()->first);
}

Result<Frontend::Plan> Frontend::prepare(const std::vector<ListenConfig>& wanted,
                                         Accesses accesses) {
    Plan plan{std::move(accesses)};
    for (const ListenConfig& config : wanted) {
        if (std::ranges::count(listeners_, config.place(), &Listener::name))
            continue;
        const Access& access = plan.wanted.at(config.place());
        auto listener = Listener::open(config, access, [this](Fd socket, Peer peer) {
            admit(std::move(socket), std::move(peer));
        });
        const auto has_port = [&](const auto& old) {
            return config.path.empty() &&
                   old->name().ends_with(fmt::format(":{}", config.tcp.port));
        };
        if (!listener && listener.error().code == EADDRINUSE &&
            std::ranges::any_of(listeners_, has_port))
            return failure("Could not listen on {}: vaiod has that port at another address; "
                           "restart it to move the port",
                           config.place());
        if (!listener)
            return listener.error();
        plan.opened.push_back(std::move(*listener));
    }
    return plan;
}

void Frontend::apply(Plan plan) {
    std::erase_if(listeners_, [&](const auto& old) { return !plan.wanted.contains(old->name()); });
    for (const auto& kept : listeners_)
        if (const Error error = kept->set_access(plan.wanted[kept->name()]))
            log_line(Level::error, error.text);
    if (std::ranges::any_of(plan.wanted,
                            [](const auto& entry) { return entry.second.certificate != nullptr; }))
        handshaker.start();
    std::ranges::move(plan.opened, std::back_inserter(listeners_));
    for (const std::string& path : systemd::passed_paths())
        if (!plan.wanted.contains(path))
            log(Level::warning,
                "Nothing answers on systemd's socket {}; name it in a [[listen]], or change "
                "vaiod.socket",
                path);
}

std::string Frontend::places() const {
    std::string places;
    for (const auto& listener : listeners_)
        places += (places.empty() ? "" : ", ") + listener->name();
    return places;
}

void Frontend::close() {
    stopping_ = true;
    for (const auto& [client, owned] : clients_)
        client->drop();
}

void Frontend::admit(Fd socket, Peer peer) {
    if (stopping_)
        return turn_away(socket, peer, "The server is stopping");
    while (is_spare(socket)) {
        if (!free_descriptor()) {
            refusals.add(
                fmt::format("Refused {}: too many open files; raise the limit", peer.name));
            return turn_away(socket, peer, "Too many open files");
        }
        if (Fd lower{fcntl(socket.get(), F_DUPFD_CLOEXEC, 0)})
            socket = std::move(lower);
    }
    if (logins_.size() >= most_logins)
        logins_.most_dispensable().dismiss("Too many clients have not authenticated");
    auto client = std::make_unique<Client>(*this, table_, std::move(socket), std::move(peer));
    logins_.add(*client);
    // It enters at once, since its first slice may come after many more have connected.
    clients_.emplace(client.get(), std::move(client)).first->second->enter();
}

// Closes a connection that is not logged in. It returns false if there is none.
bool Frontend::free_descriptor() {
    if (closing_.empty() && logins_.size() == 0)
        return false;
    if (closing_.empty())
        logins_.most_dispensable().dismiss("Too many open files");
    if (!closing_.empty())
        closing_.erase(closing_.begin());
    return true;
}

bool Frontend::log_in(Client& client) {
    if (clients_.size() - logins_.size() >= most_clients)
        return false;
    logins_.remove(client);
    return true;
}

void Frontend::remove(Client& client) {
    const bool is_tcp = client.peer().is_tcp;
    Fd socket = client.hang_up();
    logins_.remove(client);
    clients_.erase(&client);
    if (is_tcp)
        close_gently(std::move(socket));
}

void Frontend::close_gently(Fd socket) {
    if (shutdown(socket.get(), SHUT_WR) < 0 || !discard_input(socket))
        return;
    if (closing_.size() >= most_closing)
        closing_.erase(closing_.begin());
    closing_.push_back(std::make_unique<Closing>(*this, std::move(socket)));
}

void Frontend::limit_memory() {
    while (queued_bytes > most_queued_bytes) {
        Client* largest = std::ranges::max_element(clients_, {}, [](const auto& entry) {
                              return entry.first->queued_bytes();
                          })->first;
        largest->drop(fmt::format("the clients' queues are over {} MB, and its own is the longest",
                                  most_queued_bytes >> 20));
    }
}

} // namespace vaiod
