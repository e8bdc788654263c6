// The least that a server can do: floor PORT, or floor PATH, answers each line with an empty one.
// With a GPIO chip as a second argument, it also toggles that chip's first line for each.

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/un.h>
#include <unistd.h>

#include "hal/drivers/gpio/kernel.h"

using namespace vaiod::gpio;

int main(int argc, char** argv) {
    if (argc < 2)
        return 2;
    const auto line = argc > 2 ? Request::make(argv[2], {0}, {Settings::Use::output}) : nullptr;
    if (argc > 2 && !line)
        return 1;
    const bool is_local = argv[1][0] == '/';
    const int listener = socket(is_local ? AF_UNIX : AF_INET, SOCK_STREAM, 0);
    const int on = 1;
    const sockaddr_in address{
        AF_INET, htons(strtol(argv[1], nullptr, 10)), {htonl(INADDR_LOOPBACK)}};
    sockaddr_un path{AF_UNIX};
    strncpy(path.sun_path, argv[1], sizeof path.sun_path - 1);
    setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    const int bound =
        is_local ? bind(listener, reinterpret_cast<const sockaddr*>(&path), sizeof path)
                 : bind(listener, reinterpret_cast<const sockaddr*>(&address), sizeof address);
    if (bound < 0 || listen(listener, 1) < 0 || write(STDOUT_FILENO, "ready\n", 6) < 0)
        return 1;

    const int poller = epoll_create1(0);
    epoll_event event{EPOLLIN, {.fd = accept(listener, nullptr, nullptr)}};
    epoll_ctl(poller, EPOLL_CTL_ADD, event.data.fd, &event);
    char input[4096];
    char output[sizeof input];
    std::fill_n(output, sizeof output, '\n');
    for (Bits level = 0; epoll_wait(poller, &event, 1, -1) == 1;) {
        const ssize_t size = read(event.data.fd, input, sizeof input);
        if (size <= 0)
            break;
        const ptrdiff_t lines = std::count(input, input + size, '\n');
        for (ptrdiff_t left = line ? lines : 0; left > 0; --left)
            line->write(level ^= 1);
        if (write(event.data.fd, output, lines) < 0)
            break;
    }
}
