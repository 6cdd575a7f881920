#include "core/space/ranking.h"

#include <algorithm>
#include <string>
#include <string_view>
#include <unordered_set>

#include "common/constraints.h"
#include "common/status.h"
#include "common/text.h"
#include "core/space/known_constraint.h"
#include "core/space/range.h"
#include "deopt/v1/spec.pb.h"

namespace deopt {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

absl::StatusOr<Ranking::Limits> ReadLimits(const v1::SessionSpec& spec, int index) {
  const v1::Constraint& constraint = spec.constraints(index);
  const std::string field = fmt::format("constraint {}", Quoted(constraint.name()));
  if (!constraint.has_min() && !constraint.has_max()) {
    return InvalidArgument("{}: min, max or both must be set", field);
  }
  DEOPT_RETURN_IF_ERROR(ValidateRange(field,
                                      constraint.has_min() ? constraint.min() : -kLargestBound,
                                      constraint.has_max() ? constraint.max() : kLargestBound));
  const double min = constraint.has_min() ? constraint.min() : -kInfinity;
  const double max = constraint.has_max() ? constraint.max() : kInfinity;
  const double tolerance = ToleranceOf(spec, index);
  if (!(0 <= tolerance && tolerance <= kLargestBound)) {
    return InvalidArgument("{}: tolerance must be in [0, 1e300], got {}", field, tolerance);
  }
  return Ranking::Limits{min - tolerance, max + tolerance};
}

absl::StatusOr<double> ReadSign(std::string_view field, v1::Goal goal) {
  if (v1::Goal_IsValid(goal)) return goal == v1::GOAL_MAXIMIZE ? -1 : 1;
  return InvalidArgument("{} must be minimize or maximize, got {}", field, int{goal});
}

absl::StatusOr<Ranking::Aim> ReadAim(const v1::Objective& objective, size_t column) {
  const std::string field = fmt::format("objective {}", Quoted(objective.name()));
  DEOPT_ASSIGN_OR_RETURN(const double sign, ReadSign(field + ": goal", objective.goal()));
  if (!(std::fabs(objective.worst()) <= kLargestBound)) {
    return InvalidArgument("{}: worst must be in [-1e300, 1e300], got {}", field,
                           objective.worst());
  }
  return Ranking::Aim{column, sign, objective.has_worst() ? sign * objective.worst() : kInfinity};
}

}  // namespace

double ToleranceOf(const v1::SessionSpec& spec, int index) {
  const v1::Constraint& constraint = spec.constraints(index);
  if (constraint.has_tolerance()) return constraint.tolerance();
  if (!IsEquality(constraint)) return 0;
  // Six printed digits can meet it, and fewer than four right ones cannot.
  const double size = std::fabs(constraint.min());
  if (size > 0) return std::clamp(1e-4, 1e-5 * size, 1e-4 * size);
  if (!IsKnown(constraint)) return 1e-4;
  // A limit of 0 has no size, but a formula shows its own.
  const absl::StatusOr<KnownConstraint> known = KnownConstraint::Read(spec, index, {});
  const double reach = known.ok() ? known->Reach(spec) : 0;
  return reach > 0 ? 1e-4 * std::min(1.0, reach) : 1e-4;
}

bool IsEquality(const v1::Constraint& constraint) {
  return constraint.has_min() && constraint.has_max() && constraint.min() == constraint.max();
}

absl::StatusOr<Ranking> Ranking::Create(const v1::SessionSpec& spec) {
  Ranking ranking;
  DEOPT_ASSIGN_OR_RETURN(ranking.sign_, ReadSign("goal", spec.goal()));

  std::unordered_set<std::string_view> names;
  for (const v1::Variable& variable : spec.variables()) names.insert(variable.name());
  for (const v1::Constraint& constraint : spec.constraints()) {
    if (constraint.name().empty() || !names.insert(constraint.name()).second) {
      return InvalidArgument(
          "constraints[{}].name must be set, and unique among variables and constraints, got {}",
          ranking.limits_.size(), Quoted(constraint.name()));
    }
    const auto index = static_cast<int>(ranking.limits_.size());
    DEOPT_ASSIGN_OR_RETURN(ranking.limits_.emplace_back(), ReadLimits(spec, index));
  }
  for (const v1::Objective& objective : spec.objectives()) {
    const size_t j = ranking.aims_.size();
    if (objective.name().empty() || !names.insert(objective.name()).second) {
      return InvalidArgument(
          "objectives[{}].name must be set, and unique among variables, constraints and "
          "objectives, got {}",
          j, Quoted(objective.name()));
    }
    DEOPT_ASSIGN_OR_RETURN(ranking.aims_.emplace_back(),
                           ReadAim(objective, j == 0 ? 0 : ranking.limits_.size() + j));
    ranking.sign_ = ranking.aims_.front().sign;
  }
  return ranking;
}

Score Ranking::RankAims(Score score, Outputs outputs) const {
  for (const auto& [column, sign, worst] : aims_) {
    if (!std::isfinite(outputs[column])) return {};
    score.violation += std::max(0.0, (sign * outputs[column]) - worst);
  }
  score.violation = std::min(score.violation, std::numeric_limits<double>::max());
  return score;
}

Score Ranking::RankDeclined(Outputs outputs) const {
  double violation = 0;
  for (size_t k = 0; k < limits_.size(); ++k) {
    const double output = outputs[1 + k];
    if (output < limits_[k].min) violation += limits_[k].min - output;
    if (output > limits_[k].max) violation += output - limits_[k].max;
  }
  return violation > 0 ? Score{.violation = violation} : Score();
}

Score Ranking::RankConstrained(const Measurement& measurement) const {
  double violation = 0;
  for (size_t k = 0; k < limits_.size(); ++k) {
    const double output = measurement.constraints[k];
    if (limits_[k].Contain(output)) continue;
    if (!std::isfinite(output)) return {};
    violation += std::max(limits_[k].min - output, output - limits_[k].max);
  }
  // A sum that overflows is still not a failure.
  return {.violation = std::min(violation, std::numeric_limits<double>::max()),
          .value = Orient(measurement.value)};
}

}  // namespace deopt
