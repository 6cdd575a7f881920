// The spec that a command line describes.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include <absl/status/statusor.h>

#include "client/cli/flags.h"
#include "client/spec/spec_file.h"
#include "deopt/v1/session.pb.h"

namespace deopt::cli {

// A spec file or a built-in problem, and the flags that override it.
struct SpecOptions {
  std::filesystem::path file;
  std::string problem;
  std::optional<int32_t> dimension;
  std::optional<Range> bounds;
  std::optional<Range> initial_bounds;

  std::string algorithm;
  std::vector<Assignment> settings;
  std::optional<int64_t> budget;
  std::optional<double> target;
  std::optional<Duration> time_limit;
  std::optional<uint64_t> seed;
  std::optional<int32_t> window;
};

// Leaves the history unread, since only a new session needs it.
absl::StatusOr<SpecFile> LoadSpec(const SpecOptions& options);

// Checks that `spec` describes `session`, budget and history aside. The error
// names the fields that differ.
absl::Status CheckSameSearch(const v1::SessionSpec& spec, const v1::Session& session);

// The same for the variables and constraints alone, which are all that a worker relies on.
absl::Status CheckSameProblem(const v1::SessionSpec& spec, const v1::Session& session);

}  // namespace deopt::cli
