// Reads numbers as programs print them, and refuses to guess.
#pragma once

#include <string>
#include <string_view>

#include <absl/status/statusor.h>

#include "client/simulator/suffixes.h"
#include "client/simulator/units.h"

namespace deopt {

struct Quantity {
  double value = 0;
  std::string unit;  // The word after it and its multiplier, unless that names the next value.
  NearbyUnit nearby;
};

// The number that `text` starts with, which may be infinite or NaN and be followed by a unit or
// other words. The spellings are in docs/reference/spec-file.md. The error's message says why there
// is none, without the text.
absl::StatusOr<Quantity> ReadLeadingNumber(std::string_view text, Suffixes suffixes);

// The same for the one number anywhere in `line`.
absl::StatusOr<Quantity> ReadOnlyNumber(std::string_view line, Suffixes suffixes);

// A stricter reading, for the cell of a table: a finite number, perhaps a unit, and nothing else.
absl::StatusOr<Quantity> ReadQuantity(std::string_view text);

// Whether `mark` could be separating thousands in `cell`, as in 1,500.
bool MayMarkThousands(std::string_view cell, char mark);

}  // namespace deopt
