#pragma once

#include <memory>
#include <string>

#include "hal/io/error.h"

namespace vaiod {

// Hardware that needs no board: emulated slaves behind ptys, with each output wired to an input.
// It runs on the loop.
class Demo {
public:
    static Result<Demo> create();
    Demo(Demo&&) noexcept;
    ~Demo();

    // A configuration for it, with no listener. It reads as a file of this name.
    static std::string_view config();
    std::string config_path() const;

private:
    struct Bench;
    explicit Demo(std::unique_ptr<Bench> bench);

    std::unique_ptr<Bench> bench_;
};

} // namespace vaiod
