#include "client/cli/spec.h"

#include <algorithm>
#include <string_view>
#include <vector>

#include <fmt/format.h>
#include <google/protobuf/util/message_differencer.h>

#include "common/status.h"
#include "common/text.h"

namespace deopt::cli {
namespace {

constexpr size_t kLongestDetails = 600;

void Set(const Range& range, v1::Interval& interval) {
  interval.set_min(range.min);
  interval.set_max(range.max);
}

absl::StatusOr<SpecFile> LoadProblem(const SpecOptions& options) {
  if (options.file.empty() == options.problem.empty()) {
    return InvalidArgument("give either a spec file or --problem NAME");
  }
  if (!options.file.empty()) {
    if (options.dimension || options.bounds || options.initial_bounds) {
      return InvalidArgument("--dim, --bounds and --init go with --problem, not with a spec file");
    }
    return LoadSpecFile(options.file);
  }
  SpecFile file;
  v1::BuiltinProblem& problem = *file.spec.mutable_problem();
  problem.set_name(options.problem);
  problem.set_dimension(options.dimension.value_or(0));
  if (options.bounds) Set(*options.bounds, *problem.mutable_bounds());
  if (options.initial_bounds) Set(*options.initial_bounds, *problem.mutable_initial_bounds());
  return file;
}

// Spells out what the session chose for the defaults, so that naming it is no change.
v1::SessionSpec Normalized(v1::SessionSpec spec, const v1::Session& session) {
  spec.set_algorithm(
      CanonicalName(spec.algorithm().empty() ? session.algorithm() : spec.algorithm()));
  if (!spec.has_seed()) spec.set_seed(session.seed());
  if (spec.goal() == v1::GOAL_UNSPECIFIED) spec.set_goal(v1::GOAL_MINIMIZE);
  if (spec.has_problem()) {
    v1::BuiltinProblem& problem = *spec.mutable_problem();
    problem.set_name(CanonicalName(problem.name()));
    if (problem.dimension() == 0) problem.set_dimension(session.dimension());
  }
  return spec;
}

// Refuses `spec` if it differs from the session's in a field that `matters`.
template <typename Predicate>
absl::Status CheckSame(const v1::SessionSpec& spec, const v1::Session& session, Predicate matters) {
  const v1::SessionSpec given = Normalized(spec, session);
  const v1::SessionSpec stored = Normalized(session.spec(), session);
  std::vector<std::string> different;
  std::string details;
  const google::protobuf::Descriptor& type = *v1::SessionSpec::descriptor();
  for (int i = 0; i < type.field_count(); ++i) {
    const google::protobuf::FieldDescriptor* field = type.field(i);
    if (!matters(field->number())) continue;
    std::string report;
    google::protobuf::util::MessageDifferencer differencer;
    differencer.set_report_ignores(false);
    differencer.ReportDifferencesToString(&report);
    for (int other = 0; other < type.field_count(); ++other) {
      if (other != i) differencer.IgnoreField(type.field(other));
    }
    if (!differencer.Compare(stored, given)) different.push_back(field->name());
    details += report;
  }
  if (different.empty()) return absl::OkStatus();
  return FailedPrecondition("session {} was created from another spec, which differs in: {}\n{}",
                            Quoted(session.id()), fmt::join(different, ", "),
                            Shortened(details.substr(0, details.size() - 1), kLongestDetails));
}

}  // namespace

absl::StatusOr<SpecFile> LoadSpec(const SpecOptions& options) {
  // The API would read either zero as a request for the default.
  if (options.budget == 0) return InvalidArgument("--budget must be at least 1, got 0");
  if (options.dimension == 0) return InvalidArgument("--dim must be at least 1, got 0");

  DEOPT_ASSIGN_OR_RETURN(SpecFile file, LoadProblem(options));
  v1::SessionSpec& spec = file.spec;
  if (!options.algorithm.empty()) spec.set_algorithm(options.algorithm);
  for (const auto& [key, value] : options.settings) (*spec.mutable_settings())[key] = value;
  if (options.budget) spec.set_budget(*options.budget);
  if (options.target) spec.set_target(*options.target);
  if (options.time_limit) *spec.mutable_time_limit() = ToProto(*options.time_limit);
  if (options.seed) spec.set_seed(*options.seed);
  if (options.window) spec.set_window(*options.window);
  return file;
}

absl::Status CheckSameSearch(const v1::SessionSpec& spec, const v1::Session& session) {
  return CheckSame(spec, session, [](int field) {
    return field != v1::SessionSpec::kBudgetFieldNumber &&
           field != v1::SessionSpec::kHistoryFieldNumber;
  });
}

absl::Status CheckSameProblem(const v1::SessionSpec& spec, const v1::Session& session) {
  return CheckSame(spec, session, [](int field) {
    return field == v1::SessionSpec::kVariablesFieldNumber ||
           field == v1::SessionSpec::kConstraintsFieldNumber;
  });
}

}  // namespace deopt::cli
