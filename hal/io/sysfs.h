#pragma once

#include <string>
#include <vector>

#include "hal/error.h"

namespace vaiod {

// A small file's text, trimmed.
Result<std::string> read_attribute(const std::string& path);
Error write_attribute(const std::string& path, std::string_view text);

// The names in `folder` that start with `prefix`, with "chip2" before "chip10".
std::vector<std::string> list_folder(const std::string& folder, std::string_view prefix = "");

// `path` with every link resolved; empty if it leads nowhere.
std::string real_path(const std::string& path);

} // namespace vaiod
