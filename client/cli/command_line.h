// Which commands the deopt binary has, and their flags.
#pragma once

#include <string>
#include <vector>

#include <absl/status/status.h>

namespace deopt::cli {

// Runs the command that `command_line` names after the program's own name.
absl::Status Dispatch(std::vector<std::string> command_line);

}  // namespace deopt::cli
