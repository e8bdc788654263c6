#pragma once

#include <optional>

#include "hal/io/loop.h"
#include "hal/io/pty.h"
#include "tests/support/test.h"

namespace vaiod::test {

// Goes between the daemon and a slave on TCP or a pty, so that a test can pull or mute it.
class Cable : Pinned {
public:
    // `key` is what reaches the slave: "tcp = 'ADDRESS'" or "serial = 'PATH'".
    explicit Cable(const std::string& key);

    std::string key() const; // what reaches it through the cable
    bool is_tcp() const { return port_ != 0; }
    bool carries() const { return plugged_ && !muted; }
    void plug(bool plugged);

    bool muted = false;

private:
    void accept();
    void hang_up();
    void carry(int from, int to);
    void connect(int master);

    std::string target_;
    Folder folder_;
    uint16_t port_ = 0;
    bool plugged_ = false;
    std::optional<Pty> pty_;
    Fd listener_;
    Fd master_;
    Fd slave_;
    std::optional<Poll> accepting_;
    std::optional<Poll> from_master_;
    std::optional<Poll> from_slave_;
};

} // namespace vaiod::test
