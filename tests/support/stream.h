#pragma once

#include <optional>
#include <string>

#include "hal/io/fd.h"
#include "hal/io/loop.h"

namespace vaiod::test {

// A socket, pipe or pty whose input is gathered whenever the loop runs.
class Stream : Pinned {
public:
    explicit Stream(Fd fd);

    void send(std::string_view bytes); // waits until all is taken, or the peer is gone
    std::string line();                // waits for the next one, and takes it, without its LF
    std::string take(size_t size);     // the same for so many bytes
    std::string rest();                // waits for the end, and takes all
    void wait_for(std::string_view part);

    std::string_view pending() const { return std::string_view(input_).substr(taken_); }
    bool ended() const { return ended_; }
    int fd() const { return fd_.get(); }
    // A stream that is not reading lets the kernel's buffers fill up.
    void set_reading(bool reading) { poll_.watch(reading && !ended_ ? +Poll::readable : 0U); }

private:
    void read();

    Fd fd_;
    std::string input_;
    size_t taken_ = 0;
    bool ended_ = false;
    Poll poll_{fd_.get(), [this](unsigned) { read(); }};
};

} // namespace vaiod::test
