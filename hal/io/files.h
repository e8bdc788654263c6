#pragma once

#include "hal/io/error.h"
#include "hal/io/fd.h"

// These functions read or write small files whole. They can block.

namespace vaiod {

// Reads the rest of `file`, but stops soon after `limit` bytes. If it fails, it returns nothing and
// sets errno.
std::optional<std::string> read_bytes(const Fd& file, size_t limit = SIZE_MAX);

// Reads a text file of up to 1 MiB. The result is in UTF-8, has LF at the ends of its lines, and
// has no byte order mark.
Result<std::string> read_text(const std::string& path);

// Reads the first line of a text file. It fails if the line does not fit in VAIO's C command.
Result<std::string> read_password(const std::string& path);

// Replaces a file by way of a draft beside it, so that the old one stays whole until the new one
// is. If the file `must_outlast_power_cut`, this waits until it is on the disk.
Error replace_file(const std::string& path, std::string_view text, mode_t mode,
                   bool must_outlast_power_cut);

} // namespace vaiod
