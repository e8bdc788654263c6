#pragma once

#include "hal/device/keys.h"
#include "hal/device/point.h"
#include "proto/rioc/message.h"

namespace vaiod::rioc {

// A Place says where an object sits in its unit. Pins, UARTs and user channels are numbered apart.
struct Place {
    std::string_view kind;
    uint8_t number = 0;

    static Place of(const Message& message);
    static Place pin(uint8_t number) { return {"pin", number}; }
    bool is_pin() const { return kind == "pin"; }
    std::string name() const { return fmt::format("{} {}", kind, number); }
    auto operator<=>(const Place&) const = default;
};

// A Format says how a value lies in a message's parameters.
enum class Format {
    byte,
    word,
    second_word,
    long_word,
    signed_number,
    bits,
    power,    // A direction is followed by a byte.
    tone,     // The value is a frequency, and 0 is sent as STOP.
    pulse,    // A level is followed by a width.
    colour,   // An LED's number is followed by three bytes.
    ir_code,  // A protocol's number is followed by four bytes.
    distance, // The value is added to the stepper's goal, and sent as a signed_number.
    none,
};

// A Field is one of an object's values.
struct Field {
    std::string_view name;
    Direction direction;
    Range limits;
    Format format;
    Kind kind = Kind::level;
    uint8_t write = command::write; // The reply to this command repeats its parameters.
    Raw least = 0;                  // The firmware mistakes smaller values, unless this is 0.
    bool is_read_back = false;      // True if the object's reading is what was last written.
    bool is_once = false;           // True if repeating a write would do the thing twice.

    // For a measured input, the real value is (raw + offset) * factor.
    std::string_view unit;
    double factor = 1;
    double offset = 0;
};

struct ObjectPoint;

// An ObjectType describes one value of the `object` key.
struct ObjectType {
    std::string_view name;
    Class type;
    std::span<const Field> fields; // The first field is the default.
    // This command reads the inputs and changes nothing. It is 0 if there is none.
    uint8_t read = 0;
    uint8_t fewest_pins = 1;
    uint8_t most_pins = 1;
    void (*read_keys)(Keys& keys, ObjectPoint& point) = nullptr;
    std::string_view advice; // The user is told this when a SETUP is refused.
    // If this is set, a reading of all zeros is a failure with this reason.
    std::string_view failure;
};

// A Recipe is what a unit is told so that it makes an object. The messages have no addresses yet.
struct Recipe {
    const ObjectType* type = nullptr;
    Message set_up;
    std::vector<Message> tuning; // These messages follow SETUP, and are safe to repeat.
    Duration shelf_life{};       // The sensor must rest this long after a reading.
    bool pulls_down = false;

    Place place() const { return Place::of(set_up); }
    // Returns all the places that the object takes, place() first.
    std::vector<Place> places() const;
    Message request(uint8_t command) const;
    // Returns for how long the request makes the unit ignore all else, and perhaps lose frames.
    Duration blocking_time(const Message& request) const;
    // True if the unit sends a notification for each change of the object, with no interval.
    bool notifies_every_change() const;
    // Returns the length of the object's filter, or 0 if it has none.
    unsigned filter() const;
    // Returns the most that the object adds to a round of the unit's main loop.
    Duration loop_time() const;
    // Returns how long after SETUP the readings become true, given the sum of all objects' loop
    // times.
    Duration warm_up(Duration all_loop_times) const;

    bool operator==(const Recipe&) const = default;
};

struct ObjectPoint : Point {
    const Field* field = nullptr;
    Recipe recipe;
    unsigned first_led = 0; // A strip's channel colours the LEDs from the first to the last.
    unsigned last_led = 0;
    bool pulses_high = true;
    Raw off = 0; // This is an output's safe or resting value, as the file first gave it.
    std::optional<Raw> acknowledged; // This is the last value that was taken since the set-up.
    // The next three fields describe the write under way.
    bool restores = false;    // True if vaiod itself writes, and not a client.
    bool is_recalled = false; // True if the write is to end with its next reply.
    unsigned parts = 0;       // This counts the answered requests of an urgent write.

    // Checks a value from the file. A tone may be a little too low there, and then plays at the
    // lowest pitch.
    Error check(Raw value) const override;
    // Checks a value from a client.
    Error check_strictly(Raw value) const;
    // Returns the levels of a digital output's pins at that value, the first pin in bit 0.
    uint32_t levels(Raw value) const;
    // Returns a write's first message. For Format::distance, the value is the goal.
    Message write_request(Raw value) const;
    // Returns the message that follows `last` in the same write, if any.
    std::optional<Message> next_request(const Message& last, Raw value) const;
    Raw value_in(const Message& reading) const;
};

// Reads a channel's object, pin and set-up keys. `unit` names its unit among all in the file.
std::shared_ptr<ObjectPoint> read_object(Keys& keys, std::string_view unit);

} // namespace vaiod::rioc
