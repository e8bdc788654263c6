#pragma once

#include <deque>

#include "client/lib/remote.h"
#include "hal/io/worker.h"

namespace vaiod::client {

// A connection to a VAIO server for a program with a loop. Nothing blocks, and a callback may
// destroy it.
class Session : Pinned {
public:
    // The code of each reply that is still owed when the connection fails.
    static constexpr int lost_code = -1;

    // Starts to connect. After `lost`, it is of no more use.
    explicit Session(const Destination& server, std::function<void(const std::string&)> lost = {});

    void ask(const std::string& command, std::function<void(Reply&)> done = {});
    // Listens, until the next ask().
    void listen(std::function<void(std::string_view line)> heard);
    bool is_lost() const { return !why_lost_.empty(); }

private:
    void serve();
    void take(std::string_view line);
    void lose(const std::string& reason);

    std::function<void(const std::string&)> lost_;
    std::string why_lost_;
    std::optional<Worker> connecting_;
    std::optional<Stream> stream_;
    std::optional<Poll> poll_;
    std::string output_;
    std::string input_;
    Reply reply_;
    std::deque<std::function<void(Reply&)>> owed_;
    std::function<void(std::string_view)> heard_;
    bool is_listening_ = false;
    size_t stops_ = 0; // S that is not answered yet, in front of owed_
    std::shared_ptr<bool> life_ = std::make_shared<bool>();
    Task serve_{[this] { serve(); }};
};

} // namespace vaiod::client
