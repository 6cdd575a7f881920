// Finds a simulator's results amid whatever else it prints.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "client/spec/text_file.h"

namespace deopt {

// Reads `name = value` pairs and JSON objects from output of any length, in bounded memory. The
// rules are in docs/spec-file.md.
class OutputReader {
 public:
  // An empty name stands for the number on the last non-empty line.
  explicit OutputReader(const std::vector<std::string>& names);

  // The pieces may be cut anywhere.
  void Append(std::string_view bytes);

  // A finite value for each name, or why there is none. Call it once, after the last piece.
  absl::StatusOr<std::vector<double>> Finish();

 private:
  struct Reading {
    std::string label;  // The name as printed, after any word that qualifies it: "total cost".
    std::string text;   // What follows the equals sign.
  };

  struct Output {
    std::string name;
    bool same_case = false;  // Whether the readings spell the name exactly.
    std::optional<Reading> last;
    std::optional<Reading> rival;  // The last one under another label.
  };

  void Decode(size_t size);
  void Scan(size_t size);
  size_t ScanJson(size_t at);
  void ScanAssignment(size_t at);
  static void Record(Output& output, Reading reading);
  void NoteName(std::string_view name);
  absl::StatusOr<double> Value(const Output& output) const;
  absl::StatusOr<double> LastLineValue() const;

  std::vector<Output> outputs_;
  std::optional<Encoding> encoding_;
  std::string bytes_;  // Not yet decoded.
  std::string text_;   // Not yet scanned.
  std::string last_line_;
  std::vector<std::string> names_seen_;  // The first few, for an error.
};

}  // namespace deopt
