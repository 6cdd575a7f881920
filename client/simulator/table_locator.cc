// Finds an output so many lines below a text, in a field, in fixed columns or under a title.

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <absl/strings/ascii.h>

#include "client/simulator/locator.h"
#include "client/simulator/page_turner.h"
#include "client/simulator/table_header.h"
#include "client/simulator/table_line.h"
#include "client/spec/text_file.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

bool IsEmptyRow(std::string_view line) {
  return Trimmed(line).find_first_not_of(" \t,;") == std::string_view::npos;
}

bool IsRuler(std::string_view line) {
  return line.find_first_not_of(" \t-=_+|:") == std::string_view::npos;
}

// Reads the rows of one table, given the lines below its start.
class RowReader {
 public:
  // `above` must always hold the lines above the one that is given.
  RowReader(const OutputSpec& spec, std::optional<Header> header, const RecentLines& above)
      : spec_(spec),
        header_(std::move(header)),
        above_(above),
        lines_to_go_(spec.line.value_or(1)),
        series_(spec) {}

  void Take(const Line& line, int64_t number) {
    if (state_ == State::kDone) return;
    if (line.starts_page && pages_) {
      if (state_ != State::kBelowText) page_ = Page::kTurned;
      lines_to_look_ = RecentLines::kCount;
    }
    const bool open_ended = spec_.rows == OutputSpec::kAllRows && first_;
    if (line.is_whole() && IsEmptyRow(line.text)) {
      if (open_ended && state_ == State::kReading) state_ = State::kInGap;
      return;
    }
    if (is_between_pages() && PassPageBreak(line.text)) return;
    if (state_ != State::kReading) return LookBeyondGap(line.text, number);
    if (header_ && !spec_.line && !first_ && IsRuler(line.text)) return;
    if (--lines_to_go_ > 0) {
      NoteContext(line.text);
    } else if (open_ended && line.is_whole() && !RowShape(line.text).Continues(*first_)) {
      state_ = State::kBelowText;
      lines_to_look_ = RecentLines::kCount;
    } else {
      TakeRow(line, line.text, number);
    }
  }

  // `row` is the line, or the end of it.
  void TakeRow(const Line& line, std::string_view row, int64_t number) {
    const absl::Status status = line.is_whole() ? ReadRow(line.text, row, number)
                                                : InvalidArgument("it is over {} MiB long",
                                                                  LineSplitter::kLongestLine >> 20);
    if (!status.ok()) {
      fault_ = InvalidArgument("line {} has {}: {}", number, Quoted(Trimmed(line.text)),
                               Message(status));
    }
    last_row_ = number;
    lines_to_look_ = 0;
    if (!status.ok() || series_.is_full()) state_ = State::kDone;
  }

  void NoteContext(std::string_view line) {
    is_csv_ = line.find(", ") == std::string_view::npos && SplitCells(line, ',').size() > 1 &&
              !MayBeOneNumber(line);
  }

  // Whether it has reached a line of numbers, however well that read.
  bool has_met_numbers() const { return series_.size() > 0 || (first_ && first_->numbers > 0); }
  const std::optional<Header>& header() const { return header_; }
  int64_t last_row() const { return last_row_; }
  bool is_between_pages() const { return page_ != Page::kOpen; }

  // Nothing if the lines ran out above the first row.
  std::optional<absl::StatusOr<Found>> Finish() const {
    if (!fault_.ok()) return fault_;
    if (!first_) return std::nullopt;
    if (absl::Status status = marks_.Settle(); !status.ok()) return status;
    absl::StatusOr<Found> found = series_.Finish();
    if (found.ok()) found->warning = warning_;
    return found;
  }

 private:
  enum class State { kReading, kInGap, kBelowText, kDone };
  enum class Page { kOpen, kTurned, kHeaded };

  bool RepeatsHeading(std::string_view line) const {
    return IsRuler(line) || (header_ && header_->IsRepeatedBy(line)) ||
           (pages_ && pages_->RepeatsHeading(line) && !IsLikeRow(line));
  }

  bool IsLikeRow(std::string_view line) const {
    const RowShape shape(line);
    return shape.numbers == first_->numbers && shape.Continues(*first_);
  }

  // Returns whether the line is a part of it. If not, the state says whether the rows go on.
  bool PassPageBreak(std::string_view line) {
    if (RepeatsHeading(line)) {
      page_ = Page::kHeaded;
      return true;
    }
    if (std::exchange(page_, Page::kOpen) == Page::kHeaded) {
      const bool goes_on = RowShape(line).Continues(*first_) && pages_->GoesOnWith(line);
      state_ = goes_on ? State::kReading : State::kInGap;
    }
    return false;
  }

  // Rows may go on below a solver's message, or below the title of a page.
  void LookBeyondGap(std::string_view line, int64_t number) {
    if (RepeatsHeading(line)) return;
    if (!IsLikeRow(line)) {
      state_ = --lines_to_look_ > 0 ? State::kBelowText : State::kDone;
      return;
    }
    state_ = State::kDone;
    warning_ = fmt::format(
        "an empty line or a text ends the series, but line {} looks like another row; a count in "
        "`rows` skips empty lines, and a `pattern` any",
        number);
  }

  absl::Status ReadRow(std::string_view line, std::string_view row, int64_t number) {
    const RowShape shape(row);
    if (!first_) first_ = shape;
    if (spec_.rows && !pages_) pages_.emplace(above_, row);
    if (pages_) pages_->NoteRow(row);
    if (!header_ && !spec_.field && !spec_.columns) {
      DEOPT_ASSIGN_OR_RETURN(const Quantity quantity, ReadOnlyNumber(row, spec_.suffixes));
      return series_.Add(quantity, Trimmed(row), number);
    }
    Cells cells;
    std::string_view cell;
    if (header_) {
      DEOPT_ASSIGN_OR_RETURN(cell, header_->Pick(row, cells));
    } else if (spec_.columns) {
      DEOPT_ASSIGN_OR_RETURN(cell, PickColumns(line));
    } else {
      DEOPT_ASSIGN_OR_RETURN(cell, PickField(row, shape, cells));
    }
    marks_.Survey(row, cells);
    const absl::Status whole = CheckRestNotCut(line, cell);
    const absl::StatusOr<Quantity> quantity =
        whole.ok() ? marks_.Read(cell, SequelOf(line, cell), spec_.suffixes) : whole;
    if (quantity.ok()) return series_.Add(*quantity, Trimmed(cell), number);
    return InvalidArgument("cannot use {}: {}", Quoted(cell), Message(quantity.status()));
  }

  absl::StatusOr<std::string_view> PickColumns(std::string_view line) const {
    const size_t start = OffsetOfCharacter(line, spec_.columns->first - 1);
    const std::string_view cell =
        line.substr(start, OffsetOfCharacter(line, spec_.columns->last) - start);
    absl::Status status = CheckNotCut(line, cell, /*numbers_touch=*/true);
    status.Update(CheckMultiplierNotCut(line, cell, spec_.suffixes));
    if (status.ok()) return cell;
    return InvalidArgument("cannot use {}: {}", Quoted(cell), Message(status));
  }

  absl::StatusOr<std::string_view> PickField(std::string_view row, const RowShape& shape,
                                             Cells& cells) {
    std::vector<Field> fields = SplitFields(row);
    if (*spec_.field < 0) std::ranges::reverse(fields);
    const auto wanted = static_cast<size_t>(std::llabs(*spec_.field));
    for (size_t i = 0; i < fields.size(); ++i) {
      if (i < wanted && !fields[i].doubt.empty()) return InvalidArgument("{}", fields[i].doubt);
      cells.push_back(fields[i].text);
    }
    if (fields.size() < wanted) {
      return InvalidArgument("it has no field {}, only {}", *spec_.field, fields.size());
    }
    if (wanted == 1 && series_.size() == 0 && !is_csv_ && MayBeOneNumber(row)) {
      return InvalidArgument(
          "a comma may part fields or be part of a number; use `header` or `pattern`");
    }
    // A label of two words moves no field that is counted from the other end.
    const auto passed = std::ranges::count_if(std::span(cells).first(wanted - 1), StandsForNumber);
    if (series_.size() == 0) numbers_passed_ = passed;
    if (shape.fields != first_->fields &&
        (shape.numbers != first_->numbers || passed != numbers_passed_)) {
      return InvalidArgument("it has {} fields, but the first row has {}", shape.fields,
                             first_->fields);
    }
    return cells[wanted - 1];
  }

  const OutputSpec& spec_;
  std::optional<Header> header_;
  const RecentLines& above_;
  int64_t lines_to_go_;
  bool is_csv_ = false;  // As far as what comes before the first row shows.
  std::optional<RowShape> first_;
  int64_t last_row_ = 0;
  std::optional<PageTurner> pages_;  // Of a series.
  Page page_ = Page::kOpen;
  int lines_to_look_ = 0;       // How far to look for more rows, if more than one line.
  int64_t numbers_passed_ = 0;  // In the first row, on the way to the field.
  DecimalMarks marks_;
  Series series_;
  absl::Status fault_;
  std::string warning_;
  State state_ = State::kReading;
};

class TableLocator final : public Locator {
 public:
  explicit TableLocator(const OutputSpec& spec) : spec_(spec) {
    if (spec.after.empty() && spec.header.empty())
      rows_ = std::make_unique<RowReader>(spec, std::nullopt, above_);
  }

  void Scan(const Line& line, int64_t number) override {
    if (!page_before_ || !GoesOnFromPageBefore(line, number)) Take(line, number);
    if (spec_.rows) above_.Add(line.text);
  }

  absl::StatusOr<Found> Finish() override {
    if (!spec_.after.empty() && start_ == 0) {
      return NotFound("no line holds {}", Quoted(spec_.after));
    }
    if (!rows_) {
      return NotFound("no line{} has the title {}",
                      start_ == 0 ? "" : fmt::format(" from line {} on", start_),
                      Quoted(spec_.header));
    }
    if (second_header_ > rows_->last_row()) {
      return InvalidArgument("lines {} and {} both have the header {}; choose a table with `after`",
                             rows_->header()->number(), second_header_,
                             Quoted(Trimmed(rows_->header()->text())));
    }
    if (std::optional<absl::StatusOr<Found>> found = rows_->Finish()) return *std::move(found);
    const int64_t above = rows_->header() ? rows_->header()->number() : start_;
    return NotFound("there is no non-empty line {} down from {}", spec_.line.value_or(1),
                    above == 0 ? "the start" : fmt::format("line {}", above));
  }

 private:
  void Take(const Line& line, int64_t number) {
    if (!spec_.after.empty()) {
      if (const size_t at = FindAfter(line); at < line.end) {
        StartAt(line, number, at + spec_.after.size());
      }
      if (start_ == 0) return;
    }
    if (!spec_.header.empty() && line.is_whole() && TakeHeader(line.text, number)) return;
    if (rows_ && number > start_ && line.is_last_part()) rows_->Take(line, number);
  }

  // "STEP 1" is not in "STEP 10".
  size_t FindAfter(const Line& line) const {
    const auto is_digit = [&line](size_t at) {
      return at < line.text.size() && absl::ascii_isdigit(line.text[at]);
    };
    size_t at = line.text.find(spec_.after, line.begin);
    while (at < line.end && is_digit(at + spec_.after.size() - 1) &&
           is_digit(at + spec_.after.size())) {
      at = line.text.find(spec_.after, at + 1);
    }
    return at;
  }

  bool GoesOnFromPageBefore(const Line& line, int64_t number) {
    page_before_->Take(line, number);
    if (page_before_->is_between_pages()) return false;
    std::unique_ptr<RowReader> earlier = std::move(page_before_);
    if (earlier->last_row() != number) return false;
    rows_ = std::move(earlier);
    return true;
  }

  // The last start counts, so this forgets all that came before, unless it only heads a new page.
  void StartAt(const Line& line, int64_t number, size_t end_of_text) {
    if (rows_ && spec_.rows == OutputSpec::kAllRows && spec_.line != 0) {
      rows_->Take(line, number);
      if (rows_->is_between_pages()) page_before_ = std::move(rows_);
    }
    start_ = number;
    rows_.reset();
    if (!spec_.header.empty()) return;
    rows_ = std::make_unique<RowReader>(spec_, std::nullopt, above_);
    if (spec_.line != 0) return rows_->NoteContext(line.text);
    std::string_view rest = Trimmed(line.text.substr(end_of_text));
    if (rest.starts_with(',')) rows_->NoteContext(",");
    if (rest.starts_with(',') || rest.starts_with(';')) rest.remove_prefix(1);
    rows_->TakeRow(line, rest, number);
  }

  // A caption may have the title too, so a later header replaces one with no numbers below it.
  bool TakeHeader(std::string_view line, int64_t number) {
    if (rows_ && rows_->has_met_numbers()) {
      const bool again = spec_.after.empty() && rows_->header()->IsRepeatedBy(line);
      if (again && second_header_ < rows_->last_row()) second_header_ = number;
      return false;
    }
    std::optional<Header> header = Header::Find(line, number, spec_.header);
    if (!header) return false;
    rows_ = std::make_unique<RowReader>(spec_, std::move(header), above_);
    return true;
  }

  const OutputSpec& spec_;
  int64_t start_ = 0;          // The last line that holds `after`.
  int64_t second_header_ = 0;  // One above the last row only heads a page.
  RecentLines above_;
  std::unique_ptr<RowReader> rows_;
  std::unique_ptr<RowReader> page_before_;  // Until it shows whether that table goes on.
};

}  // namespace

LocatorFactory LocateInTable(const OutputSpec& spec) {
  return [spec] { return std::make_unique<TableLocator>(spec); };
}

}  // namespace deopt
