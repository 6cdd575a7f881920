#include "client/simulator/table_header.h"

#include <algorithm>

#include <absl/strings/match.h>

#include "client/simulator/byte_pattern.h"
#include "client/simulator/table_line.h"
#include "client/spec/text_file.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

size_t CountToLastFilled(const Cells& cells) {
  size_t count = cells.size();
  while (count > 0 && cells[count - 1].empty()) --count;
  return count;
}

}  // namespace

std::optional<Header> Header::Find(std::string_view line, int64_t number, std::string_view title) {
  const auto same_letter = [](char a, char b) { return (a | 0x20) == (b | 0x20); };
  if (std::ranges::search(line, title, same_letter).empty()) return std::nullopt;
  Header header;
  header.text_ = line;
  header.number_ = number;
  const size_t mark = line.find_first_of("#%");
  if (mark != std::string_view::npos && mark == line.find_first_not_of(' ') &&
      !title.starts_with(line[mark])) {
    line.remove_prefix(mark + 1);  // The mark of a comment is no column.
  }
  for (const char delimiter : {';', '\t', ',', '|'}) {
    if (line.find(delimiter) == std::string_view::npos) continue;
    header.Consider(SplitCells(line, delimiter), delimiter, title);
  }
  for (const size_t gap : {1, 2}) header.Consider(SplitCells(line, ' ', gap), ' ', title);
  if (SplitCells(line, ' ', 1).size() != SplitCells(line, ' ', 2).size()) {
    header.doubtful_indent_ = header.text_.find_first_not_of(' ');
  }
  if (header.splits_.empty()) return std::nullopt;
  return header;
}

absl::StatusOr<std::string_view> Header::Pick(std::string_view row, Cells& cells) const {
  for (const Split& split : splits_) {
    cells = SplitCells(row, split.delimiter);
    const bool has_extra = split.delimiter == ' ' && cells.size() == split.cells + 1;
    const bool is_marked = has_extra && IsMarkATitle(row, cells);
    if (is_marked) cells.erase(cells.begin());
    // A decimal comma would push an empty last cell over the edge, so there even that counts.
    const bool fits = cells.size() == split.cells ||
                      (split.delimiter != ',' && CountToLastFilled(cells) == split.filled);
    if (!fits || (split.delimiter == ' ' && !is_marked && HasUntitledCell(row))) continue;
    if (!split.repeated) return cells[split.column];
    return InvalidArgument("several columns on line {} have that title; use `field`", number_);
  }
  return InvalidArgument(
      "its cells do not match those of the header on line {}, {}; use `field` or `columns`",
      number_, Quoted(Trimmed(text_)));
}

bool Header::IsRepeatedBy(std::string_view line) const {
  return SplitCells(line, ' ') == SplitCells(text_, ' ');
}

bool Header::HasUntitledCell(std::string_view row) const {
  return row.find(' ', row.find_first_not_of(' ')) < doubtful_indent_;
}

bool Header::IsMarkATitle(std::string_view row, const Cells& cells) const {
  static const BytePattern lone_mark(R"( *[#%]  [^\t]*)");
  if (!lone_mark.Is(text_) || row.find('\t') != std::string_view::npos) return false;
  const Cells titles = SplitCells(text_, ' ');
  if (titles.size() != cells.size()) return false;
  const auto is_empty = [](std::string_view cell) { return cell.empty(); };
  if (std::ranges::any_of(titles, is_empty) || std::ranges::any_of(cells, is_empty)) return false;
  const auto overlap = [&](size_t title, size_t cell) {
    const ptrdiff_t shift =
        (cells[cell].data() - row.data()) - (titles[title].data() - text_.data());
    return -std::ssize(cells[cell]) < shift && shift < std::ssize(titles[title]);
  };
  for (size_t i = 1; i < cells.size(); ++i) {
    if (!overlap(i, i) || overlap(i, i - 1) || overlap(i - 1, i)) return false;
  }
  return true;
}

void Header::Consider(const Cells& cells, char delimiter, std::string_view title) {
  const bool exact = std::ranges::count(cells, title) > 0;
  const auto is_title = [&](std::string_view cell) {
    return exact ? cell == title
                 : absl::EqualsIgnoreCase({cell.data(), cell.size()}, {title.data(), title.size()});
  };
  const auto found = std::ranges::find_if(cells, is_title);
  if (found == cells.end()) return;
  splits_.push_back({delimiter, cells.size(), CountToLastFilled(cells),
                     static_cast<size_t>(found - cells.begin()),
                     std::ranges::count_if(cells, is_title) > 1});
}

}  // namespace deopt
