#include <vector>

#include "proto/iio/record.h"
#include "proto/text.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {

void check(Fuzz input) {
    using namespace iio;

    // Each line is a type, and the same bytes fill the record.
    std::vector<Field> fields;
    for (std::string_view text = input.text(); !text.empty() && fields.size() < 8;)
        if (const auto type = parse_type(take_until(text, '\n')))
            fields.push_back({static_cast<unsigned>(text.size() % 16), *type});
    std::vector<uint8_t> record(lay_out(fields));
    std::copy_n(input.rest().rbegin(), std::min(record.size(), input.rest().size()),
                record.begin());

    for (const Field& field : fields) {
        const Type& type = field.type;
        const size_t end = field.offset + size_t{type.bytes} * type.repeat;
        assert(type.bits > 0 && type.bits + type.shift <= 8 * type.bytes && end <= record.size());
        for (const Field& other : fields)
            assert(&other == &field || other.offset < field.offset || other.offset >= end);
        const int64_t sign = decode(field, record) >> (type.bits - 1);
        assert(sign == 0 || sign == (type.is_signed ? -1 : 1));
    }
}

} // namespace vaiod
