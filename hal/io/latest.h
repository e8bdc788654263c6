#pragma once

#include <atomic>
#include <memory>

#include "hal/io/loop.h"

namespace vaiod {

// A Latest passes a value from the loop to a worker with no lock, so that the loop never waits.
template <class T>
class Latest : Pinned {
public:
    ~Latest() { delete posted_.load(); }

    // Only the loop may call this.
    void set(T value) { delete posted_.exchange(new T(std::move(value))); }

    // Returns the value that was set last. Only one thread at a time may call this.
    const T& get() const {
        if (const std::unique_ptr<T> fresh{posted_.exchange(nullptr)})
            value_ = std::move(*fresh);
        return value_;
    }

private:
    mutable std::atomic<T*> posted_ = nullptr;
    mutable T value_{};
};

} // namespace vaiod
