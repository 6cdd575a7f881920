// A constraint that the server can compute.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include <absl/status/statusor.h>

#include "common/formula.h"
#include "core/space/ranking.h"

namespace deopt {

// A formula, or a weighted sum of the variables. It gives the same bits on every CPU.
class KnownConstraint {
 public:
  // Constraint `index` of `spec`, which must be known.
  static absl::StatusOr<KnownConstraint> Read(const v1::SessionSpec& spec, int index,
                                              const Ranking::Limits& limits);

  // Discrete variables cannot make up for rounding. So if it uses no others, a value that only
  // rounding puts beyond a limit is that limit: 0.3 - 0.2 is at least 0.1.
  double At(std::span<const double> point) const;

  // The most that it changes as one variable of `spec` crosses its range, from the middle of all.
  double Reach(const v1::SessionSpec& spec) const;

  // The slope along one variable, from differences of about `step` within [min, max].
  double Slope(std::span<double> point, size_t variable, double step, double min, double max) const;

  // Of the outputs.
  size_t column() const { return column_; }

  // With the tolerance.
  const Ranking::Limits& limits() const { return limits_; }

  // What an equality must equal.
  const std::optional<double>& goal() const { return goal_; }

 private:
  std::vector<double> ArgumentsAt(std::span<const double> point) const;
  double Compute(std::span<const double> point) const;
  double RoundingAt(std::span<const double> point) const;

  size_t column_ = 0;
  Ranking::Limits limits_{};
  std::optional<double> goal_;
  bool is_discrete_ = true;

  std::optional<Formula> formula_;
  std::vector<double> coefficients_;

  // For each variable that it uses and that is a choice, the numbers that the choices spell.
  std::vector<std::pair<size_t, std::vector<double>>> choices_;
};

}  // namespace deopt
