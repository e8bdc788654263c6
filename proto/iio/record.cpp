#include "proto/iio/record.h"

#include <algorithm>
#include <bit>
#include <vector>

#include "proto/text.h"

namespace vaiod::iio {
namespace {

// The kernel's ALIGN(), which for a size that is no power of two gives no multiple of it.
size_t align(size_t offset, size_t size) {
    return (offset + size - 1) & ~(size - 1);
}

} // namespace

std::optional<Type> parse_type(std::string_view text) {
    const std::string_view order = take_until(text, ':');
    if ((order != "le" && order != "be") || !(text.starts_with('s') || text.starts_with('u')))
        return std::nullopt;
    const bool is_signed = text[0] == 's';
    const auto bits = parse_number<uint8_t>(take_until(text, '/').substr(1));
    std::string_view size = take_until(text, '>');
    const bool repeats = size.find('X') != std::string_view::npos;
    const auto storage = parse_number<uint8_t>(take_until(size, 'X'));
    const auto repeat = parse_number<uint8_t>(repeats ? size : "1");
    const auto shift = parse_number<uint8_t>(text.starts_with('>') ? text.substr(1) : "");
    if (!bits || !storage || !repeat || !shift)
        return std::nullopt;
    if (*storage < 8 || *storage > 64 || !std::has_single_bit(*storage) || *bits == 0 ||
        *bits + *shift > *storage || *repeat == 0)
        return std::nullopt;
    return Type{order == "be", is_signed, *bits, *storage / 8U, *repeat, *shift};
}

size_t lay_out(std::span<Field> fields) {
    std::vector<Field*> ordered;
    for (Field& field : fields)
        ordered.push_back(&field);
    std::ranges::sort(ordered, {}, &Field::index);

    size_t end = 0;
    size_t largest = 1;
    for (Field* field : ordered) {
        const size_t size = size_t{field->type.bytes} * field->type.repeat;
        field->offset = align(end, size);
        end = field->offset + size;
        largest = std::max(largest, size);
    }
    return align(end, largest);
}

int64_t decode(const Field& field, Bytes record) {
    const Type& type = field.type;
    uint64_t word = 0;
    for (unsigned i = 0; i < type.bytes; ++i)
        word = word << 8 | record[field.offset + (type.big_endian ? i : type.bytes - 1 - i)];
    const unsigned spare = 64 - type.bits;
    word = word >> type.shift << spare;
    if (type.is_signed)
        return static_cast<int64_t>(word) >> spare;
    return static_cast<int64_t>(std::min<uint64_t>(word >> spare, INT64_MAX));
}

} // namespace vaiod::iio
