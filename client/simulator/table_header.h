// Finds a column by its title.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

namespace deopt {

using Cells = std::vector<std::string_view>;

// A line that has a column's title. It may split in several ways, and a row tells which is meant.
class Header {
 public:
  // Nothing if no cell of the line is the title.
  static std::optional<Header> Find(std::string_view line, int64_t number, std::string_view title);

  // The cell of `row` under the title. All of the row's go to `cells`.
  absl::StatusOr<std::string_view> Pick(std::string_view row, Cells& cells) const;

  bool IsRepeatedBy(std::string_view line) const;

  const std::string& text() const { return text_; }
  int64_t number() const { return number_; }

 private:
  struct Split {
    char delimiter;
    size_t cells;
    size_t filled;
    size_t column;
    bool repeated;
  };

  // As pandas prints its index. With a title of two words, the counts of cells would agree.
  bool HasUntitledCell(std::string_view row) const;

  // As gnucap prints a lone # above its first column. Each cell must lie under its own title alone.
  bool IsMarkATitle(std::string_view row, const Cells& cells) const;

  void Consider(const Cells& cells, char delimiter, std::string_view title);

  std::string text_;
  int64_t number_ = 0;
  size_t doubtful_indent_ = 0;  // Its indent, if a title may have several words.
  std::vector<Split> splits_;
};

}  // namespace deopt
