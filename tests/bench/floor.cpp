// The least that a server can do: floor PORT answers each line with an empty one.

#include <algorithm>
#include <cstdlib>

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <unistd.h>

int main(int argc, char** argv) {
    const int listener = socket(AF_INET, SOCK_STREAM, 0);
    const int on = 1;
    const sockaddr_in address{
        AF_INET, htons(argc == 2 ? strtol(argv[1], nullptr, 10) : 0), {htonl(INADDR_LOOPBACK)}};
    setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (bind(listener, reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0 ||
        listen(listener, 1) < 0 || write(STDOUT_FILENO, "ready\n", 6) < 0)
        return 1;

    const int poller = epoll_create1(0);
    epoll_event event{EPOLLIN, {.fd = accept(listener, nullptr, nullptr)}};
    epoll_ctl(poller, EPOLL_CTL_ADD, event.data.fd, &event);
    char input[4096];
    char output[sizeof input];
    std::fill_n(output, sizeof output, '\n');
    while (epoll_wait(poller, &event, 1, -1) == 1) {
        const ssize_t size = read(event.data.fd, input, sizeof input);
        if (size <= 0 || write(event.data.fd, output, std::count(input, input + size, '\n')) < 0)
            break;
    }
}
