#pragma once

#include <string>

#include "hal/io/error.h"
#include "hal/io/fd.h"

namespace vaiod {

// A Pty is a raw pseudo-terminal that other programs open through a symbolic link. They may come
// and go without a hang-up on our side. To them, destroying it is like unplugging a serial adapter.
class Pty {
public:
    // Makes a pty and a symbolic link to it. It replaces a link that an earlier run left, but no
    // other file.
    static Result<Pty> create(const std::string& link);
    Pty(Pty&&) = default;
    ~Pty();

    // Gives the group dialout access, as to any serial port, if this process is root or a member.
    void share() const;

    // Returns our end of the pty, which is non-blocking.
    int fd() const { return master_.get(); }

private:
    Pty() = default;

    Fd master_;
    Fd held_open_;
    std::string link_;
    std::string target_;
};

} // namespace vaiod
