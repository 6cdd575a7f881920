#include "core/algorithms/auto/front/front_search.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/algorithms/auto/front/log_uniform.h"
#include "core/algorithms/search/points.h"
#include "core/pareto/weights.h"

namespace deopt {

FrontSearch::FrontSearch(const UnitCube& cube, Archive& archive, uint64_t seed)
    : cube_(cube), state_{FrontArchive(cube, archive), Random(seed)} {}

void FrontSearch::Steer() {
  FrontArchive& archive = state_.archive;
  if (archive.successes() < std::min<int64_t>(cube_.dimension() + 2, kTuning.most_first_points)) {
    return Scatter();
  }
  archive.Rescale();
  WeightedDescent* const anchor = NextAnchor();
  const auto own_budget = static_cast<double>(inherited_ + cube_.context().budget.total - before_);

  // Descents to the middle of the front and to its ends come first, and find what is feasible.
  const bool anchors_are_due =
      static_cast<double>(asked_) < kTuning.anchor_share * own_budget || !archive.is_feasible();
  if (anchor != nullptr && anchors_are_due) return anchor->Step(state_);

  // Of a larger budget, DE and descents from afar get a share, to find other basins.
  if (explored_ < kTuning.explorer_share * SpareByNow()) {
    explored_ += static_cast<double>(kTuning.explorers_at_once);
    return explorer_.Step(state_, std::min(1.0, explored_ / (kTuning.explorer_share * Spare())));
  }
  if (scouted_ < kTuning.scout_share * SpareByNow() || !archive.is_feasible()) return Scout();

  filler_.Step(state_);
}

void FrontSearch::Begin() {
  const FrontArchive& archive = state_.archive;
  before_ = archive.shared().count();
  inherited_ = std::max<int64_t>(0, before_ - cube_.context().budget.used);
  explored_ = kTuning.explorer_share * SpareByNow();
  scouted_ = kTuning.scout_share * SpareByNow();

  // A history with a large front has its ends already.
  const double radius = archive.is_large() ? 0 : kTuning.anchor_radius;
  const size_t count = archive.objectives();
  for (size_t end = 0; end <= count; ++end) {
    Objectives weights{};
    std::fill_n(weights.begin(), count,
                end == 0 ? 1 / static_cast<double>(count) : kTuning.end_weight);
    if (end > 0) weights[end - 1] = 1;
    anchors_.push_back(
        std::make_shared<WeightedDescent>(weights, radius, kTuning.least_anchor_radius));
  }

  // A point near the middle, and a Latin hypercube.
  const Index size =
      std::min(kTuning.first_points * cube_.dimension(), kTuning.most_first_points) - before_;
  if (size <= 0) return;
  const Vector middle = MiddleOfStarts(cube_);
  explorer_.Propose(state_,
                    middle + (kTuning.middle_jitter * (DrawInside(cube_, state_.random) - middle)));
  for (Vector& x : DrawDesign(cube_, size, state_.random)) {
    for (const Index j : cube_.continuous()) x[j] += 2 * kTuning.rim * (middle[j] - x[j]);
    explorer_.Propose(state_, std::move(x));
  }
}

// Where most evaluations fail, the few that work show where to look. Until one does, the violations
// of declined points lead the way, even into the rim.
void FrontSearch::Scatter() {
  const FrontArchive& archive = state_.archive;
  Random& random = state_.random;
  const SamplePtr& best = archive.shared().best();
  const SamplePtr& declined = archive.best_declined();
  Vector x = DrawInside(cube_, random);
  if (best && archive.failures() > archive.successes()) {
    x = best->x + (DrawLogUniform(kTuning.least_scatter, 1, random) * (x - best->x));
  } else if (!best && declined && random.Chance(kTuning.near_declined)) {
    const double deviation = DrawLogUniform(kTuning.least_scatter, 1, random);
    for (Index j = 0; j < x.size(); ++j) {
      x[j] = std::clamp(random.Normal(declined->x[j], deviation), 0.0, 1.0);
    }
  } else if (!best && declined) {
    x = DrawStart(cube_, random);
  }
  explorer_.Propose(state_, std::move(x));
}

void FrontSearch::Scout() {
  ++scouted_;
  std::erase_if(scouts_, [](const auto& scout) { return !scout->is_live(); });
  if (!scouts_.empty()) return scouts_.front()->Step(state_);

  Random& random = state_.random;
  const Objectives weights = DrawWeights(state_.archive.objectives(), random);
  const SamplePtr best = state_.archive.Best(weights);
  const double part = random.Chance(kTuning.nearby_scouts)
                          ? DrawLogUniform(kTuning.nearest_scout, kTuning.farthest_scout, random)
                          : 1;
  const auto set_out = [this, weights, part](const SamplePtr& start, int64_t /*id*/) {
    if (!start->has_value()) return;
    scouts_.push_back(std::make_shared<WeightedDescent>(weights, part * kTuning.scout_radius,
                                                        kTuning.least_scout_radius, start));
  };
  state_.queue.push_back({best->x + (part * (DrawInside(cube_, random) - best->x)), set_out});
}

WeightedDescent* FrontSearch::NextAnchor() const {
  const auto turn = [](const auto& anchor) {
    return std::pair(!anchor->is_live(), anchor->steps());
  };
  WeightedDescent* const next = std::ranges::min_element(anchors_, {}, turn)->get();
  return next->is_live() ? next : nullptr;
}

double FrontSearch::Spare() const {
  const int64_t total = inherited_ + cube_.context().budget.total;
  return static_cast<double>(
      std::max<int64_t>(0, total - (kTuning.local_front_job * cube_.dimension())));
}

double FrontSearch::SpareByNow() const {
  const auto total = static_cast<double>(inherited_ + cube_.context().budget.total);
  return Spare() *
         std::min(1.0, static_cast<double>(before_ + asked_) / (kTuning.global_end * total));
}

Search::Proposal FrontSearch::Ask() {
  if (anchors_.empty()) Begin();
  if (state_.queue.empty()) Steer();
  ++asked_;
  const Ticket ticket = state_.open.Open();
  state_.open[ticket] = std::move(state_.queue.front());
  state_.queue.pop_front();
  return {ticket, state_.open[ticket].x.data()};
}

int64_t FrontSearch::Record(const SamplePtr& sample) {
  const int64_t id = state_.archive.Add(sample);
  if (id != 0) filler_.Notice(id);
  return id;
}

void FrontSearch::Tell(Ticket ticket, const SamplePtr& sample) {
  const Candidate candidate = std::exchange(state_.open.Close(ticket), {});
  candidate.learn(sample, Record(sample));
}

void FrontSearch::Admit(const SamplePtr& sample) {
  Record(sample);
  explorer_.Admit(sample);
}

Algorithm::Summary FrontSearch::Summarize() const { return {state_.archive.Spread(), {}}; }

}  // namespace deopt
