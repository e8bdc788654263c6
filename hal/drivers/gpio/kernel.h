#pragma once

#include <memory>
#include <vector>

#include "hal/io/clock.h"
#include "hal/io/error.h"

// The GPIO character device, the same with libgpiod 1.6 (kernel_v1.cpp) and 2.x (kernel_v2.cpp).
// Calls return 0 or an errno: the callers know the words for it. The kernel's debounce is left out,
// since it counts in ticks of up to 10 ms, whatever it is asked for.

namespace vaiod::gpio {

// Levels on the wire, with the first line of a request in the lowest bit.
using Bits = uint32_t;
constexpr unsigned most_lines = 32;

constexpr const char* consumer = "vaiod";

struct LineInfo {
    std::string name;
    std::string holder; // empty if the line is free, or its holder gave no name
};

// An open chip. None of this touches the hardware, so none of it blocks.
class Chip {
public:
    // Null, with errno set, if it fails.
    static std::unique_ptr<Chip> open(const std::string& path);
    virtual ~Chip() = default;

    virtual std::optional<LineInfo> line(unsigned offset) = 0; // nothing once the chip is gone

    std::string label;
    unsigned size = 0;
};

enum class Bias { as_is, disabled, pull_up, pull_down };
enum class Drive { push_pull, open_drain, open_source };

struct Settings {
    enum class Use { as_is, input, edges, rising_edges, falling_edges, output };

    bool has_one_edge() const { return use == Use::rising_edges || use == Use::falling_edges; }
    bool has_edges() const { return use == Use::edges || has_one_edge(); }

    Use use = Use::as_is; // which ignores the rest
    Bias bias = Bias::as_is;
    Drive drive = Drive::push_pull;
    Bits value = 0; // of an output
};

struct Edge {
    Time when;
    Bits line; // its bit
    bool rising;
    uint32_t lost = 0; // the edges dropped right before it, as far as the kernel tells
};

struct Edges {
    std::vector<Edge> list;  // oldest first
    bool overflowed = false; // or may have
    // libgpiod 1.6 cannot count lost edges. If it found a line's queue full, this is the stamp of
    // the last edge in that queue, after which the kernel may have dropped some.
    Time full_since = never;
};

// Lines of one chip, held until it is destroyed. On a chip behind a bus, everything but
// descriptors() and read_edges() blocks.
class Request {
public:
    // Null, with errno set, if it fails.
    static std::unique_ptr<Request> make(const std::string& chip_path,
                                         const std::vector<unsigned>& offsets,
                                         const Settings& settings);
    virtual ~Request() = default;

    // Changes lines that do not report edges.
    virtual int configure(const Settings& settings) = 0;
    virtual int read(Bits& value) = 0;
    virtual int write(Bits value) = 0;

    // These become readable with an edge. The caller makes them non-blocking.
    virtual std::vector<int> descriptors() = 0;
    // Adds what the kernel has queued.
    virtual int read_edges(Edges& edges) = 0;
};

} // namespace vaiod::gpio
