#pragma once

#include <cassert>
#include <cerrno>
#include <optional>
#include <string>

#include <fmt/core.h>

namespace vaiod {

// A Trouble says what a failure means for a caller that may try again.
enum class Trouble {
    refused, // Only this request or channel has failed, and the device is fine.
    // The value is valid, but does not fit the present state.
    not_accepted,
    recalled,    // The write was taken back before any of it was sent.
    silent,      // No answer has come, or a damaged one.
    restarted,   // The slave has lost its set-up.
    link_lost,   // The port or connection must be opened again.
    interrupted, // Nothing is wrong. The call has made way for an urgent write.
};

// An Error describes a failure outside the program, in words for the user. On success it is empty,
// and converts to false.
struct [[nodiscard]] Error {
    std::string text;
    // This is the errno, or 0 if there is none.
    int code = 0;
    Trouble trouble = Trouble::refused;

    explicit operator bool() const { return !text.empty(); }
    // Returns a copy with another kind of trouble.
    Error as(Trouble other) const { return {text, code, other}; }
    // Returns a copy whose text also tells the user what to do.
    Error advise(std::string_view advice) const;
};

template <class... Args>
Error failure(fmt::format_string<Args...> text, Args&&... args) {
    return {fmt::format(text, std::forward<Args>(args)...)};
}

// Returns the error "Could not ACTION: REASON", where the reason describes the errno `code`.
Error code_failure(int code, std::string_view action);

// Returns the error "Could not ACTION: REASON", where the reason describes the current errno.
template <class... Args>
Error os_failure(fmt::format_string<Args...> action, Args&&... args) {
    const int code = errno;
    return code_failure(code, fmt::format(action, std::forward<Args>(args)...));
}

// A Result holds either a value or the error that explains why there is none.
template <class T>
class [[nodiscard]] Result {
public:
    Result(T&& value) : value_(std::move(value)) {}
    Result(const T& value) : value_(value) {}
    Result(Error error) : error_(std::move(error)) { assert(error_); }

    explicit operator bool() const { return value_.has_value(); }
    T& operator*() { return *value_; }
    const T& operator*() const { return *value_; }
    T* operator->() { return &*value_; }
    const T* operator->() const { return &*value_; }
    const Error& error() const { return error_; }

private:
    std::optional<T> value_;
    Error error_;
};

} // namespace vaiod
