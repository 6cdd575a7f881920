// Takes apart one line of a table that a program printed, and notices where that is guesswork.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

#include "client/simulator/printed_number.h"

namespace deopt {

struct Field {
  std::string_view text;   // Without quotes.
  std::string_view doubt;  // Why it may be more or less than one field. Empty if there is none.
};

// Blanks, commas and semicolons part the fields. In a line with semicolons or tabs, the comma in a
// number such as 1,5 does not.
std::vector<Field> SplitFields(std::string_view line);

// Whether the whole line is like 1,5 or 1,234.5: one number, or several.
bool MayBeOneNumber(std::string_view line);

// Whether it is a number, or takes the place of one as **** and n/a do.
bool StandsForNumber(std::string_view field);

// The cells between one delimiter, as in CSV: trimmed, and without quotes. With a blank for the
// delimiter, runs of `least_gap` or more blanks, or a tab, part them.
std::vector<std::string_view> SplitCells(std::string_view line, char delimiter,
                                         size_t least_gap = 1);

// What tells the rows of a table from the text below it.
struct RowShape {
  explicit RowShape(std::string_view line);

  // Whether this line belongs to the table that began with `first`, if only as a damaged row.
  bool Continues(const RowShape& first) const;

  size_t fields = 0;
  size_t numbers = 0;  // By StandsForNumber.
  size_t words = 0;
  bool labelled = false;  // It starts with a word.
  bool only_stars = false;
  size_t width = 0;
};

// Refuses `part`, a view into `line`, if it is plainly cut out of a longer number. With
// `numbers_touch`, digits just before it may be another's.
absl::Status CheckNotCut(std::string_view line, std::string_view part, bool numbers_touch);

// Refuses `part`, a view into `line`, if it is the 1 of 1 x 10^3, of 1:30 or of 1m30s.
absl::Status CheckRestNotCut(std::string_view line, std::string_view part);

// Refuses `part`, a view into `line`, if it leaves out a multiplier that touches its number.
absl::Status CheckMultiplierNotCut(std::string_view line, std::string_view part, Suffixes suffixes);

// The start of the text after `part`, a view into `line`.
std::string_view SequelOf(std::string_view line, std::string_view part);

// Reads the cells of one output, whose decimal mark may be a comma.
class DecimalMarks {
 public:
  // Learns the mark from the other cells of a row.
  void Survey(std::string_view line, const std::vector<std::string_view>& cells);

  // Takes 1,500 and 1.500 for decimals until Settle. `sequel` is what follows the cell.
  absl::StatusOr<Quantity> Read(std::string_view cell, std::string_view sequel, Suffixes suffixes);

  // Refuses those two unless the rows bore that out.
  absl::Status Settle() const;

 private:
  void Learn(std::string_view cell);
  absl::StatusOr<Quantity> ReadCell(std::string_view cell, Suffixes suffixes);

  bool semicolons_ = false;
  bool commas_ = false;
  bool points_ = false;
  std::string doubtful_comma_;
  std::string doubtful_point_;
};

}  // namespace deopt
