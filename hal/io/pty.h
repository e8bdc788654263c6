#pragma once

#include <string>

#include "hal/io/error.h"
#include "hal/io/fd.h"

namespace vaiod {

// A raw pseudo-terminal that other programs open through a symbolic link. They may come and go
// without a hang-up on our side. Destroying it is, for them, unplugging a serial adapter.
class Pty {
public:
    // Replaces a link that an earlier run left, but no other file.
    static Result<Pty> create(const std::string& link);
    Pty(Pty&&) = default;
    ~Pty();

    // Opens it to the group dialout, like any serial port, if this process is root or a member.
    void share() const;

    int fd() const { return master_.get(); } // non-blocking

private:
    Pty() = default;

    Fd master_;
    Fd held_open_;
    std::string link_;
    std::string target_;
};

} // namespace vaiod
