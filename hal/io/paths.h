#pragma once

#include <string>

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

// These are the socket paths at which clients find the daemon.

namespace vaiod {

constexpr std::string_view default_socket = "/run/va-ioserver.sock";
constexpr size_t longest_socket_path = sizeof(sockaddr_un::sun_path) - 1;

inline std::string demo_socket() {
    return "/tmp/vaiod-demo-" + std::to_string(getuid()) + ".sock";
}

inline sockaddr_un socket_address(const std::string& path) {
    sockaddr_un address{.sun_family = AF_UNIX};
    path.copy(address.sun_path, longest_socket_path);
    return address;
}

} // namespace vaiod
