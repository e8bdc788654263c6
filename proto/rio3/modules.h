#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

// The modules of a Hitachi HX-RIO3 or Crevis G-series rack.

namespace vaiod::rio3 {

enum class Family { digital, analog, temperature, serial, other, passive };

struct Model {
    uint16_t id;
    std::string_view name; // empty if it is not in the list
    Family family;
    uint8_t inputs = 0; // digital or analog points
    uint8_t outputs = 0;
    uint8_t resolution = 0; // of an analog point, in bits
};

std::span<const Model> models();
// One that is not in the list is of the family `other`.
Model find_model(uint16_t id);
// "RIO3-YTP8", or "module 0x2318"
std::string name_of(const Model& model);

} // namespace vaiod::rio3
