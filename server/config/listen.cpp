#include "server/config/listen.h"

#include <fmt/core.h>

#include "server/paths.h"

namespace vaiod {

ListenConfig read_listener(Section& keys) {
    const Key key = keys.need("unix", fmt::format(R"("{}")", default_socket));
    ListenConfig listener{key.path().value_or("")};
    if (listener.path.size() > longest_socket_path)
        key.must_be(fmt::format("at most {} bytes long as a whole path", longest_socket_path));
    else if (!listener.path.empty())
        key.claim("the socket " + listener.path);
    return listener;
}

} // namespace vaiod
