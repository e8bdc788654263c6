#include "server/net/access.h"

#include <array>

#include <grp.h>
#include <openssl/crypto.h>
#include <pwd.h>

#include "hal/io/files.h"
#include "proto/text.h"
#include "proto/vaio.h"

namespace vaiod {
namespace {

template <class Entry, class Id>
std::optional<Id> look_up(const std::string& name, Entry* (*find)(const char*), Id Entry::*id) {
    if (const auto number = parse_number<Id>(name); number || name.empty())
        return number;
    const Entry* entry = find(name.c_str());
    return entry ? std::optional(entry->*id) : std::nullopt;
}

Result<Access> load_access(const ListenConfig& config) {
    Access access{.read_only = config.read_only,
                  .owner = look_up(config.owner, getpwnam, &passwd::pw_uid),
                  .group = look_up(config.group, getgrnam, &group::gr_gid),
                  .mode = config.mode};
    if (!config.owner.empty() && !access.owner)
        return failure("Could not find the user {} for {}: create it, or change owner",
                       config.owner, config.path);
    if (!config.group.empty() && !access.group)
        return failure("Could not find the group {} for {}: create it, or change group",
                       config.group, config.path);
    if (!config.password_file.empty()) {
        const Result<std::string> password = read_password(config.password_file);
        if (!password && password.error().code != 0)
            return password.error().advise("password_file must be a file that vaiod can read");
        if (!password)
            return password.error();
        access.password = *password;
    }
    if (!config.tls_cert.empty()) {
        const Result<Certificate> certificate = load_certificate(config.tls_cert, config.tls_key);
        if (!certificate)
            return certificate.error();
        access.certificate = *certificate;
    }
    return access;
}

} // namespace

bool Access::accepts(std::string_view guess) const {
    // Neither text holds a line feed, so texts of different lengths still differ once padded.
    const auto padded = [](std::string_view text) {
        std::array<char, vaio::longest_line> line;
        line.fill('\n');
        text.copy(line.data(), line.size());
        return line;
    };
    return CRYPTO_memcmp(padded(guess).data(), padded(password).data(), vaio::longest_line) == 0;
}

Result<Accesses> load_accesses(const std::vector<ListenConfig>& listeners) {
    Accesses accesses;
    Error all;
    for (const ListenConfig& config : listeners) {
        if (const Result<Access> access = load_access(config))
            accesses[config.place()] = *access;
        else
            all.text += (all ? "\n" : "") + access.error().text;
    }
    if (all)
        return all;
    return accesses;
}

} // namespace vaiod
