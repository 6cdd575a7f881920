#include "core/space/known_constraint.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>
#include <string>

#include <absl/strings/numbers.h>

#include "common/status.h"
#include "common/text.h"
#include "core/kernels/elementary.h"
#include "core/space/axis.h"
#include "deopt/v1/spec.pb.h"

namespace deopt {
namespace {

// Anything more is no rounding, as a share of the value or of 1.
constexpr double kMostRounding = 1e-9;

// Small whole powers are products, so that (x - 3)^2 is what anybody would get.
double ReproduciblePow(double base, double exponent) {
  const bool is_whole = exponent == std::floor(exponent);
  if (is_whole && std::fabs(exponent) <= 16) {
    double power = 1;
    for (int i = 0; i < std::fabs(exponent); ++i) power *= base;
    return exponent < 0 ? 1 / power : power;
  }
  if (base >= 0) return exponent == 0.5 ? std::sqrt(base) : math::Pow(base, exponent);
  if (!is_whole) return std::numeric_limits<double>::quiet_NaN();
  return (std::fmod(exponent, 2) == 0 ? 1 : -1) * math::Pow(-base, exponent);
}

constexpr ElementaryFunctions kReproducibleFunctions = {
    .pow = ReproduciblePow,
    .exp = math::Exp,
    .log = math::Log,
    .log2 = [](double x) { return math::Log(x) / std::numbers::ln2; },
    .log10 = [](double x) { return math::Log(x) / std::numbers::ln10; },
    .sin = math::Sin,
    .cos = math::Cos,
    .tan = [](double x) { return math::Sin(x) / math::Cos(x); },
    .sinh = [](double x) { return (math::Exp(x) - math::Exp(-x)) / 2; },
    .cosh = [](double x) { return (math::Exp(x) + math::Exp(-x)) / 2; },
    .tanh = math::Tanh,
};

absl::StatusOr<std::vector<double>> NumbersOf(const v1::Variable& variable) {
  std::vector<double> numbers;
  for (const std::string& choice : variable.categorical().choices()) {
    if (absl::SimpleAtod(choice, &numbers.emplace_back()) && std::isfinite(numbers.back()))
      continue;
    return InvalidArgument("it uses {}, whose choices must then be numbers, got {}",
                           Quoted(variable.name()), Quoted(choice));
  }
  return numbers;
}

bool IsDiscrete(const v1::Variable& variable) {
  return !variable.has_real() || variable.real().step() > 0;
}

}  // namespace

absl::StatusOr<KnownConstraint> KnownConstraint::Read(const v1::SessionSpec& spec, int index,
                                                      const Ranking::Limits& limits) {
  const v1::Constraint& given = spec.constraints(index);
  const auto refuse = [&given](std::string_view cause) {
    return InvalidArgument("constraint {}: {}", Quoted(given.name()), cause);
  };
  KnownConstraint constraint;
  constraint.column_ = 1 + index;
  constraint.limits_ = limits;
  if (IsEquality(given)) constraint.goal_ = given.min();

  if (!given.coefficients().empty()) {
    const auto is_finite = [](double value) { return std::isfinite(value); };
    if (!given.formula().empty()) return refuse("set a formula or coefficients, not both");
    if (given.coefficients_size() != spec.variables_size() ||
        !std::ranges::all_of(given.coefficients(), is_finite)) {
      return refuse(fmt::format("coefficients must be a finite number for each of the {} variables",
                                spec.variables_size()));
    }
    constraint.coefficients_.assign(given.coefficients().begin(), given.coefficients().end());
    for (int i = 0; i < spec.variables_size(); ++i) {
      if (given.coefficients(i) != 0) constraint.is_discrete_ &= IsDiscrete(spec.variables(i));
    }
    return constraint;
  }

  std::vector<std::string> names;
  for (const v1::Variable& variable : spec.variables()) names.push_back(variable.name());
  const absl::StatusOr<Formula> formula =
      Formula::Parse(given.formula(), names, kReproducibleFunctions);
  if (!formula.ok()) return refuse(Message(formula.status()));
  constraint.formula_ = *formula;
  for (const size_t i : formula->used()) {
    const v1::Variable& variable = spec.variables(static_cast<int>(i));
    constraint.is_discrete_ &= IsDiscrete(variable);
    const absl::StatusOr<std::vector<double>> numbers = NumbersOf(variable);
    if (!numbers.ok()) return refuse(Message(numbers.status()));
    if (!numbers->empty()) constraint.choices_.emplace_back(i, *numbers);
  }
  return constraint;
}

std::vector<double> KnownConstraint::ArgumentsAt(std::span<const double> point) const {
  std::vector<double> values(point.begin(), point.end());
  for (const auto& [i, numbers] : choices_) values[i] = numbers[static_cast<size_t>(point[i])];
  return values;
}

double KnownConstraint::Compute(std::span<const double> point) const {
  if (!formula_) return std::inner_product(point.begin(), point.end(), coefficients_.begin(), 0.0);
  return choices_.empty() ? formula_->Evaluate(point) : formula_->Evaluate(ArgumentsAt(point));
}

// What a few units in the last place of each argument do to the value.
double KnownConstraint::RoundingAt(std::span<const double> point) const {
  constexpr double kLastPlaces = 8 * std::numeric_limits<double>::epsilon();
  double rounding = 0;
  if (!formula_) {
    for (size_t i = 0; i < point.size(); ++i) rounding += std::fabs(coefficients_[i] * point[i]);
    return kLastPlaces * rounding;
  }
  std::vector<double> values = ArgumentsAt(point);
  const double value = formula_->Evaluate(values);
  for (const size_t i : formula_->used()) {
    const double argument = values[i];
    // The lesser side, since floor() and its like may jump on one.
    double change = HUGE_VAL;
    for (const double factor : {1 - kLastPlaces, 1 + kLastPlaces}) {
      values[i] = argument * factor;
      change = std::min(change, std::fabs(formula_->Evaluate(values) - value));
    }
    values[i] = argument;
    if (std::isfinite(change)) rounding += change;
  }
  return rounding;
}

double KnownConstraint::At(std::span<const double> point) const {
  const double value = Compute(point);
  if (!is_discrete_ || limits_.Contain(value) || !std::isfinite(value)) return value;
  const double limit = std::clamp(value, limits_.min, limits_.max);
  const double excess = std::fabs(value - limit);
  const bool is_near = excess <= kMostRounding * std::max(1.0, std::fabs(value));
  return is_near && excess <= RoundingAt(point) ? limit : value;
}

double KnownConstraint::Reach(const v1::SessionSpec& spec) const {
  std::vector<Axis> axes;
  std::vector<double> point;
  for (const v1::Variable& variable : spec.variables()) {
    const Axis& axis = axes.emplace_back(Axis::Read(variable).value_or(Axis()));
    point.push_back(axis.Round((axis.min / 2) + (axis.max / 2)));
  }
  double reach = 0;
  for (size_t i = 0; i < axes.size(); ++i) {
    const double range = axes[i].max - axes[i].min;
    const double change = std::fabs(range * Slope(point, i, range, axes[i].min, axes[i].max));
    reach = std::isfinite(change) ? std::max(reach, change) : HUGE_VAL;
  }
  return reach;
}

double KnownConstraint::Slope(std::span<double> point, size_t variable, double step, double min,
                              double max) const {
  if (!formula_) return coefficients_[variable];
  if (!std::ranges::binary_search(formula_->used(), variable)) return 0;
  const double here = point[variable];
  const double low = point[variable] = std::max(min, here - step);
  const double below = Compute(point);
  const double high = point[variable] = std::min(max, here + step);
  const double above = Compute(point);
  point[variable] = here;
  return high > low ? (above - below) / (high - low) : 0;
}

}  // namespace deopt
