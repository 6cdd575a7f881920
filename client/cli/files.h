// Writes the files that commands produce.
#pragma once

#include <filesystem>
#include <string>

#include <absl/status/status.h>

namespace deopt::cli {

// An earlier file keeps its mode, and stays whole after a failure. A link is followed, and a pipe
// or a device is written to.
absl::Status ReplaceFile(const std::filesystem::path& path, const std::string& text);

}  // namespace deopt::cli
