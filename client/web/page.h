#pragma once

#include <map>
#include <string_view>

namespace vaiod::web {

// This maps the path of each file in client/web/page to its content. tools/embed generates it.
extern const std::map<std::string_view, std::string_view> page_files;

} // namespace vaiod::web
