#include "core/algorithms/auto/multistart.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/algorithms/auto/pbest_step.h"
#include "core/algorithms/auto/tuning.h"
#include "core/algorithms/search/points.h"
#include "core/kernels/elementary.h"
#include "core/operators/partners.h"

namespace deopt {
namespace {

// For each coordinate, the length over which the objective is likely to change near a user's point.
// Bounds are often set far wider than anybody expects, and then a guess's own size says more. A
// value that is small for being near a change of sign says nothing, unless the others are small
// too.
Vector ScalesAround(const UnitCube& cube, const Vector& guess) {
  Vector own = Vector::Ones(cube.dimension());
  for (const Index j : cube.continuous()) {
    const Axis& axis = cube.context().space.axis(j);
    const double share = std::fabs(cube.FromCube(j, guess[j])) / (axis.max - axis.min);
    if (!axis.logarithmic && share > 0) own[j] = std::clamp(kTuning.own_sizes * share, 1e-9, 1.0);
  }
  const double typical = Median(own);
  Vector scales = cube.InitialScales();
  for (const Index j : cube.continuous()) {
    const Axis& axis = cube.context().space.axis(j);
    const bool has_one_sign = axis.min >= 0 || axis.max <= 0;
    if (typical < kTuning.wide_bounds) {
      scales[j] = std::min(scales[j],
                           guess[j] == cube.ToCube(j, 0) && !axis.logarithmic ? typical : own[j]);
    } else if (has_one_sign && own[j] < kTuning.wide_bounds / kTuning.lone_small_value) {
      scales[j] = std::min(scales[j], own[j] / kTuning.wide_bounds);
    }
  }
  return scales;
}

}  // namespace

Multistart::Multistart(const UnitCube& cube, Archive& archive, uint64_t seed, const Vector& guess,
                       int64_t length)
    : cube_(cube),
      archive_(archive),
      random_(seed),
      end_(cube.context().budget.used + length),
      scales_(cube.InitialScales()) {
  if (archive.best() == nullptr) {
    Design(guess);
    return;
  }
  const auto dimension = static_cast<size_t>(cube.dimension());
  samples_ = archive.Population(kTuning.inherited_samples * (dimension + 1), kTuning.first_radius);
  scales_ = ScalesAround(cube, archive.best()->x);
  is_guided_ = true;
}

void Multistart::Design(const Vector& guess) {
  const Index dimension = cube_.dimension();
  if (guess.size() > 0) {
    scales_ = ScalesAround(cube_, guess);
    is_guided_ = true;
    for (Index j = 0; j < dimension; ++j) {
      Vector x = guess;
      const double step = kTuning.guided_radius * scales_[j];
      x[j] += (x[j] < 0.5 ? 1 : -1) * std::max(step, cube_.Spacing(j, x[j]));
      queue_.push_back({x});
    }
  } else {
    // The middle is the nearest to wherever the minimum is. Exactly there, it would solve every
    // symmetric benchmark by luck.
    const Vector middle = MiddleOfStarts(cube_);
    queue_.push_back({middle + (kTuning.middle_jitter * (DrawStart(cube_, random_) - middle))});
    for (Vector& x : DrawDesign(cube_, std::max<Index>(2, dimension), random_)) {
      queue_.push_back({std::move(x)});
    }
  }
  design_left_ = std::ssize(queue_);
}

std::shared_ptr<LocalSearch> Multistart::TakeLocalSearch(size_t /*open*/) {
  ConcludeDescents();
  if (descents_ == 0 && design_left_ <= 0 && archive_.best() != nullptr) PlanFirstDescent();
  const bool has_room = std::ssize(running_) < kTuning.most_descents;
  if (planned_.empty() && has_room && queue_.empty() && !neighbours_.empty() &&
      !cube_.continuous().empty() && random_.Chance(kTuning.neighbour_descent)) {
    // Once its real coordinates have adapted, a neighbour may be better than it looked.
    const auto next =
        std::ranges::min_element(neighbours_, {}, [](auto& each) { return each->y[0]; });
    Plan(*next, kTuning.neighbour_radius, true);
    neighbours_.erase(next);
  }
  if (planned_.empty() || !has_room) return nullptr;
  TrustRegion::Start start = std::move(planned_.front());
  planned_.pop_front();
  start.minima = minima_;
  start.yields_early = HasRoomForDe() && archive_.SuitsDifferences();
  for (const auto& other : running_) start.minima.push_back(other->best());
  start.limit = std::max<int64_t>(end_ - cube_.context().budget.used, 0) +
                (kTuning.descent_overtime * cube_.dimension());
  ++descents_;
  return running_.emplace_back(
      std::make_shared<TrustRegion>(cube_, archive_, random_.Bits(), std::move(start)));
}

// Where many results are known already, the radius is that at which the nearest of them lie.
void Multistart::PlanFirstDescent() {
  const SamplePtr centre = archive_.best();
  double radius = is_guided_ ? kTuning.guided_radius : kTuning.first_radius;
  if (is_guided_ && archive_.count() > kTuning.dense_history * (cube_.dimension() + 1)) {
    radius = std::min(radius, archive_.RadiusAround(*centre, scales_));
  }
  Plan(centre, radius);
}

void Multistart::Plan(SamplePtr centre, double radius, bool holds_discrete) {
  planned_.push_back({.centre = std::move(centre),
                      .radius = radius,
                      .scales = scales_,
                      .holds_discrete = holds_discrete});
  trials_since_start_ = 0;
}

void Multistart::ConcludeDescents() {
  const Inequalities& ranking = archive_.inequalities();
  std::erase_if(running_, [&](const std::shared_ptr<TrustRegion>& descent) {
    if (!descent->finished()) return false;
    const SamplePtr& end = minima_.emplace_back(descent->best());
    trials_since_start_ = 0;
    if (best_minimum_ != nullptr && ranking.Rank(*best_minimum_) <= ranking.Rank(*end)) return true;
    const auto differs = [&](Index j) {
      return !best_minimum_ || best_minimum_->x[j] != end->x[j];
    };
    if (std::ranges::any_of(cube_.discrete(), differs)) QueueNeighbours(*end);
    best_minimum_ = end;
    unfinished_ = descent->outcome() == TrustRegion::Outcome::kCrawling ? descent : nullptr;
    return true;
  });
}

void Multistart::QueueNeighbours(const Sample& minimum) {
  queue_.clear();
  neighbours_.clear();
  for (const Index j : cube_.discrete()) {
    for (const double value : cube_.Neighbours(j, minimum.x[j])) {
      Point point{minimum.x, Purpose::kNeighbour};
      point.x[j] = value;
      queue_.push_back(std::move(point));
      std::swap(queue_.back(), queue_[random_.Index(queue_.size())]);
    }
  }
}

bool Multistart::IsSpent(const Score& /*incumbent*/) {
  ConcludeDescents();
  const bool has_minimum =
      best_minimum_ != nullptr && queue_.empty() && planned_.empty() && neighbours_.empty();
  if (has_minimum && HasRoomForDe()) return true;
  return cube_.context().budget.used >= end_ && archive_.best() != nullptr;
}

bool Multistart::HasRoomForDe() const {
  const Budget& budget = cube_.context().budget;
  return !cube_.is_fit() && budget.total - budget.used >= kTuning.least_de_run * cube_.dimension();
}

Search::Proposal Multistart::Ask() {
  const Ticket ticket = open_.Open();
  Point& point = open_[ticket] = Next();
  point.x = point.x.cwiseMax(0).cwiseMin(1);
  return {ticket, point.x.data()};
}

Multistart::Point Multistart::Next() {
  if (!queue_.empty()) {
    Point point = std::move(queue_.front());
    queue_.pop_front();
    return point;
  }
  const double rate =
      cube_.is_fit() ? kTuning.fit_trials_between_starts : kTuning.trials_between_starts;
  const auto trials = static_cast<int64_t>(rate * static_cast<double>(cube_.dimension()));
  if (descents_ == 0 || !planned_.empty() || ++trials_since_start_ <= trials) return {Trial()};
  trials_since_start_ = 0;
  return NewStart();
}

Multistart::Point Multistart::NewStart() {
  const Vector& best = archive_.best()->x;
  Vector x = DrawStart(cube_, random_);
  const double kind = random_.Uniform();
  const double nearby = cube_.is_fit() ? 0 : kTuning.nearby_starts;
  if (kind < nearby) {
    const double share =
        math::Exp(random_.Uniform(kTuning.log_nearest_start, kTuning.log_farthest_start));
    return {best + (share * (x - best)), Purpose::kStart, share * kTuning.first_radius};
  }
  if (kind < nearby + (cube_.is_fit() ? kTuning.fit_partial_starts : kTuning.partial_starts)) {
    Vector partly = best;
    do {
      const auto j = static_cast<Index>(random_.Index(x.size()));
      partly[j] = x[j];
    } while (random_.Chance(kTuning.further_redraw));
    return {partly, Purpose::kStart, kTuning.partial_radius * kTuning.first_radius};
  }
  if (random_.Chance(kTuning.random_starts) || samples_.empty())
    return {x, Purpose::kStart, kTuning.first_radius};
  const auto recent = std::min<ptrdiff_t>(std::ssize(samples_), 1 + (x.size() / 2));
  const SamplePtr leader = Ranked({samples_.end() - recent, samples_.end()}).front();
  if (leader->has_value()) Plan(leader, kTuning.first_radius);
  return {Trial()};
}

// DE/current-to-pbest/1/bin, with the best of its samples and the minima as its population.
Vector Multistart::Trial() {
  const auto dimension = static_cast<size_t>(cube_.dimension());
  if (samples_.size() < dimension + 3) return DrawStart(cube_, random_);
  std::vector<SamplePtr> members = samples_;
  members.insert(members.end(), minima_.begin(), minima_.end());
  members = Ranked(std::move(members));
  members.resize(std::min(members.size(), (kTuning.trial_population * dimension) + 4));

  const auto [target, a, b] = DrawPartners<3>(members.size(), random_);
  const Vector& parent = members[target]->x;
  const Vector& leader = members[DrawPbestRank(members.size(), random_)]->x;
  Vector x = DrawPbestDonor(parent, leader, members[a]->x, members[b]->x, random_);
  for (Index j = 0; j < x.size(); ++j) {
    if (random_.Chance(kTuning.kept_coordinates)) x[j] = parent[j];
  }
  RepairToMidpoint(parent, x);
  for (const Index j : cube_.discrete()) {
    if (random_.Index(dimension) == 0) x[j] = random_.Uniform();
  }
  return x;
}

std::vector<SamplePtr> Multistart::Ranked(std::vector<SamplePtr> samples) const {
  std::ranges::stable_sort(samples, std::less(), [this](const SamplePtr& sample) {
    return archive_.inequalities().Rank(*sample);
  });
  return samples;
}

void Multistart::Tell(Ticket ticket, const SamplePtr& sample) {
  const Point& point = open_.Close(ticket);
  --design_left_;
  if (sample->score.failed()) return;
  if (point.purpose != Purpose::kNeighbour) samples_.push_back(sample);
  // Declined points cost no budget, so nothing else bounds their number.
  if (const auto kept = kTuning.kept_samples * (cube_.dimension() + 1);
      std::ssize(samples_) > 2 * kept) {
    samples_ = Ranked(std::move(samples_));
    samples_.resize(kept);
  }
  if (!sample->has_value()) return;
  if (point.purpose == Purpose::kStart) {
    Plan(sample, point.radius);
  } else if (point.purpose == Purpose::kNeighbour && sample == archive_.best()) {
    Plan(sample, kTuning.neighbour_radius);
  } else if (point.purpose == Purpose::kNeighbour) {
    neighbours_.push_back(sample);
  }
}

Algorithm::Summary Multistart::Summarize() const {
  const double radius = running_.empty() ? kUniformSpread : running_.front()->radius();
  return {radius, {{"radius", radius}, {"descents", static_cast<double>(descents_)}}};
}

}  // namespace deopt
