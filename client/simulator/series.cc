#include "client/simulator/series.h"

#include <cmath>

#include "common/check.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {

absl::Status Series::Add(const Quantity& quantity, std::string_view text, int64_t line) {
  DEOPT_CHECK(!is_full());
  const bool sized = quantity.value != 0 && std::isfinite(quantity.value);
  if (!has_unit_) found_.unit = quantity.unit;
  if (sized && quantity.unit != found_.unit) {
    return InvalidArgument("units are not converted, and the numbers before have {}",
                           found_.unit.empty() ? "none" : Quoted(found_.unit));
  }
  has_unit_ = has_unit_ || sized;
  if (sized && found_.nearby.empty()) found_.nearby = quantity.nearby;
  if (sized && found_.nearby.IsRescaledBy(quantity.nearby)) {
    return InvalidArgument("units are not converted, and the numbers before have {}",
                           Quoted(found_.nearby.text()));
  }
  if (reduce_) {
    Reduce(quantity.value);
  } else if (size_ == OutputSpec::kLongestSeries) {
    return InvalidArgument("a series must have at most {} numbers, unless it has `reduce`", size_);
  } else {
    found_.values.push_back(quantity.value);
  }
  if (size_++ == 0) {
    found_.text = Shortened(text, 200);
    first_line_ = line;
  }
  last_line_ = line;
  return absl::OkStatus();
}

// A NaN among the numbers that count is never lost.
void Series::Reduce(double value) {
  using enum OutputSpec::Reduce;
  const bool replaces = size_ == 0 || std::isnan(value);
  switch (*reduce_) {
    case kMaxAbs:
      value = std::fabs(value);
      [[fallthrough]];
    case kMax:
      if (replaces || value > reduced_) reduced_ = value;
      break;
    case kMin:
      if (replaces || value < reduced_) reduced_ = value;
      break;
    case kMean:
    case kSum:
      reduced_ += value;
      break;
    case kRms:
      reduced_ += value * value;
      break;
    case kFirst:
      if (size_ == 0) reduced_ = value;
      break;
    case kLast:
      reduced_ = value;
      break;
  }
}

absl::StatusOr<Found> Series::Finish() const {
  if (size_ == 0) return NotFound("there is no number");
  if (size_ < rows_) {
    return NotFound("only {} of the {} rows are there, from {} on line {}", size_, rows_,
                    Quoted(found_.text), first_line_);
  }
  Found found = found_;
  found.place = first_line_ == last_line_ ? fmt::format("line {}", first_line_)
                                          : fmt::format("lines {} to {}", first_line_, last_line_);
  if (reduce_) {
    const auto count = static_cast<double>(size_);
    double& value = found.values.emplace_back(reduced_);
    if (reduce_ == OutputSpec::Reduce::kMean) value /= count;
    if (reduce_ == OutputSpec::Reduce::kRms) value = std::sqrt(value / count);
  }
  return found;
}

}  // namespace deopt
