#pragma once

#include <map>
#include <string_view>

namespace vaiod::web {

// What client/web/page holds, by path.
extern const std::map<std::string_view, std::string_view> page_files;

} // namespace vaiod::web
