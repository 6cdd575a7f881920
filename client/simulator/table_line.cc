#include "client/simulator/table_line.h"

#include <algorithm>

#include <absl/strings/ascii.h>

#include "client/simulator/byte_pattern.h"
#include "client/spec/text_file.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

constexpr size_t kNowhere = std::string_view::npos;
constexpr std::string_view kBlanks = " \t";

bool HasDecimalComma(std::string_view word) {
  static const BytePattern form(R"((?:[-+]|−)?\d+,\d+(?:[eEdD][-+]?\d+)?[A-Za-z%]*)");
  return word.find(',') != kNowhere && form.Is(word);
}

bool HasThousands(std::string_view word) {
  static const BytePattern form(R"((?:[-+]|−)?\d{1,3}(?:(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+,\d+))");
  return word.find(',') != kNowhere && form.Is(word);
}

bool IsStars(std::string_view text) {
  return text.size() >= 2 && text.find_first_not_of('*') == kNowhere;
}

bool RunTogether(std::string_view word) {
  static const BytePattern made_of_numbers(R"((?:[-+.,\d*eEdD]|NaN|Inf(?:inity)?)+)");
  static const BytePattern joint(
      R"(\d[-+]\d*[.,]\d|\.\d*(?:[eEdD][-+]?\d+)?\.\d|[\d.]\*\*\*|\*\*\*[-+.\d])"
      R"(|\d[-+]?[NI]|[Nfy][-+.\d])");
  static const BytePattern date(R"(\d\d?\.\d\d?\.(?:19|20)\d\d)");
  return joint.IsIn(word) && made_of_numbers.Is(word) && !date.Is(word);
}

// The size of the quoted cell that `text` starts with, quotes included, or 0.
size_t QuotedSize(std::string_view text) {
  size_t size = 0;
  while (text.substr(size).starts_with('"')) {
    const size_t close = text.find('"', size + 1);
    if (close == kNowhere) return 0;
    size = close + 1;
  }
  return size;
}

std::string_view Unquoted(std::string_view cell) {
  return !cell.empty() && QuotedSize(cell) == cell.size() ? cell.substr(1, cell.size() - 2) : cell;
}

// The field that `rest` starts with, in its quotes.
Field NextField(std::string_view rest, std::string_view line, bool has_decimal_commas) {
  if (const size_t size = QuotedSize(rest); size > 0) return {rest.substr(0, size)};
  Field field{rest.substr(0, rest.find_first_of(" \t;,"))};
  if (rest.data() == line.data() || *(rest.data() - 1) != ',') {
    std::string_view word = rest.substr(0, rest.find_first_of(" \t;"));
    if (word.ends_with(',')) word.remove_suffix(1);
    if (MayBeOneNumber(word)) {
      if (has_decimal_commas) return {word};
      if (word != line) field.doubt = "a comma may be part of a number; use `header` or `columns`";
    }
  }
  if (RunTogether(field.text)) field.doubt = "numbers touch; use `columns`";
  static const BytePattern parted_exponent(R"(^ [eEdD][-+]\d)");
  if (parted_exponent.IsIn(rest.substr(field.text.size(), 4))) {
    field.doubt = "a blank parts a number from its exponent; use `columns`";
  }
  return field;
}

// Doubts that take the whole line to see.
void AddDoubtsOfLine(std::string_view line, bool has_decimal_commas, std::vector<Field>& fields) {
  static const BytePattern spaced(
      R"((?:^|[;\t]) *[-+]?\d{1,3}(?: \d{3})+(?:[,.]\d+)? *(?:$|[;\t]))");
  if (has_decimal_commas && spaced.IsIn(line)) {
    for (Field& field : fields) field.doubt = "a blank may be part of a number; use `header`";
  }
  static const BytePattern one_tab(R"(\d\t[-+.\d])");
  static const BytePattern more_tabs(R"(\d\t\t+[-+.\d])");
  if (has_decimal_commas && more_tabs.IsIn(line) && one_tab.IsIn(line)) {
    for (Field& field : fields) field.doubt = "tabs may enclose an empty cell; use `header`";
  }
  // Fortran's stars fill a column to its edges, so those of two columns are one field.
  if (line.find("***") == kNowhere || line.find_first_of(",;\t") != kNowhere) return;
  const auto is_number = [](const Field& field) { return StandsForNumber(field.text); };
  const bool is_message = IsStars(fields[0].text) && fields.size() > 1 && !is_number(fields[1]);
  if (is_message) return;
  for (Field& field : fields) {
    if (IsStars(field.text)) field.doubt = "stars stand for one number or several; use `columns`";
  }
}

}  // namespace

std::vector<Field> SplitFields(std::string_view line) {
  line = Trimmed(line);
  const bool has_decimal_commas = line.find_first_of(";\t") != kNowhere;
  std::vector<Field> fields;
  bool awaited = true;  // A field is, if only an empty one.
  for (size_t at = 0; (at = line.find_first_not_of(kBlanks, at)) != kNowhere;) {
    if (line[at] == ',' || line[at] == ';') {
      if (awaited) fields.emplace_back();
      awaited = true;
      ++at;
      continue;
    }
    Field& field = fields.emplace_back(NextField(line.substr(at), line, has_decimal_commas));
    at += field.text.size();
    field.text = Unquoted(field.text);
    awaited = false;
  }
  if (fields.empty()) return fields;
  if (awaited) fields.emplace_back();
  AddDoubtsOfLine(line, has_decimal_commas, fields);
  return fields;
}

bool MayBeOneNumber(std::string_view line) {
  return HasDecimalComma(Trimmed(line)) || HasThousands(Trimmed(line));
}

bool StandsForNumber(std::string_view field) {
  static const BytePattern form(
      R"((?i)(?:[-+]|−)?(?:[.,]?\d.*|\*\*.*|[qs]?nan\b.*|inf(?:inity)?|∞))"
      R"(|n/?a|null|none|#[a-z/0]+[!?]?)");
  return form.Is(field);
}

std::vector<std::string_view> SplitCells(std::string_view line, char delimiter, size_t least_gap) {
  const bool by_blanks = delimiter == ' ';
  if (by_blanks) line = Trimmed(line);
  const auto parts_at = [&](size_t at) {
    if (!by_blanks) return line[at] == delimiter;
    const std::string_view gap = line.substr(at, least_gap);
    return line[at] == '\t' || gap.find_first_not_of(kBlanks) == kNowhere;
  };
  std::vector<std::string_view> cells;
  for (size_t at = 0; at <= line.size(); ++at) {
    const size_t start =
        std::min(line.find_first_not_of(by_blanks ? kBlanks : " ", at), line.size());
    at = start + QuotedSize(line.substr(start));
    while (at < line.size() && !parts_at(at)) ++at;
    cells.push_back(Trimmed(Unquoted(Trimmed(line.substr(start, at - start)))));
  }
  return cells;
}

RowShape::RowShape(std::string_view line)
    : only_stars(IsStars(Trimmed(line))), width(line.find_last_not_of(kBlanks) + 1) {
  for (const Field& field : SplitFields(line)) {
    if (!field.text.empty()) ++(StandsForNumber(field.text) ? numbers : words);
    if (++fields == 1) labelled = words == 1;
  }
}

bool RowShape::Continues(const RowShape& first) const {
  if (only_stars) return width == first.width || first.fields == 1;  // Or else it is a ruler.
  if (numbers == 0 && (fields != first.fields || words == fields)) return false;
  return (first.labelled || !labelled) && words <= first.words + 1;
}

absl::Status CheckNotCut(std::string_view line, std::string_view part, bool numbers_touch) {
  static const BytePattern exponent(R"(^(?:[eEdD][-+]?| [eEdD][-+]|f[-+])\d)");
  static const BytePattern bare_exponent(R"(^[-+]\d{3}(?:$|[\s,;]))");
  static const BytePattern more_digits(R"(^[.,]?\d)");
  static const BytePattern end_of_a_real(R"(^(?:\d+|\.\d+)(?:[eEdD][-+]?\d+)?(?:$|[-+\s,;]))");
  static const BytePattern sign(R"((?:-|−)$)");
  static const BytePattern loose_sign(R"((?:^|[^\w])(?:-|−)$)");
  static const BytePattern more_before(R"((?:\d\.?|\d[eEdD][-+]?|(?:^|\W)\.)$)");
  const auto start = static_cast<size_t>(part.data() - line.data());
  const std::string_view before = line.substr(0, start).substr(start - std::min<size_t>(start, 5));
  const std::string_view after = line.substr(start + part.size(), 64);
  bool cut = false;
  if (part.find_first_of(".0123456789") == 0) {
    cut = numbers_touch ? sign.IsIn(before) : loose_sign.IsIn(before) || more_before.IsIn(before);
  }
  if (!part.empty() && (absl::ascii_isdigit(part.back()) || part.back() == '.')) {
    const bool has_point = part.find('.') != kNowhere;
    // Digits that follow are another number's if that has a point of its own, or both are whole.
    const bool goes_on = numbers_touch
                             ? has_point != after.starts_with('.') && end_of_a_real.IsIn(after)
                             : more_digits.IsIn(after) && !(has_point && after.starts_with(','));
    cut = cut || goes_on || exponent.IsIn(after) ||
          (has_point && part.find_first_of("eEdD") == kNowhere && bare_exponent.IsIn(after));
  }
  return cut ? InvalidArgument("it is only a part of a number") : absl::OkStatus();
}

absl::Status CheckRestNotCut(std::string_view line, std::string_view part) {
  static const BytePattern power_of_ten(R"( ?(?:[xX*]|×|·) ?10(?:\^|\*\*|\xE2\x81|¹|²|³))");
  static const BytePattern smaller_time(
      R"(:\d\d(?:$|\D)| ?h ?\d+ ?m(?:in)?(?:\b|\d)|(?:m| ?min ?)[\d.]+ ?s\b)");
  if (part.empty() || !absl::ascii_isdigit(part.back())) return absl::OkStatus();
  const std::string_view sequel = SequelOf(line, part);
  const BytePattern::Rest rest(sequel.data(), sequel.size());
  if (power_of_ten.Starts(rest)) return InvalidArgument("it leaves out its power of ten");
  if (part.find('.') == kNowhere && smaller_time.Starts(rest)) {
    return InvalidArgument("it is only a part of a time");
  }
  return absl::OkStatus();
}

absl::Status CheckMultiplierNotCut(std::string_view line, std::string_view part,
                                   Suffixes suffixes) {
  const auto is_letter = [](char byte) {
    return absl::ascii_isalpha(byte) || !absl::ascii_isascii(byte);
  };
  const size_t end = static_cast<size_t>(part.data() - line.data()) + part.size();
  if (end == line.size() || !is_letter(line[end])) return absl::OkStatus();
  while (!part.empty() && is_letter(part.back())) part.remove_suffix(1);
  if (part.empty() || !(absl::ascii_isdigit(part.back()) || part.back() == '.')) {
    return absl::OkStatus();
  }
  const auto found = FindMultiplier(line.substr(part.data() + part.size() - line.data()), suffixes);
  if (found.ok() && !*found) return absl::OkStatus();
  return InvalidArgument(
      R"(it leaves out what may be a multiplier; take that in, or set suffixes = "units")");
}

std::string_view SequelOf(std::string_view line, std::string_view part) {
  constexpr size_t kLongest = 100;
  if (part.empty()) return {};
  return line.substr(part.data() + part.size() - line.data(), kLongest);
}

void DecimalMarks::Survey(std::string_view line, const std::vector<std::string_view>& cells) {
  semicolons_ = semicolons_ || line.find(';') != kNowhere;
  for (const std::string_view cell : cells) Learn(cell);
}

void DecimalMarks::Learn(std::string_view cell) {
  static const BytePattern with_point(R"([-+]?\d*\.\d+(?:[eEdD][-+]?\d+)?)");
  commas_ = commas_ || (HasDecimalComma(cell) && !MayMarkThousands(cell, ','));
  points_ = points_ || (with_point.Is(cell) && !MayMarkThousands(cell, '.'));
}

absl::StatusOr<Quantity> DecimalMarks::Read(std::string_view cell, std::string_view sequel,
                                            Suffixes suffixes) {
  DEOPT_ASSIGN_OR_RETURN(Quantity quantity, ReadCell(cell, suffixes));
  if (quantity.unit.empty() && quantity.nearby.empty()) quantity.nearby = NearbyUnit(sequel);
  return quantity;
}

absl::StatusOr<Quantity> DecimalMarks::ReadCell(std::string_view cell, Suffixes suffixes) {
  static const BytePattern with_comma(R"((?:[-+]|−)?\d+,\d+[^,.]*)");
  cell = Trimmed(cell);
  if (cell.empty()) return InvalidArgument("it is empty");
  if (cell.find("***") != kNowhere) return InvalidArgument("the number did not fit its column");
  Learn(cell);
  if (MayMarkThousands(cell, '.')) doubtful_point_ = cell;
  if (cell.find(',') == kNowhere || !with_comma.Is(cell)) return ReadLeadingNumber(cell, suffixes);
  if (MayMarkThousands(cell, ',')) doubtful_comma_ = cell;
  std::string plain(cell);
  plain[plain.find(',')] = '.';
  return ReadLeadingNumber(plain, suffixes);
}

absl::Status DecimalMarks::Settle() const {
  std::string_view doubtful;
  if (points_ || !(commas_ || semicolons_)) doubtful = doubtful_comma_;
  if (doubtful.empty() && (commas_ || !doubtful_comma_.empty())) doubtful = doubtful_point_;
  if (doubtful.empty()) return absl::OkStatus();
  return InvalidArgument("the mark in {} may stand for decimals or thousands", Quoted(doubtful));
}

}  // namespace deopt
