#include "hal/io/error.h"

#include <system_error>

namespace vaiod {

Error Error::advise(std::string_view advice) const {
    return {fmt::format("{}; {}", text, advice), code, trouble};
}

Error code_failure(int code, std::string_view action) {
    return {fmt::format("Could not {}: {}", action, std::generic_category().message(code)), code};
}

} // namespace vaiod
