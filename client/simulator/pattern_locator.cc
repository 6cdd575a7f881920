// Finds an output by a regular expression.

#include <re2/re2.h>

#include <array>
#include <deque>
#include <utility>

#include "client/simulator/locator.h"
#include "client/simulator/table_line.h"
#include "client/spec/text_file.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

class PatternLocator final : public Locator {
 public:
  PatternLocator(const OutputSpec& spec, const RE2& pattern)
      : pattern_(pattern),
        suffixes_(spec.suffixes),
        wanted_(spec.rows.value_or(1)),
        series_(spec) {}

  void Scan(const Line& line, int64_t number) override {
    // RE2 would match no byte of a legacy encoding, not even with a dot.
    const std::string text = ValidUtf8(line.text);
    std::array<re2::StringPiece, 2> groups;
    for (size_t at = line.begin; at < line.end;) {
      if (!pattern_.Match(text, at, text.size(), RE2::UNANCHORED, groups.data(), 2)) return;
      const auto start = static_cast<size_t>(groups[0].data() - text.data());
      if (start >= line.end) return;
      at = start + std::max<size_t>(groups[0].size(), 1);
      if (groups[0].empty()) continue;
      const re2::StringPiece group = groups[1].data() ? groups[1] : groups[0].substr(0, 0);
      Note(text, {group.data(), group.size()}, group.end() == groups[0].end(), number);
    }
  }

  absl::StatusOr<Found> Finish() override {
    for (const Match& match : last_) Read(match);
    DEOPT_RETURN_IF_ERROR(fault_);
    if (series_.size() == 0) return NotFound("no line matches {}", Quoted(pattern_.pattern()));
    DEOPT_RETURN_IF_ERROR(marks_.Settle());
    return series_.Finish();
  }

 private:
  static constexpr size_t kLongestGroup = 1000;

  struct Match {
    std::string group;
    std::string sequel;
    std::string surroundings;
    int64_t line;
    absl::Status fault;
  };

  // A suffix that the pattern spells out after its group is known to the user.
  void Note(std::string_view line, std::string_view group, bool ends_match, int64_t number) {
    constexpr size_t kShown = 40;
    const auto start = static_cast<size_t>(group.data() - line.data());
    const size_t from = start - std::min(start, kShown);
    Match match{std::string(group.substr(0, kLongestGroup)), std::string(SequelOf(line, group)),
                std::string(line.substr(from, 3 * kShown)), number,
                group.size() > kLongestGroup ? InvalidArgument("it is too long")
                                             : CheckNotCut(line, group, /*numbers_touch=*/false)};
    if (ends_match) {
      match.fault.Update(CheckRestNotCut(line, group));
      match.fault.Update(CheckMultiplierNotCut(line, group, suffixes_));
    }
    if (wanted_ == OutputSpec::kAllRows) return Read(match);
    if (std::ssize(last_) == wanted_) last_.pop_front();
    last_.push_back(std::move(match));
  }

  void Read(const Match& match) {
    if (!fault_.ok()) return;
    const absl::StatusOr<Quantity> quantity =
        match.fault.ok() ? marks_.Read(match.group, match.sequel, suffixes_) : match.fault;
    const absl::Status status =
        quantity.ok() ? series_.Add(*quantity, match.group, match.line) : quantity.status();
    if (status.ok()) return;
    fault_ =
        InvalidArgument("line {} has {}: cannot use {}: {}", match.line,
                        Quoted(Trimmed(match.surroundings)), Quoted(match.group), Message(status));
  }

  const RE2& pattern_;
  const Suffixes suffixes_;
  const int64_t wanted_;
  std::deque<Match> last_;
  DecimalMarks marks_;
  Series series_;
  absl::Status fault_;
};

}  // namespace

absl::StatusOr<LocatorFactory> LocateByPattern(const OutputSpec& spec) {
  const auto pattern = std::make_shared<const RE2>(spec.pattern, RE2::Quiet);
  const auto refuse = [&](std::string_view problem) {
    return InvalidArgument("the pattern {} {}", Quoted(spec.pattern), problem);
  };
  if (!pattern->ok()) return refuse("is not valid in RE2's syntax: " + Printable(pattern->error()));
  if (const int groups = pattern->NumberOfCapturingGroups(); groups != 1) {
    return refuse(fmt::format("must have one group, in (...), got {}; (?:...) is none", groups));
  }
  static const RE2 line_end(R"((?s)(?:[^\\\[]|\\.|\[(?:[^\\\]]|\\.)*\])*(?:\n|\\n).*)");
  if (RE2::FullMatch(spec.pattern, line_end)) {
    return refuse("must match within one line; use `after` and `line` to reach another");
  }
  return [spec, pattern] { return std::make_unique<PatternLocator>(spec, *pattern); };
}

}  // namespace deopt
