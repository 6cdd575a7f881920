#include "client/simulator/output_monitor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/check.h"
#include "common/status.h"
#include "common/text.h"

namespace deopt {
namespace {

// So many equal values draw a warning.
constexpr int kSuspectRepeats = 5;

}  // namespace

OutputMonitor::OutputMonitor(const OutputPlan& plan, std::function<void(const std::string&)> warn)
    : ranked_(plan.ranked().begin(), plan.ranked().end()),
      warn_(std::move(warn)),
      outputs_(plan.size()) {}

void OutputMonitor::Expect(std::span<const std::string> units) {
  const std::scoped_lock lock(mutex_);
  if (units.size() != ranked_.size()) return;
  for (size_t k = 0; k < units.size(); ++k) outputs_[ranked_[k]].unit = units[k];
}

absl::Status OutputMonitor::Check(std::span<const OutputValue> values) {
  const std::scoped_lock lock(mutex_);
  DEOPT_CHECK(values.size() == outputs_.size());
  for (size_t i = 0; i < values.size(); ++i) {
    DEOPT_RETURN_IF_ERROR(CheckUnit(outputs_[i], *values[i].found));
    if (values[i].name.empty()) CheckVaries(outputs_[i], *values[i].found);
  }
  return absl::OkStatus();
}

void OutputMonitor::Warn(std::span<const OutputValue> values) {
  const std::scoped_lock lock(mutex_);
  for (size_t i = 0; i < values.size(); ++i) {
    const absl::StatusOr<Found>& found = values[i].found;
    if (!found.ok() || found->warning.empty()) continue;
    if (std::exchange(outputs_[i].warned_of_place, true)) continue;
    warn_(fmt::format("output {} in {}: {}", Quoted(values[i].name), found->place, found->warning));
  }
}

std::vector<std::string> OutputMonitor::Units() const {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> units;
  for (const size_t i : ranked_) {
    if (!outputs_[i].unit) return {};
    units.push_back(*outputs_[i].unit);
  }
  return units;
}

absl::Status OutputMonitor::CheckUnit(Output& output, const Found& found) const {
  // Zero and infinity are the same in any unit.
  const auto has_size = [](double value) { return value != 0 && std::isfinite(value); };
  if (std::ranges::none_of(found.values, has_size)) return absl::OkStatus();
  const std::string unit = CanonicalUnit(found.unit);
  if (!output.unit) output.unit = unit;
  if (output.nearby.empty()) output.nearby = found.nearby;
  if (unit == *output.unit && output.nearby.IsRescaledBy(found.nearby)) {
    return ReportChange(output, true, Quoted(output.nearby.text()), Quoted(found.nearby.text()));
  }
  const bool certain = unit != *output.unit;
  if (!certain && output.first_text.empty()) {
    output.first_word = found.unit;
    output.first_text = found.text;
  }
  if (!certain && Singular(found.unit) == Singular(output.first_word)) return absl::OkStatus();

  const std::string before =
      output.first_text.empty()
          ? (output.unit->empty() ? "none" : Quoted(*output.unit)) + " in earlier results"
          : Quoted(output.first_text);
  return ReportChange(output, certain, before, Quoted(found.text));
}

absl::Status OutputMonitor::ReportChange(Output& output, bool certain, std::string_view before,
                                         std::string_view now) const {
  const std::string message = fmt::format(
      "the unit {} from {} to {}; units are never converted, so print the same one in every run",
      certain ? "changed" : "may have changed", before, now);
  if (!std::exchange(output.warned_of_unit, true)) warn_(message);
  return certain ? InvalidArgument("{}", message) : absl::OkStatus();
}

void OutputMonitor::CheckVaries(Output& output, const Found& found) const {
  if (output.repeats < 0 || output.repeats == kSuspectRepeats) return;
  if (!output.first_value) output.first_value = found.values.front();
  output.repeats = found.values.front() == *output.first_value ? output.repeats + 1 : -1;
  if (output.repeats < kSuspectRepeats) return;
  warn_(fmt::format(
      "the first {} values are all {}, read from the last line, {}; if that is not the result, "
      "name it in simulator.objective",
      kSuspectRepeats, found.values.front(), Quoted(found.text)));
}

}  // namespace deopt
