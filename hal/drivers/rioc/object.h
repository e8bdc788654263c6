#pragma once

#include "hal/device/keys.h"
#include "hal/device/point.h"
#include "proto/rioc/message.h"

namespace vaiod::rioc {

// Where an object sits in its unit. Pins, UARTs and user channels are numbered apart.
struct Place {
    std::string_view kind;
    uint8_t number = 0;

    static Place of(const Message& message);
    static Place pin(uint8_t number) { return {"pin", number}; }
    bool is_pin() const { return kind == "pin"; }
    std::string name() const { return fmt::format("{} {}", kind, number); }
    auto operator<=>(const Place&) const = default;
};

// How a value lies in a message's parameters.
enum class Format {
    byte,
    word,
    second_word,
    long_word,
    signed_number,
    bits,
    power,    // a direction, and a byte
    tone,     // a frequency; 0 is STOP
    pulse,    // a level, and a width
    colour,   // an LED, and three bytes
    ir_code,  // a format, and four bytes
    distance, // from where the stepper is bound, which makes it a signed_number
    none,
};

// One of an object's values.
struct Field {
    std::string_view name;
    Direction direction;
    Range limits;
    Format format;
    Kind kind = Kind::level;
    uint8_t write = command::write; // its reply repeats the parameters
    Raw least = 0;                  // if not 0: the firmware mistakes smaller values
    bool is_read_back = false;      // its object's reading is what was last written
    bool is_once = false;           // a write that is repeated does more than the first

    // Of an input whose value is measured: the real one is (raw + offset) * factor.
    std::string_view unit;
    double factor = 1;
    double offset = 0;
};

struct ObjectPoint;

// A value of the `object` key.
struct ObjectType {
    std::string_view name;
    Class type;
    std::span<const Field> fields; // the first is the default
    uint8_t read = 0;              // a command that gives its inputs and changes nothing, or none
    uint8_t fewest_pins = 1;
    uint8_t most_pins = 1;
    void (*read_keys)(Keys& keys, ObjectPoint& point) = nullptr;
    std::string_view advice;  // on a refused SETUP
    std::string_view failure; // what a reading of all zeros means, if it is no value
};

// What a unit is told so that it makes an object. The messages have no addresses yet.
struct Recipe {
    const ObjectType* type = nullptr;
    Message set_up;
    std::vector<Message> tuning; // follows SETUP, and does the same when it is repeated
    Duration shelf_life{};       // of a reading: the sensor must not be asked again sooner
    bool pulls_down = false;

    Place place() const { return Place::of(set_up); }
    std::vector<Place> places() const; // all that the object takes, place() first
    Message request(uint8_t command) const;
    // For how long the unit attends to nothing else, and may lose what it is sent.
    Duration blocking_time(const Message& request) const;
    unsigned filter() const; // its length; 0 if there is none
    // The most that the object adds to a round of the unit's main loop.
    Duration loop_time() const;
    // After SETUP, until its readings are true, if all objects' turns add up to `turns`.
    Duration warm_up(Duration all_loop_times) const;

    bool operator==(const Recipe&) const = default;
};

struct ObjectPoint : Point {
    const Field* field = nullptr;
    Recipe recipe;
    unsigned first_led = 0; // of a strip: those that it colours
    unsigned last_led = 0;
    bool pulses_high = true;
    Raw off = 0; // of an output: its safe or resting value, as the file first gave it
    std::optional<Raw> acknowledged; // the last write, if it was taken since the set-up
    // Of the write under way.
    bool restores = false;    // it is vaiod's own, not a client's
    bool is_recalled = false; // it is to end with its next reply
    unsigned parts = 0;       // that were taken, if it is urgent

    // For the file's values. A tone may be a little too low there, and is then played at the least.
    Error check(Raw value) const override;
    Error check_strictly(Raw value) const; // for a client's
    // Those of a digital output's pins at that value, the first in bit 0.
    uint32_t levels(Raw value) const;
    // A write's first message. For Format::distance the value is the goal.
    Message write_request(Raw value) const;
    // The message that follows in the same write, if any.
    std::optional<Message> next_request(const Message& last, Raw value) const;
    Raw value_in(const Message& reading) const;
};

// Reads a channel's object, pin and set-up keys. `unit` names its unit among all in the file.
std::shared_ptr<ObjectPoint> read_object(Keys& keys, std::string_view unit);

} // namespace vaiod::rioc
