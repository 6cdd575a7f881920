#include "client/simulator/output_reader.h"

#include <algorithm>
#include <istream>
#include <ranges>
#include <streambuf>

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>
#include <nlohmann/json.hpp>

#include "client/simulator/printed_number.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

// Scanning stays this far behind the output, so it sees the whole of any shorter line or object.
constexpr size_t kLookahead = size_t{1} << 20;
constexpr size_t kLongestReading = 1000;
constexpr size_t kMostNamesShown = 10;
constexpr std::string_view kWhitespace = " \t\r\n\f\v";

bool IsNameCharacter(char letter) {
  return absl::ascii_isalnum(letter) || letter == '_' || letter == '.' || letter == '-';
}

std::string_view TrimEnd(std::string_view text, std::string_view set = " \t") {
  return text.substr(0, text.find_last_not_of(set) + 1);
}

std::string_view LastLine(std::string_view text) {
  text = TrimEnd(text, kWhitespace);
  return text.substr(text.find_last_of("\r\n") + 1);
}

bool EqualIgnoringCase(std::string_view a, std::string_view b) {
  return absl::EqualsIgnoreCase({a.data(), a.size()}, {b.data(), b.size()});
}

// If `text` ends in the word `name`: that word as printed, with the plain word before it, if any.
std::optional<std::string_view> LabelAtEnd(std::string_view text, std::string_view name) {
  if (name.empty() || text.size() < name.size()) return std::nullopt;
  const std::string_view before = text.substr(0, text.size() - name.size());
  if (!EqualIgnoringCase(text.substr(before.size()), name)) return std::nullopt;
  if (!before.empty() && IsNameCharacter(before.back())) return std::nullopt;
  const size_t word_end = TrimEnd(before).size();
  size_t start = word_end;
  while (start > 0 && absl::ascii_isalpha(before[start - 1])) --start;
  return text.substr(start < word_end ? start : before.size());
}

// Lets the JSON parser stop at the end of an object, and tells where that was.
class ViewBuffer : public std::streambuf {
 public:
  ViewBuffer(char* begin, char* end) { setg(begin, begin, end); }
  size_t consumed() const { return gptr() - eback(); }
};

}  // namespace

OutputReader::OutputReader(const std::vector<std::string>& names) {
  for (const std::string& name : names) outputs_.push_back({.name = name});
}

void OutputReader::Append(std::string_view bytes) {
  bytes_ += bytes;
  if (bytes_.size() < kLookahead) return;
  Decode(bytes_.size() / 2 * 2);  // Whole UTF-16 units.
  if (text_.size() < 2 * kLookahead) return;
  const size_t limit = text_.size() - kLookahead;
  const size_t line_end = text_.find_last_of("\r\n", limit);
  Scan(line_end != std::string::npos && line_end > limit / 2 ? line_end : limit);
}

absl::StatusOr<std::vector<double>> OutputReader::Finish() {
  Decode(bytes_.size());
  Scan(text_.size());
  std::vector<double> values;
  for (const Output& output : outputs_) {
    DEOPT_ASSIGN_OR_RETURN(values.emplace_back(),
                           output.name.empty() ? LastLineValue() : Value(output));
  }
  return values;
}

void OutputReader::Decode(size_t size) {
  if (!encoding_) encoding_ = DetectEncoding(bytes_);
  text_ += ToUtf8(std::string_view(bytes_).substr(0, size), *encoding_);
  bytes_.erase(0, size);
}

// Consumes the first `size` bytes of the text, and the rest of an object that starts in them.
void OutputReader::Scan(size_t size) {
  size_t at = 0;
  while (at < size) {
    if (text_[at] == '=') ScanAssignment(at);
    at += text_[at] == '{' ? ScanJson(at) : 1;
  }
  const std::string_view line = LastLine(std::string_view(text_).substr(0, at));
  if (!line.empty()) last_line_ = line;
  text_.erase(0, at);
}

// Returns the number of bytes to pass over.
size_t OutputReader::ScanJson(size_t at) {
  const size_t first = text_.find_first_not_of(kWhitespace, at + 1);
  if (first == std::string::npos || text_[first] != '"') return 1;
  ViewBuffer buffer(&text_[at], text_.data() + text_.size());
  nlohmann::json object;
  try {
    std::istream stream(&buffer);
    stream >> object;
  } catch (const nlohmann::json::exception&) {
    // Python prints NaN and Infinity, which are not JSON. An earlier value must not stand in.
    const std::string_view broken = std::string_view(text_).substr(at, kLongestReading);
    for (Output& output : outputs_) {
      const std::string_view line = broken.substr(0, broken.find('\n', buffer.consumed()));
      if (line.find(Quoted(output.name) + ":") != std::string_view::npos) {
        Record(output, {output.name, "(invalid JSON)"});
      }
    }
    return std::max<size_t>(buffer.consumed(), 2) - 1;  // The offending byte may start an object.
  }
  for (const auto& [key, value] : object.items()) {
    NoteName(key);
    for (Output& output : outputs_) {
      if (!EqualIgnoringCase(key, output.name)) continue;
      if (value.is_string()) {
        Record(output, {key, value.get<std::string>()});
      } else {
        Record(output, {key, value.is_primitive() ? value.dump() : value.type_name()});
      }
    }
  }
  return buffer.consumed();
}

void OutputReader::ScanAssignment(size_t at) {
  const std::string_view text = text_;
  const std::string_view before = TrimEnd(text.substr(0, at));
  const std::string_view after = text.substr(at + 1, kLongestReading);
  if (after.starts_with('=')) return;  // A comparison, or a ruled line.
  const auto gap = std::ranges::find_if_not(before | std::views::reverse, IsNameCharacter);
  NoteName({gap.base(), before.end()});
  for (Output& output : outputs_) {
    if (const auto label = LabelAtEnd(before, output.name)) {
      const std::string_view value = after.substr(0, after.find_first_of("\r\n"));
      Record(output, {std::string(*label), std::string(value)});
    }
  }
}

void OutputReader::Record(Output& output, Reading reading) {
  const bool same_case = reading.label.ends_with(output.name);
  if (output.same_case && !same_case) return;
  if (same_case && !output.same_case) output = {.name = output.name, .same_case = true};
  if (output.last && output.last->label != reading.label) output.rival = std::move(output.last);
  absl::StripAsciiWhitespace(&reading.text);
  output.last = std::move(reading);
}

void OutputReader::NoteName(std::string_view name) {
  if (name.empty() || names_seen_.size() == kMostNamesShown) return;
  if (std::ranges::count(names_seen_, name) == 0) names_seen_.emplace_back(name);
}

absl::StatusOr<double> OutputReader::Value(const Output& output) const {
  if (!output.last) {
    std::string others;
    for (const std::string& name : names_seen_) {
      others += (others.empty() ? " beside " : ", ") + Quoted(name);
    }
    return NotFound("no output named {}{}", Quoted(output.name), others);
  }
  const auto quote = [](const Reading& reading) {
    return Quoted(fmt::format("{} = {}", reading.label, reading.text));
  };
  const absl::StatusOr<double> value = ReadLeadingNumber(output.last->text);
  if (!value.ok()) {
    return InvalidArgument("cannot use {}: {}", quote(*output.last), Message(value.status()));
  }
  if (output.rival && ReadLeadingNumber(output.rival->text) != value) {
    return InvalidArgument("the output {} is ambiguous: both {} and {} appear", Quoted(output.name),
                           quote(*output.rival), quote(*output.last));
  }
  return *value;
}

absl::StatusOr<double> OutputReader::LastLineValue() const {
  if (last_line_.empty()) return NotFound("the output is empty");
  absl::StatusOr<double> value = ReadOnlyNumber(last_line_);
  const std::string_view left =
      TrimEnd(std::string_view(last_line_).substr(0, last_line_.find('=')));
  for (const Output& output : outputs_) {
    if (output.name.empty()) continue;
    if (LabelAtEnd(left, output.name) || absl::StrContains(last_line_, Quoted(output.name))) {
      value = InvalidArgument("it is a constraint's; name the objective in simulator.objective");
    }
  }
  if (value.ok()) return value;
  return InvalidArgument("cannot use the last line, {}: {}", Quoted(last_line_),
                         Message(value.status()));
}

}  // namespace deopt
