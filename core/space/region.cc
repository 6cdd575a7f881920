#include "core/space/region.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include <fmt/format.h>

#include "common/constraints.h"
#include "common/status.h"
#include "common/text.h"
#include "core/kernels/elementary.h"
#include "core/kernels/random.h"
#include "core/numerics/quadratic_program.h"
#include "deopt/v1/spec.pb.h"

namespace deopt {
namespace {

constexpr int kMostNewtonSteps = 40;

// As shares of the size of a constraint's terms: how near an equality counts as met, and how far
// inside an inequality to aim, so that it holds too for whoever adds them in another order.
constexpr double kRoundingShare = 4e-16;
constexpr double kInsideShare = 1e-12;

// The change in a variable that crosses its whole range of coordinates, at the present rate.
double SpanAt(const Axis& axis, double value) {
  return axis.logarithmic ? value * math::Log(axis.max / axis.min) : axis.max - axis.min;
}

// A constraint near a point, for moves of the free variables in units of their spans.
struct Tangent {
  double value;
  Vector gradient;
  double size;  // Of its terms.
};

Tangent TangentOf(const KnownConstraint& constraint, const Space& space, std::span<double> point,
                  const std::vector<size_t>& free) {
  Tangent tangent{constraint.At(point), Vector(std::ssize(free)), 0};
  tangent.size = std::fabs(tangent.value);
  for (Index j = 0; j < tangent.gradient.size(); ++j) {
    const Axis& axis = space.axes()[free[j]];
    const double value = point[free[j]];
    const double span = SpanAt(axis, value);
    const double slope = constraint.Slope(point, free[j], 1e-6 * span, axis.min, axis.max);
    tangent.gradient[j] = slope * span;
    tangent.size += std::fabs(slope * value);
  }
  return tangent;
}

// The inequalities offset + normal . move <= 0 of one Newton step.
class StepConditions {
 public:
  // Returns whether the constraint is met as it is.
  bool Add(const KnownConstraint& constraint, const Tangent& tangent) {
    const auto [min, max] = constraint.limits();
    if (const std::optional<double>& goal = constraint.goal()) {
      Add(tangent.gradient, tangent.value - *goal);
      Add(-tangent.gradient, *goal - tangent.value);
      return std::fabs(tangent.value - *goal) <= kRoundingShare * tangent.size;
    }
    const double margin =
        std::min(kInsideShare * (tangent.size + tangent.gradient.norm()), (max - min) / 2);
    if (std::isfinite(max)) Add(tangent.gradient, tangent.value - max + margin);
    if (std::isfinite(min)) Add(-tangent.gradient, min - tangent.value + margin);
    return constraint.limits().Contain(tangent.value);
  }

  void Add(const Vector& normal, double offset) {
    const double length = normal.norm();
    if (length > 0 && std::isfinite(length) && std::isfinite(offset)) {
      faces_.emplace_back(normal / length, offset / length);
    }
  }

  // The shortest move that meets them, or a compromise; empty if no move would help.
  Vector ShortestMove() {
    double distance = 0;
    for (const auto& [normal, offset] : faces_) distance = std::max(distance, offset);
    if (distance == 0) return {};
    // The work grows as the cube of their number. Later steps see to the others.
    if (const auto most = (4 * faces_.front().first.size()) + 20; std::ssize(faces_) > most) {
      std::ranges::stable_sort(faces_, std::greater(), &std::pair<Vector, double>::second);
      faces_.resize(most);
    }
    // In units in which the move is well within the unit ball, unless the faces form a sharp wedge.
    const double unit = 10 * distance;
    Faces near;
    for (const auto& [normal, offset] : faces_) near.Add(normal, offset / unit, Faces::kHard);
    return unit * near.NearestPoint(faces_.front().first.size());
  }

 private:
  std::vector<std::pair<Vector, double>> faces_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Region>> Region::Create(const v1::SessionSpec& spec,
                                                       const Space& space, const Ranking& ranking) {
  std::vector<KnownConstraint> constraints;
  std::vector<std::string> names;
  for (int k = 0; k < spec.constraints_size(); ++k) {
    if (!IsKnown(spec.constraints(k))) continue;
    DEOPT_ASSIGN_OR_RETURN(constraints.emplace_back(),
                           KnownConstraint::Read(spec, k, ranking.limits()[k]));
    names.push_back(Quoted(spec.constraints(k).name()));
  }
  if (constraints.empty()) return nullptr;
  std::unique_ptr<Region> region(new Region(space, std::move(constraints)));
  if (region->FindExample(spec)) return region;
  return InvalidArgument(
      "found no point within the variables' ranges that meets the constraint{} {}; if there is "
      "one, give it as a start point",
      names.size() > 1 ? "s" : "", Shortened(fmt::to_string(fmt::join(names, ", ")), 300));
}

bool Region::FindExample(const v1::SessionSpec& spec) {
  constexpr size_t kMostRepairs = 500;
  constexpr size_t kMostVariablesRepaired = 20'000;
  constexpr size_t kMostVariablesDrawn = 4'000'000;
  for (const v1::Point& start : spec.start()) {
    example_.assign(start.x().begin(), start.x().end());
    if (!space_.Validate("start", example_).ok()) continue;
    space_.Normalize(example_);
    if (Repair(example_)) return true;
  }
  Random random(0);
  const Bounds& bounds = space_.bounds();
  Row coordinates(space_.dimension());
  example_.resize(space_.variables());
  const size_t size = example_.size() + constraints_.size();
  const size_t repairs = std::clamp<size_t>(kMostVariablesRepaired / size, 3, kMostRepairs);
  // Newton's method cannot solve an equation in whole numbers, but a lucky draw may.
  const bool has_steps = std::ranges::any_of(space_.axes(), &Axis::is_discrete);
  const size_t draws = repairs + (has_steps ? kMostVariablesDrawn / size : 0);
  for (size_t i = 0; i < draws; ++i) {
    for (size_t j = 0; j < coordinates.size(); ++j) {
      coordinates[j] = random.Uniform(bounds.lower[j], bounds.upper[j]);
    }
    space_.Decode(coordinates.data(), example_);
    if ((i < repairs || Contains(example_)) && Repair(example_)) return true;
  }
  return false;
}

void Region::Compute(std::span<const double> point, std::span<double> outputs) const {
  for (const KnownConstraint& each : constraints_) outputs[each.column()] = each.At(point);
}

bool Region::Contains(std::span<const double> point) const {
  return std::ranges::all_of(constraints_, [point](const KnownConstraint& each) {
    return each.limits().Contain(each.At(point));
  });
}

// The real variables try alone first. Failing that the discrete ones move too, as if they were
// real, and are rounded one at a time while the rest make up for it.
bool Region::Repair(std::span<double> point) const {
  const auto is_equality = [](const KnownConstraint& each) { return each.goal().has_value(); };
  if (std::ranges::none_of(constraints_, is_equality) && Contains(point)) return true;

  const std::vector<bool> active = space_.conditions().ActiveAt(point);
  std::vector<size_t> reals;
  std::vector<size_t> stepped;
  for (size_t i = 0; i < point.size(); ++i) {
    const Axis& axis = space_.axes()[i];
    if (!active[i] || axis.is_choice || axis.min == axis.max) continue;
    (axis.is_discrete() ? stepped : reals).push_back(i);
  }
  std::vector<double> moved(point.begin(), point.end());
  Project(moved, reals);
  if (!Contains(moved) && !stepped.empty()) {
    std::vector<size_t> free = reals;
    free.insert(free.end(), stepped.begin(), stepped.end());
    for (; free.size() > reals.size(); free.pop_back()) {
      Project(moved, free);
      moved[free.back()] = space_.axes()[free.back()].Round(moved[free.back()]);
    }
    Project(moved, reals);
    space_.ResetInactive(moved);
  }
  if (!Contains(moved)) return false;
  std::ranges::copy(moved, point.begin());
  return true;
}

void Region::Project(std::span<double> point, const std::vector<size_t>& free) const {
  const Index size = std::ssize(free);
  for (int round = 0; round < kMostNewtonSteps && size > 0; ++round) {
    StepConditions conditions;
    bool all_met = true;
    for (const KnownConstraint& each : constraints_) {
      all_met &= conditions.Add(each, TangentOf(each, space_, point, free));
    }
    if (all_met) return;
    // A bound takes part once a step has run into it.
    for (Index j = 0; j < size; ++j) {
      const Axis& axis = space_.axes()[free[j]];
      if (point[free[j]] == axis.min) conditions.Add(-Vector::Unit(size, j), 0);
      if (point[free[j]] == axis.max) conditions.Add(Vector::Unit(size, j), 0);
    }
    const Vector move = conditions.ShortestMove();
    if (move.size() == 0 || !move.allFinite()) return;
    bool has_moved = false;
    for (Index j = 0; j < size; ++j) {
      const Axis& axis = space_.axes()[free[j]];
      double& value = point[free[j]];
      const double next = std::clamp(value + (move[j] * SpanAt(axis, value)), axis.min, axis.max);
      has_moved |= std::exchange(value, next) != next;
    }
    if (!has_moved) return;
  }
}

std::vector<std::vector<double>> Region::EqualityNormals(std::span<const double> point) const {
  std::vector<std::vector<double>> normals;
  std::vector<double> scratch(point.begin(), point.end());
  for (const KnownConstraint& each : constraints_) {
    if (!each.goal()) continue;
    std::vector<double>& normal = normals.emplace_back(space_.dimension());
    for (size_t j = 0; j < normal.size(); ++j) {
      const Axis& axis = space_.axis(j);
      if (axis.is_choice) continue;
      const auto i = static_cast<size_t>(&axis - space_.axes().data());
      const double span = SpanAt(axis, point[i]);
      normal[j] = span * each.Slope(scratch, i, 1e-6 * span, axis.min, axis.max);
    }
  }
  return normals;
}

}  // namespace deopt
