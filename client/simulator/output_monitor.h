// Compares a simulator's outputs from run to run, for slips that no single run shows.
#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/status.h>

#include "client/simulator/output_plan.h"
#include "client/simulator/units.h"

namespace deopt {

// Thread-safe.
class OutputMonitor {
 public:
  OutputMonitor(const OutputPlan& plan, std::function<void(const std::string&)> warn);

  // Takes the units that a session already has, as Units() gave them.
  void Expect(std::span<const std::string> units);

  // Takes a value for each output. Refuses one whose unit is not that of the output's first.
  absl::Status Check(std::span<const OutputValue> values);

  // Passes on the first warning of each output.
  void Warn(std::span<const OutputValue> values);

  // The unit of each objective and constraint, for the server to compare between workers.
  // A word that is not known as a unit is none. Empty until each has been seen.
  std::vector<std::string> Units() const;

 private:
  struct Output {
    std::optional<std::string> unit;
    std::string first_word;  // After the first number that had a size.
    std::string first_text;  // What that was read from. Empty if the unit is the session's.
    NearbyUnit nearby;       // The first.
    bool warned_of_unit = false;
    bool warned_of_place = false;
    std::optional<double> first_value;
    int repeats = 0;  // Of the first value, or -1 once there was another.
  };

  // These need the lock.
  absl::Status CheckUnit(Output& output, const Found& found) const;
  absl::Status ReportChange(Output& output, bool certain, std::string_view before,
                            std::string_view now) const;
  void CheckVaries(Output& output, const Found& found) const;

  const std::vector<size_t> ranked_;
  const std::function<void(const std::string&)> warn_;
  mutable std::mutex mutex_;
  std::vector<Output> outputs_;
};

}  // namespace deopt
