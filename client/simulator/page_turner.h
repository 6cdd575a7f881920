// Tells the next page of a table from the next table.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

namespace deopt {

// The starts of the last few lines that were not empty.
class RecentLines {
 public:
  static constexpr size_t kCount = 8;

  void Add(std::string_view line);
  bool Has(std::string_view line) const;

 private:
  std::array<std::string, kCount> lines_;
  size_t added_ = 0;
};

// Follows one table from its first row. A page break is a form feed, then lines that stood above
// that row, and then a row whose first column goes on rising, as an index or a time does.
class PageTurner {
 public:
  PageTurner(RecentLines heading, std::string_view first_row);

  void NoteRow(std::string_view row);
  bool RepeatsHeading(std::string_view line) const { return heading_.Has(line); }
  bool GoesOnWith(std::string_view row) const;

 private:
  RecentLines heading_;
  std::string first_row_;
  std::string last_row_;
};

}  // namespace deopt
