// The log, which goes to standard error.
#pragma once

#include <string>

#include <absl/status/status.h>

namespace deopt::cli {

// As the flags of the same names give them.
struct LogOptions {
  std::string level = "info";
  std::string format = "text";
};

absl::Status StartLogging(const LogOptions& options);

}  // namespace deopt::cli
