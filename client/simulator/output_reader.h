// Finds a simulator's results amid whatever else it prints.
#pragma once

#include <compare>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "client/simulator/json_tracker.h"
#include "client/simulator/line_splitter.h"
#include "client/simulator/suffixes.h"
#include "client/simulator/units.h"

namespace deopt {

// What a run gave for one output.
struct Reading {
  double value = 0;  // It may be infinite or NaN.
  std::string unit;  // The word after the number, if any.
  std::string text;  // What it was read from, for messages.
  NearbyUnit nearby;
};

// Reads `name = value` pairs and JSON objects from output of any length, in one pass and bounded
// memory. The rules are in docs/reference/spec-file.md.
class OutputReader {
 public:
  struct Wanted {
    std::string name;  // Empty for the number on the last non-empty line.
    Suffixes suffixes = Suffixes::kUnstated;
  };

  // `on_line` sees every line too, so that one pass serves other readers.
  explicit OutputReader(const std::vector<Wanted>& wanted,
                        std::function<void(const Line&)> on_line = {});
  OutputReader(const OutputReader&) = delete;
  OutputReader& operator=(const OutputReader&) = delete;

  // The pieces may be cut anywhere.
  void Append(std::string_view bytes) { lines_.Append(bytes); }

  // For each name, its reading or why there is none. Call it once, after the last piece.
  std::vector<absl::StatusOr<Reading>> Finish();

 private:
  struct Mention {
    std::string label;  // The name as printed, after any word that qualifies it: "total cost".
    std::optional<std::string> value;  // As printed. Missing if the JSON around it is broken.
    bool is_whole_name = true;         // And not the end of a longer one, such as "val/loss".
  };

  // Only the mentions that are most like the name count.
  struct Likeness {
    bool whole_name = false;
    bool same_case = false;

    auto operator<=>(const Likeness&) const = default;
  };

  struct Output {
    std::string name;
    Suffixes suffixes;
    Likeness likeness;  // Of the mentions below.
    std::optional<Mention> last;
    std::optional<Mention> rival;         // The last one under another label.
    std::optional<std::string> at_stake;  // Its label anywhere in the object that is open.
  };

  void Scan(const Line& line);
  void FollowJson(char byte);
  void EndObject(bool broken);
  void ScanKey(std::string_view before, std::string_view after);
  void ScanAssignment(std::string_view before, std::string_view after);
  static void Record(Output& output, Mention mention);
  void NoteName(std::string_view name);
  absl::StatusOr<Reading> ReadNamed(const Output& output) const;
  absl::StatusOr<Reading> ReadLastLine(Suffixes suffixes) const;

  std::vector<Output> outputs_;
  LineSplitter lines_;
  JsonTracker json_;
  std::optional<std::string> last_line_ = "";  // Missing if it is too long.
  std::vector<std::string> names_seen_;        // The first few, for an error.
};

}  // namespace deopt
