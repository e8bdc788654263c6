#pragma once

#include <cassert>
#include <cerrno>
#include <optional>
#include <string>

#include <fmt/core.h>

namespace vaiod {

// What a failure means for whoever may try again.
enum class Trouble {
    refused,      // Only this request or channel has failed, and the device is fine.
    not_accepted, // The same, where the value is in order but does not fit the present state.
    recalled,     // The write was taken back before any of it was sent.
    silent,       // No answer has come, or a damaged one.
    restarted,    // The slave has lost its set-up.
    link_lost,    // The port or connection must be opened again.
    interrupted,  // Nothing is wrong. The call has made way for an urgent write.
};

// A failure of the world, in words for the user. Empty, and false, on success.
struct [[nodiscard]] Error {
    std::string text;
    int code = 0; // errno, where there is one
    Trouble trouble = Trouble::refused;

    explicit operator bool() const { return !text.empty(); }
    Error as(Trouble other) const { return {text, code, other}; }
    // Adds what to do about it.
    Error advise(std::string_view advice) const;
};

template <class... Args>
Error failure(fmt::format_string<Args...> text, Args&&... args) {
    return {fmt::format(text, std::forward<Args>(args)...)};
}

// "Could not ACTION: REASON"
Error code_failure(int code, std::string_view action);

// The same, with the reason from errno.
template <class... Args>
Error os_failure(fmt::format_string<Args...> action, Args&&... args) {
    const int code = errno;
    return code_failure(code, fmt::format(action, std::forward<Args>(args)...));
}

// A value, or why there is none.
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
