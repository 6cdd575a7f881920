#include "client/simulator/output_reader.h"

#include <algorithm>
#include <cmath>
#include <ranges>
#include <utility>

#include <absl/strings/ascii.h>
#include <absl/strings/match.h>

#include "client/simulator/byte_pattern.h"
#include "client/simulator/printed_number.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

constexpr size_t kLongestValue = 1000;
constexpr size_t kMostNamesShown = 10;

bool IsNameCharacter(char letter) {
  return absl::ascii_isalnum(letter) || letter == '_' || letter == '.' || letter == '-';
}

std::string_view TrimStart(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(" \t"), text.size()));
}

std::string_view TrimEnd(std::string_view text) {
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

bool EqualIgnoringCase(std::string_view a, std::string_view b) {
  return absl::EqualsIgnoreCase({a.data(), a.size()}, {b.data(), b.size()});
}

// If `text` ends in the word `name`: that word as printed, with the plain word or the operation
// before it, if any.
std::optional<std::string_view> LabelAtEnd(std::string_view text, std::string_view name) {
  if (name.empty() || text.size() < name.size()) return std::nullopt;
  const std::string_view before = text.substr(0, text.size() - name.size());
  if (!EqualIgnoringCase(text.substr(before.size()), name)) return std::nullopt;
  if (!before.empty() && IsNameCharacter(before.back())) return std::nullopt;
  const size_t word_end = TrimEnd(before).size();
  size_t start = word_end;
  if (start > 1 && std::string_view("/*+^").find(before[start - 1]) != std::string_view::npos) {
    const std::string_view operand = TrimEnd(before.substr(0, start - 1));
    if (!operand.empty() && absl::ascii_isalpha(operand.back())) start = operand.size();
  }
  while (start > 0 && absl::ascii_isalpha(before[start - 1])) --start;
  return text.substr(start < word_end ? start : before.size());
}

// If the last `size` bytes of `text` are the end of a longer name, as in Cl/Cd and ΔT: that name.
std::optional<std::string_view> LongerNameAtEnd(std::string_view text, size_t size) {
  constexpr size_t kLongestStart = 100;
  // The forms in UTF-8 are the micro sign, the letters of most alphabets, and ∂, ∆ and their like.
  static const BytePattern joint(
      R"((?:[\w)][/*+^]|\xC2\xB5|[\xC3-\xDF][\x80-\xBF][/*+^]?|\xE2\x88[\x82-\x9A])$)");
  text.remove_prefix(text.size() - std::min(text.size(), size + kLongestStart));
  const std::string_view before = text.substr(0, text.size() - size);
  const size_t start = before.find_last_of(" \t,;:=") + 1;
  const bool follows_value = TrimEnd(before.substr(0, start)).ends_with('=');  // As in n=3/cost.
  if (follows_value || !joint.IsIn(before.substr(start))) return std::nullopt;
  return text.substr(start);
}

// If `text` ends in `name` within double quotes: that name as printed.
std::optional<std::string_view> KeyAtEnd(std::string_view text, std::string_view name) {
  if (name.empty() || text.size() < name.size() + 2 || !text.ends_with('"')) return std::nullopt;
  const std::string_view quoted = text.substr(text.size() - name.size() - 2);
  const std::string_view key = quoted.substr(1, name.size());
  if (!quoted.starts_with('"') || !EqualIgnoringCase(key, name)) return std::nullopt;
  return key;
}

bool Agree(const Reading& a, const Reading& b) {
  return a.value == b.value || (std::isnan(a.value) && std::isnan(b.value));
}

absl::StatusOr<Reading> ReadMention(const std::string& label,
                                    const std::optional<std::string>& value, Suffixes suffixes) {
  if (!value) {
    return InvalidArgument("cannot use {}: the JSON around it is broken or cut short",
                           Quoted(label));
  }
  std::string text = fmt::format("{} = {}", label, *value);
  absl::StatusOr<Quantity> number = ReadLeadingNumber(*value, suffixes);
  if (!number.ok()) {
    return InvalidArgument("cannot use {}: {}", Quoted(text), Message(number.status()));
  }
  return Reading{number->value, std::move(number->unit), std::move(text), number->nearby};
}

}  // namespace

OutputReader::OutputReader(const std::vector<Wanted>& wanted,
                           std::function<void(const Line&)> on_line)
    : lines_([this, observe = std::move(on_line)](const Line& line) {
        if (!outputs_.empty()) Scan(line);
        if (observe) observe(line);
      }) {
  for (const auto& [name, suffixes] : wanted) outputs_.push_back({name, suffixes});
}

std::vector<absl::StatusOr<Reading>> OutputReader::Finish() {
  lines_.Finish();
  EndObject(/*broken=*/true);
  std::vector<absl::StatusOr<Reading>> readings;
  readings.reserve(outputs_.size());
  for (const Output& output : outputs_) {
    readings.push_back(output.name.empty() ? ReadLastLine(output.suffixes) : ReadNamed(output));
  }
  return readings;
}

void OutputReader::Scan(const Line& line) {
  for (size_t at = line.begin; at < line.end; ++at) {
    const char byte = line.text[at];
    if (json_.Heeds(byte)) FollowJson(byte);
    if (byte != ':' && byte != '=') continue;
    const std::string_view before = TrimEnd(line.text.substr(0, at));
    const std::string_view after = line.text.substr(at + 1);
    if (byte == ':') {
      ScanKey(before, after);
    } else if (!after.starts_with('=')) {  // Or it is a comparison, or a ruled line.
      ScanAssignment(before, after);
    }
  }
  if (line.is_last_part() && json_.in_object()) FollowJson('\n');

  const std::string_view text = TrimEnd(line.text);
  if (text.empty()) return;
  if (line.is_whole()) {
    last_line_ = text;
  } else {
    last_line_.reset();
  }
}

void OutputReader::FollowJson(char byte) {
  using Object = JsonTracker::Step::Object;
  const auto [member, object] = json_.Take(byte);
  if (member) {
    NoteName(member->key);
    for (Output& output : outputs_) {
      if (!EqualIgnoringCase(member->key, output.name)) continue;
      Record(output, {member->key, member->value});
      output.at_stake = member->key;
    }
  }
  if (object != Object::kUnchanged) EndObject(object == Object::kBroken);
}

// Nothing in a broken object can be trusted, and an earlier value must not stand in for it.
void OutputReader::EndObject(bool broken) {
  for (Output& output : outputs_) {
    const std::optional<std::string> label = std::exchange(output.at_stake, std::nullopt);
    if (broken && label) Record(output, {*label});
  }
}

// Notices a key that the tracker may not report, as in what is left of a broken object.
void OutputReader::ScanKey(std::string_view before, std::string_view after) {
  for (Output& output : outputs_) {
    const std::optional<std::string_view> key = KeyAtEnd(before, output.name);
    if (!key) continue;
    if (json_.in_object() && !json_.in_string()) {
      output.at_stake = *key;
    } else if (const std::string_view value = TrimStart(after);
               value.empty() || value.starts_with("null") ||
               value.find_first_of("+-.0123456789\"NI") == 0) {
      Record(output, {std::string(*key)});
    }
  }
}

void OutputReader::ScanAssignment(std::string_view before, std::string_view after) {
  if (!json_.in_string() && names_seen_.size() < kMostNamesShown) {
    const auto gap = std::ranges::find_if_not(before | std::views::reverse, IsNameCharacter);
    NoteName({gap.base(), before.end()});
  }
  for (Output& output : outputs_) {
    const std::optional<std::string_view> label = LabelAtEnd(before, output.name);
    if (!label) continue;
    if (json_.in_string()) {
      output.at_stake = *label;
    } else {
      const std::string_view value = TrimEnd(TrimStart(after).substr(0, kLongestValue));
      const std::optional<std::string_view> longer = LongerNameAtEnd(before, output.name.size());
      Record(output, {std::string(longer.value_or(*label)), std::string(value), !longer});
    }
  }
}

void OutputReader::Record(Output& output, Mention mention) {
  const Likeness likeness{mention.is_whole_name, mention.label.ends_with(output.name)};
  if (likeness < output.likeness) return;
  if (likeness > output.likeness) output.last = output.rival = std::nullopt;
  output.likeness = likeness;
  if (output.last && output.last->label != mention.label) output.rival = std::move(output.last);
  output.last = std::move(mention);
}

void OutputReader::NoteName(std::string_view name) {
  if (name.empty() || names_seen_.size() == kMostNamesShown) return;
  if (std::ranges::count(names_seen_, name) == 0) names_seen_.emplace_back(name);
}

absl::StatusOr<Reading> OutputReader::ReadNamed(const Output& output) const {
  if (!output.last) {
    std::string others;
    for (const std::string& name : names_seen_) {
      others += (others.empty() ? " beside " : ", ") + Quoted(name);
    }
    return NotFound("no output named {}{}", Quoted(output.name), others);
  }
  DEOPT_ASSIGN_OR_RETURN(Reading reading,
                         ReadMention(output.last->label, output.last->value, output.suffixes));
  if (!output.rival) return reading;
  const auto& [label, value, is_whole_name] = *output.rival;
  if (const auto rival = ReadMention(label, value, output.suffixes);
      rival.ok() && Agree(*rival, reading)) {
    return reading;
  }
  return InvalidArgument("the output {} is ambiguous: both {} and {} appear", Quoted(output.name),
                         Quoted(fmt::format("{} = {}", label, value.value_or("(broken JSON)"))),
                         Quoted(reading.text));
}

absl::StatusOr<Reading> OutputReader::ReadLastLine(Suffixes suffixes) const {
  if (!last_line_) {
    return InvalidArgument("the last line is longer than {} MiB", LineSplitter::kLongestLine >> 20);
  }
  const std::string& line = *last_line_;
  if (line.empty()) return NotFound("the output is empty");
  absl::StatusOr<Quantity> number = ReadOnlyNumber(line, suffixes);
  const std::string_view left = TrimEnd(std::string_view(line).substr(0, line.find('=')));
  for (const Output& output : outputs_) {
    if (output.name.empty()) continue;
    if (LabelAtEnd(left, output.name) || absl::StrContains(line, Quoted(output.name))) {
      number = InvalidArgument(
          "it is a constraint's or another output's; name the objective in simulator.objective");
    }
  }
  if (number.ok())
    return Reading{number->value, number->unit, std::string(TrimStart(line)), number->nearby};
  return InvalidArgument("cannot use the last line, {}: {}", Quoted(line),
                         Message(number.status()));
}

}  // namespace deopt
