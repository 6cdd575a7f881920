#include "client/simulator/page_turner.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "client/simulator/table_line.h"
#include "client/spec/text_file.h"
#include "common/text.h"

namespace deopt {
namespace {

std::string_view StartOf(std::string_view line) {
  constexpr size_t kKept = 200;
  return Trimmed(line).substr(0, kKept);
}

// NaN if the row has no number for a first field, or nothing else: that would be the result itself.
double KeyOf(std::string_view row) {
  const std::vector<Field> fields = SplitFields(row);
  if (fields.size() < 2) return std::nan("");
  const absl::StatusOr<Quantity> key = DecimalMarks().Read(fields[0].text, "", Suffixes::kUnstated);
  return key.ok() ? key->value : std::nan("");
}

}  // namespace

void RecentLines::Add(std::string_view line) {
  line = StartOf(line);
  if (!line.empty()) lines_[added_++ % kCount] = line;
}

bool RecentLines::Has(std::string_view line) const {
  return std::ranges::count(lines_, StartOf(line)) > 0;
}

PageTurner::PageTurner(RecentLines heading, std::string_view first_row)
    : heading_(std::move(heading)), first_row_(StartOf(first_row)) {}

void PageTurner::NoteRow(std::string_view row) { last_row_ = StartOf(row); }

bool PageTurner::GoesOnWith(std::string_view row) const {
  const double last = KeyOf(last_row_);
  return KeyOf(first_row_) < last && last < KeyOf(StartOf(row));
}

}  // namespace deopt
