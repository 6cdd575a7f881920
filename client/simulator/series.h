// Gathers the numbers of one output as they are read.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "client/simulator/printed_number.h"
#include "client/simulator/simulator_options.h"

namespace deopt {

// What a run gave for one output.
struct Found {
  std::vector<double> values;  // One, unless it is a series. They may be infinite or NaN.
  std::string unit;            // The word after them, if any.
  std::string text;            // What the first was read from.
  std::string place;           // Such as "line 12".
  std::string warning;         // Of a likely slip that the rules allow.
  NearbyUnit nearby;           // The first beside a number that has a size.
};

// Holds no more than OutputSpec::kLongestSeries numbers, and with `reduce` only one.
class Series {
 public:
  explicit Series(const OutputSpec& spec) : rows_(spec.rows.value_or(1)), reduce_(spec.reduce) {}

  // Refuses a change of unit, and a number too many. Requires !is_full().
  absl::Status Add(const Quantity& quantity, std::string_view text, int64_t line);

  int64_t size() const { return size_; }

  // Whether it has as many as the spec asks for.
  bool is_full() const { return size_ == rows_; }

  // Refuses too few.
  absl::StatusOr<Found> Finish() const;

 private:
  void Reduce(double value);

  int64_t rows_;
  std::optional<OutputSpec::Reduce> reduce_;
  int64_t size_ = 0;
  double reduced_ = 0;
  bool has_unit_ = false;  // Zero and infinity are the same in any.
  Found found_;
  int64_t first_line_ = 0;
  int64_t last_line_ = 0;
};

}  // namespace deopt
