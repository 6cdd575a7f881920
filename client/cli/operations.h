// The commands that look after a server: health and backup.
#pragma once

#include <filesystem>

#include <absl/status/status.h>

#include "client/cli/hosting.h"

namespace deopt::cli {

// Succeeds if a server answers. It never embeds one.
absl::Status Health(ConnectOptions options);

absl::Status Backup(const std::filesystem::path& data, const std::filesystem::path& destination);

}  // namespace deopt::cli
