#pragma once

#include "hal/io/error.h"
#include "hal/io/fd.h"

// Reads small files whole. These calls can block.

namespace vaiod {

// The rest of `file`, but not much over `limit` bytes. With nothing, errno says why.
std::optional<std::string> read_bytes(const Fd& file, size_t limit = SIZE_MAX);

// A file of up to 1 MiB that a person wrote: in UTF-8, with LF and without a byte order mark.
Result<std::string> read_text(const std::string& path);

// The first line of such a file, which must fit in VAIO's C command.
Result<std::string> read_password(const std::string& path);

} // namespace vaiod
