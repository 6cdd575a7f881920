// Declares commands and their flags. Only flags.cc sees CLI11, which is slow to compile.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "common/status.h"
#include "common/time.h"

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}  // namespace CLI

namespace deopt::cli {

// LO:HI.
struct Range {
  double min = 0;
  double max = 0;
};

// KEY=VALUE.
struct Assignment {
  std::string key;
  std::string value;
};

// Each reads the whole of `text`, or says what it "must be". A whole number may
// be written as 1e5, and is never negative.
absl::Status ParseFlag(std::string_view text, std::string& value);
absl::Status ParseFlag(std::string_view text, std::filesystem::path& value);
absl::Status ParseFlag(std::string_view text, double& value);
absl::Status ParseFlag(std::string_view text, int32_t& value);
absl::Status ParseFlag(std::string_view text, int64_t& value);
absl::Status ParseFlag(std::string_view text, uint64_t& value);
absl::Status ParseFlag(std::string_view text, Duration& value);
absl::Status ParseFlag(std::string_view text, Range& value);
absl::Status ParseFlag(std::string_view text, Assignment& value);

template <typename T>
absl::Status ParseFlag(std::string_view text, std::optional<T>& value) {
  return ParseFlag(text, value.emplace());
}

template <typename T>
absl::Status ParseFlag(std::string_view text, std::vector<T>& values) {
  return ParseFlag(text, values.emplace_back());
}

struct Flag {
  std::string name;        // "--budget", or "ID" for a positional argument.
  std::string value_name;  // "N".
  std::string help;
  std::string environment;  // The variable to read when the flag is absent.
  bool required = false;
};

Flag Required(std::string name, std::string value_name, std::string help);

// A flag such as --max-streams that DEOPT_MAX_STREAMS can set too.
Flag Setting(const std::string& name, std::string value_name, std::string help);

// A handle on one command. Destinations must outlive the parser.
class Command {
 public:
  explicit Command(CLI::App& app) : app_(&app) {}

  // Flags added from now on are listed under `heading`.
  void Section(const std::string& heading);

  template <typename T>
  void Add(const Flag& flag, T& destination) {
    // A flag with a vector for its destination may be repeated.
    const bool repeated = requires { destination.emplace_back(); };
    AddParsed(flag, repeated, [&](std::string_view text) { return ParseFlag(text, destination); });
  }

  // A flag that takes no value.
  void Switch(const Flag& flag, bool& destination);

  // Sets what Parser::Run calls if this is the command chosen.
  void Does(std::function<absl::Status()> action);

 private:
  void AddParsed(const Flag& flag, bool repeated,
                 std::function<absl::Status(std::string_view)> parse);

  CLI::App* app_;
};

class Parser {
 public:
  Parser(const std::string& summary, const std::string& version, const std::string& examples);
  ~Parser();

  Command Add(const std::string& name, const std::string& summary, const std::string& examples);

  // Runs the command that `arguments` name, or prints the help or version they ask
  // for. A usage error is INVALID_ARGUMENT.
  absl::Status Run(std::span<const std::string> arguments);

 private:
  std::unique_ptr<CLI::App> app_;
};

}  // namespace deopt::cli
