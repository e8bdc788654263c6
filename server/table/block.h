#pragma once

#include "server/config/block_file.h"
#include "server/table/event.h"

namespace vaiod {

// A Block reads some channels, owns others, and may write outputs. It has no clock, timer or
// channel: events and the time go in, and values, writes and its next deadline come out. It knows
// channels by their numbers, and may be constructed and destroyed on a worker.
class Block {
public:
    // A write goes ahead of others, and is dropped unless it can leave by its deadline.
    struct Write {
        // The block chooses a small number, and has one write under way with it at most.
        uint32_t ticket;
        uint32_t channel;
        uint32_t value;
        Time deadline;
    };

    // A block acts on the table through its Host.
    class Host {
    public:
        // Gives an input that the block owns a value, which changed at `when`.
        virtual void set(uint32_t channel, uint32_t value, Time when) = 0;
        // Makes such an input unreadable until it is set again.
        virtual void fail(uint32_t channel, std::string_view why) = 0;
        // Writes any output. Block::finish() follows, before this returns or later.
        virtual void write(const Write& write) = 0;
        // Gives the write that is under way with this ticket an earlier deadline.
        virtual void move_deadline(uint32_t ticket, Time deadline) = 0;
        // True if the output is known to hold another value than its rest value.
        virtual bool is_on(uint32_t channel) const = 0;
        // True if the output should be off or at rest by now, and may still be on.
        virtual bool is_stuck_on(uint32_t channel) const = 0;
        // These two keep a number from one run of the daemon to the next. Each change is a write to
        // the disk, so it must be rare. The key must be one word.
        virtual std::optional<uint64_t> stored(std::string_view key) = 0;
        virtual void store(std::string_view key, uint64_t number) = 0;
        // Sets a number that `vaioctl status` shows. The name must be a literal.
        virtual void count(std::string_view name, uint64_t number) = 0;

    protected:
        ~Host() = default;
    };

    virtual ~Block() = default;

    // Takes note of an event of a channel that it reads, and returns true if it must run(). Several
    // events may come before that. Most blocks need only those with a value, and faults. After the
    // start and after each reload, it first gets the value or fault of each channel that has one.
    virtual bool take(const Event& event) = 0;
    // Acts on what it has taken. It is called after each reload, and after the blocks whose
    // channels it reads. It returns when it must run again, which may be `never`.
    virtual Time run(Time time, Host& host) = 0;

    // Takes a value that a client or a block writes to an output that it owns, or says why not.
    virtual Error accept(uint32_t /*channel*/, uint32_t /*value*/, Time /*time*/, Host& /*host*/) {
        return {};
    }
    // Learns how a write has ended, and returns true if it must run() now.
    virtual bool finish(uint32_t /*ticket*/, bool /*was_taken*/) { return false; }

    // A reload has read `fresh`, which is of the same kind, in its place. A block that keeps its
    // state takes the settings from it and returns true. Otherwise `fresh` replaces it.
    virtual bool adopt(Block& /*fresh*/) { return false; }
    // True if `fresh`, which is of the same kind, is this block under another name.
    virtual bool is_renamed_to(const Block& /*fresh*/) const { return false; }
    // A reload has removed it.
    virtual void retire() {}
};

} // namespace vaiod
