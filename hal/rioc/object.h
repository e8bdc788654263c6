#pragma once

#include "hal/point.h"
#include "hal/section.h"
#include "proto/rioc/message.h"

namespace vaiod::rioc {

// What a unit is told so that it makes an object. The messages have no addresses yet.
struct Recipe {
    Message set_up;
    std::optional<Message> listen; // switches notifications on or off
    Duration warm_up{};            // after SETUP, until its readings are true

    uint8_t pin() const { return set_up.channel(); }
    bool operator==(const Recipe&) const = default;
};

// A value of the `object` key.
struct ObjectType {
    std::string_view name;
    Class type;
    Direction direction;
    Range limits;
    uint8_t size;  // of the value, which is the first parameter wherever it appears
    uint8_t read;  // a command that is always answered and changes nothing
    uint8_t write; // of an output; its reply repeats the value
    void (*read_keys)(Section& keys, Recipe& recipe);
    std::string_view advice; // on a refused SETUP
};

struct ObjectPoint : Point {
    const ObjectType* type = nullptr;
    Recipe recipe;
    std::optional<Raw> acknowledged; // of an output: the last write, if the unit took it

    Message read_request() const;
    Message write_request(Raw value) const;
    Raw value_in(const Message& reading) const;
};

// Reads a channel's object, pin and set-up keys. `unit` names its unit among all in the file.
std::shared_ptr<ObjectPoint> read_object(Section& keys, std::string_view unit);

} // namespace vaiod::rioc
