#include "core/algorithms/auto/quasi_newton.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/algorithms/auto/tuning.h"
#include "core/algorithms/search/points.h"

namespace deopt {
namespace {

// Where the parabola with f(0) = 0, this slope and f(length) = rise is lowest.
double ParabolaMinimum(double slope, double length, double rise) {
  const double bend = rise - (slope * length);
  return bend > 0 ? -slope * length * length / (2 * bend) : kTuning.longest_advance * length;
}

}  // namespace

QuasiNewton::QuasiNewton(const UnitCube& cube, uint64_t seed, std::optional<Spot> start,
                         Frame frame, int64_t limit)
    : cube_(cube),
      random_(seed),
      limit_(limit),
      here_(std::move(start).value_or(Spot())),
      inverse_hessian_(std::move(frame)),
      task_(Run()) {
  task_.Start();
}

Task<bool> QuasiNewton::Run() {
  if (here_.x.size() == 0) here_ = co_await SampleStart();
  if (!here_.score.feasible()) co_return false;
  const bool resolved = co_await Calibrate();
  if (!resolved) co_return false;
  co_return co_await Descend();
}

Task<bool> QuasiNewton::Descend() {
  Vector gradient = co_await Differentiate();
  // The first step is as long as the frame is wide.
  const double reach = std::sqrt(gradient.dot(inverse_hessian_.Times(gradient)));
  if (!(reach > 0 && std::isfinite(reach))) co_return false;
  inverse_hessian_.Scale(1 / reach);

  for (bool first = true; evaluations() < limit_; first = false) {
    const Vector from = here_.x;
    const Vector direction = Direction(gradient);
    const double slope = gradient.dot(direction);
    if (!(slope < 0)) co_return !first;
    const double length = co_await SearchLine(direction, slope);

    const Vector step = here_.x - from;
    if (IsLost(step)) {
      // Forward differences are off by about their step, and may now be all error.
      if (central_ || (first && length == 0)) co_return !first;
      central_ = true;
      difference_step_ =
          std::min(kTuning.difference_growth * difference_step_, kTuning.coarsest_difference);
      gradient = co_await Differentiate();
      continue;
    }
    const Vector next = co_await Differentiate();
    const Vector change = next - gradient;
    if (first && step.dot(change) > 0) {
      inverse_hessian_.Scale(std::max(1.0, -length * length * slope / step.dot(change)));
    }
    inverse_hessian_.Update(step, change);
    gradient = next;
  }
  co_return true;
}

bool QuasiNewton::IsLost(const Vector& step) const {
  return step.norm() <
         (central_ ? kTuning.least_central_step : kTuning.least_forward_step) * difference_step_;
}

Task<QuasiNewton::Spot> QuasiNewton::SampleStart() {
  std::vector<Vector> sample(std::min(cube_.dimension(), kTuning.largest_start_sample));
  for (Vector& x : sample) x = DrawStart(cube_, random_);
  const auto point = [&sample](Index i) { return sample[i]; };
  const std::vector<Score> scores = co_await Evaluate(std::ssize(sample), point);
  const auto best = std::ranges::min_element(scores, std::less());
  co_return Spot{sample[best - scores.begin()], *best};
}

// Compares the slopes over two unequal steps. Rounding spoils their agreement when the
// steps are too short, and curvature when they are too long.
Task<bool> QuasiNewton::Calibrate() {
  Vector direction = Vector::Zero(cube_.dimension());
  for (const Index j : cube_.continuous())
    direction[j] = random_.Uniform(kTuning.least_calibration_part, 1) * (here_.x[j] < 0.5 ? 1 : -1);
  direction.normalize();

  double least_mismatch = kTuning.worst_mismatch;
  double step = kTuning.finest_difference;
  while (step <= kTuning.coarsest_difference) {
    const auto point = [&](Index i) {
      return Along(direction, step * (i == 0 ? 1 : kTuning.calibration_ratio));
    };
    const std::vector<Score> scores = co_await Evaluate(2, point);
    const double near = scores[0].value - here_.score.value;
    const double far = (scores[1].value - here_.score.value) / kTuning.calibration_ratio;
    const double mismatch = std::fabs((near - far) / far);
    if (mismatch < least_mismatch) {
      least_mismatch = mismatch;
      difference_step_ = step;
    } else if (difference_step_ > 0) {
      break;
    }
    if (mismatch < kTuning.good_mismatch) break;
    step *= far == 0 && step < kTuning.unresolved_difference ? kTuning.unresolved_growth
                                                             : kTuning.difference_growth;
  }
  co_return difference_step_ > 0;
}

Task<Vector> QuasiNewton::Differentiate() {
  const auto point = [this](Index i) { return Probe(i); };
  const std::vector<Score> probes = co_await Evaluate(ProbeCount(), point);
  co_return GradientFrom(probes);
}

Task<QuasiNewton::Step> QuasiNewton::Try(Vector direction, double length) {
  const Score score = co_await Evaluate(Along(direction, length));
  co_return Step{length, score};
}

Task<double> QuasiNewton::SearchLine(Vector direction, double slope) {
  const auto estimate = [&](const Step& step) {
    if (!step.score.feasible()) return step.length * kTuning.infeasible_retreat;
    return ParabolaMinimum(slope, step.length, step.score.value - here_.score.value);
  };

  Step best = co_await Try(direction, 1);
  for (int retreats = 1; !(best.score < here_.score); ++retreats) {
    if (retreats == kTuning.most_retreats) co_return 0;
    const double shorter =
        std::max(kTuning.shortest_retreat * best.length,
                 std::min(estimate(best), kTuning.longest_retreat * best.length));
    best = co_await Try(direction, shorter);
  }
  for (int advances = 0; advances < kTuning.most_advances; ++advances) {
    const double growth = std::min(kTuning.longest_advance, estimate(best) / best.length);
    if (kTuning.near_minimum_below <= growth && growth <= kTuning.near_minimum_above) break;
    const Step next = co_await Try(direction, growth * best.length);
    if (!(next.score < best.score)) break;
    best = next;
    if (growth < kTuning.longest_advance) break;
  }
  here_ = {Along(direction, best.length), best.score};
  co_return best.length;
}

Index QuasiNewton::ProbeCount() const {
  return std::ssize(cube_.continuous()) * (central_ ? 2 : 1);
}

// The first probe of a coordinate goes where there is room, and the second the other way.
Vector QuasiNewton::Probe(Index i) const {
  const Vector& x = here_.x;
  const Index count = std::ssize(cube_.continuous());
  const Index j = cube_.continuous()[i % count];
  const bool upwards = (x[j] + difference_step_ <= 1) == (i < count);
  Vector probe = x;
  probe[j] = std::clamp(x[j] + (upwards ? difference_step_ : -difference_step_), 0.0, 1.0);
  return probe;
}

// A failed probe is left out. An infeasible one still has a value.
Vector QuasiNewton::GradientFrom(std::span<const Score> probes) const {
  const Index count = std::ssize(cube_.continuous());
  Vector gradient = Vector::Zero(cube_.dimension());
  for (Index i = 0; i < count; ++i) {
    const Index j = cube_.continuous()[i];
    const auto sample = [&](Index probe) {
      const bool usable = probe < std::ssize(probes) && !probes[probe].failed();
      return usable ? std::pair(Probe(probe)[j], probes[probe].value)
                    : std::pair(here_.x[j], here_.score.value);
    };
    const auto [a, at_a] = sample(i);
    const auto [b, at_b] = sample(count + i);
    if (a != b) gradient[j] = (at_a - at_b) / (a - b);
  }
  return gradient;
}

// At most one box width long, and zero along discrete coordinates and blocked bounds.
Vector QuasiNewton::Direction(Vector gradient) const {
  const auto x = here_.x.array();
  const Vector free = ((x <= 0 && gradient.array() > 0) || (x >= 1 && gradient.array() < 0))
                          .select(0, Vector::Ones(x.size()));
  Vector direction = -free.cwiseProduct(inverse_hessian_.Times(free.cwiseProduct(gradient)));
  for (const Index j : cube_.discrete()) direction[j] = 0;
  if (!direction.allFinite()) direction.setZero();
  return direction / std::max(1.0, direction.norm());
}

Vector QuasiNewton::Along(const Vector& direction, double length) const {
  return (here_.x + (length * direction)).cwiseMax(0).cwiseMin(1);
}

}  // namespace deopt
