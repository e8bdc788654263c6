#include "tests/support/stream.h"

#include "tests/support/test.h"

namespace vaiod::test {

Stream::Stream(Fd fd) : fd_(std::move(fd)) {}

void Stream::read() {
    input_.erase(0, std::exchange(taken_, 0));
    char buffer[65536];
    const ssize_t size = ::read(fd(), buffer, sizeof buffer);
    if (size > 0) {
        input_.append(buffer, static_cast<size_t>(size));
    } else if (size == 0 || errno != EAGAIN) {
        ended_ = true;
        poll_.watch(0);
    }
}

void Stream::send(std::string_view bytes) {
    const auto sent_all = [&] {
        const ssize_t size = write(fd(), bytes.data(), bytes.size());
        bytes.remove_prefix(size < 0 ? 0 : static_cast<size_t>(size));
        return bytes.empty() || (size < 0 && errno != EAGAIN);
    };
    wait_until(sent_all, "the peer to read");
}

std::string Stream::line() {
    wait_until([this] { return ended_ || contains(pending(), "\n"); }, "a line");
    const size_t size = pending().find('\n');
    if (size == std::string_view::npos)
        BOOST_FAIL("the stream ended with \"" << pending() << "\" in place of a line");
    return take(size + 1).substr(0, size);
}

std::string Stream::take(size_t size) {
    wait_until([&] { return ended_ || pending().size() >= size; }, "more bytes");
    std::string bytes(pending().substr(0, size));
    taken_ += bytes.size();
    return bytes;
}

std::string Stream::rest() {
    return take(std::string::npos);
}

void Stream::wait_for(std::string_view part) {
    wait_until([&] { return ended_ || contains(pending(), part); }, part);
    BOOST_TEST_REQUIRE(contains(pending(), part),
                       "no \"" << part << "\" in \"" << pending() << '"');
}

} // namespace vaiod::test
