#pragma once

#include <optional>
#include <string_view>

#include "proto/bytes.h"

// What an IIO device's buffer holds: one record a trigger, with a field for each enabled channel.

namespace vaiod::iio {

struct Type {
    bool big_endian = false;
    bool is_signed = false;
    unsigned bits = 8;
    unsigned bytes = 1;  // that store one value
    unsigned repeat = 1; // values in the field, as in a quaternion
    unsigned shift = 0;
};

// The text of scan_elements/*_type, such as "le:s12/16>>4". Nothing if it is no possible type.
std::optional<Type> parse_type(std::string_view text);

struct Field {
    unsigned index = 0; // scan_elements/*_index
    Type type;
    size_t offset = 0;
};

// Sets the offsets of the enabled channels' fields, given in any order. Returns a record's size.
size_t lay_out(std::span<Field> fields);

// The field's first value in a whole record. One above INT64_MAX reads as INT64_MAX.
int64_t decode(const Field& field, Bytes record);

} // namespace vaiod::iio
