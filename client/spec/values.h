// Values as users write and read them, in spec files, flags and templates.
#pragma once

#include <charconv>
#include <string>
#include <string_view>

#include <absl/status/statusor.h>

#include "common/time.h"
#include "deopt/v1/spec.pb.h"

namespace deopt {

// Reads the whole of `text`, which may start with spaces and a plus sign.
template <typename Number>
bool ReadNumber(std::string_view text, Number& value) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  return error == std::errc() && end == text.end();
}

// Reads a positive duration such as "30s", "1.5h", "1h30m" or "250ms". A bare number is seconds.
// The error is worded to follow the name of a flag or key: "must be a duration such as ...".
absl::StatusOr<Duration> ParseDuration(std::string_view text);

// The coordinate `x` of a point as the value of `variable`: a real number in the fewest digits
// that read back exactly, an integer without point or exponent, a choice as its text.
std::string FormatValue(const v1::Variable& variable, double x);

}  // namespace deopt
