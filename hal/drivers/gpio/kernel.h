#pragma once

#include <memory>
#include <vector>

#include "hal/io/clock.h"
#include "hal/io/error.h"

// This is one interface to the GPIO character device, for libgpiod 1.6 (kernel_v1.cpp) and 2.x
// (kernel_v2.cpp). Calls return 0 or an errno, which the callers put into words. The kernel's
// debounce is left out, since it counts in ticks of up to 10 ms, whatever it is asked for.

namespace vaiod::gpio {

// Bits holds the levels on the wire, with the first line of a request in the lowest bit.
using Bits = uint32_t;
constexpr unsigned most_lines = 32;

constexpr const char* consumer = "vaiod";

struct LineInfo {
    std::string name;
    // The holder is empty if the line is free, or if its holder gave no name.
    std::string holder;
};

// A Chip is an open GPIO chip. None of its calls touches the hardware, so none blocks.
class Chip {
public:
    // Returns null and sets errno if it fails.
    static std::unique_ptr<Chip> open(const std::string& path);
    virtual ~Chip() = default;

    // Describes a line, or returns nothing once the chip is gone.
    virtual std::optional<LineInfo> line(unsigned offset) = 0;

    std::string label;
    unsigned size = 0;
};

enum class Bias { as_is, disabled, pull_up, pull_down };
enum class Drive { push_pull, open_drain, open_source };

struct Settings {
    enum class Use { as_is, input, edges, rising_edges, falling_edges, output };

    bool has_one_edge() const { return use == Use::rising_edges || use == Use::falling_edges; }
    bool has_edges() const { return use == Use::edges || has_one_edge(); }

    // With `as_is`, the other settings are ignored.
    Use use = Use::as_is;
    Bias bias = Bias::as_is;
    Drive drive = Drive::push_pull;
    // An output starts with this value.
    Bits value = 0;
};

struct Edge {
    Time when;
    // This has only the bit of the edge's line set.
    Bits line;
    bool rising;
    // The kernel dropped this many edges right before this one. With libgpiod 1.6 it is always 0.
    uint32_t lost = 0;
};

struct Edges {
    // The oldest edge comes first.
    std::vector<Edge> list;
    // True if the kernel's queue has overflowed, or may have.
    bool overflowed = false;
    // libgpiod 1.6 cannot count lost edges. If it found a line's queue full, this is the stamp of
    // the last edge in that queue, after which the kernel may have dropped some.
    Time full_since = never;
};

// A Request holds lines of one chip until it is destroyed. On a chip behind a bus, every call but
// descriptors() and read_edges() blocks.
class Request {
public:
    // Returns null and sets errno if it fails.
    static std::unique_ptr<Request> make(const std::string& chip_path,
                                         const std::vector<unsigned>& offsets,
                                         const Settings& settings);
    virtual ~Request() = default;

    // Changes the settings. It must not be called on lines that report edges.
    virtual int configure(const Settings& settings) = 0;
    virtual int read(Bits& value) = 0;
    virtual int write(Bits value) = 0;

    // Returns the descriptors that become readable with an edge. The caller makes them
    // non-blocking.
    virtual std::vector<int> descriptors() = 0;
    // Appends the edges that the kernel has queued.
    virtual int read_edges(Edges& edges) = 0;
};

} // namespace vaiod::gpio
