#include "core/operators/mutation.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "core/operators/partners.h"
#include "core/operators/pbest_mutation.h"
#include "core/operators/sade.h"

namespace deopt {
namespace {

// Adds F (x_a - x_b) for each consecutive pair of `partners`.
[[gnu::always_inline]] inline void AddDifferences(const Population& population,
                                                  std::span<const size_t> partners, double f,
                                                  Donor& donor) {
  for (size_t k = 0; k + 1 < partners.size(); k += 2) {
    donor.Add(f, population[partners[k]].x, population[partners[k + 1]].x);
  }
}

// rand/N: x_r1 + F (x_r2 - x_r3) + ... With a tournament, the best of the first
// three is the base (DERL, Kaelo and Ali 2006).
template <size_t Differences>
class Rand final : public Mutation {
 public:
  Rand(Settings& settings, size_t /*population*/)
      : tournament_(settings.Choice<bool>("base", {{"random", false}, {"tournament", true}},
                                          "The base vector: any member, or the best of three")) {}

  size_t min_population() const override { return 2 + (2 * Differences); }

  Donor Mutate(const Population& population, size_t target, Genes& genes, Random& random) override {
    auto r = DrawPartners<1 + (2 * Differences)>(population.size(), random, target);
    if (tournament_) {
      if (population[r[1]].score < population[r[0]].score) std::swap(r[0], r[1]);
      if (population[r[2]].score < population[r[0]].score) std::swap(r[0], r[2]);
      // The swaps leave the better of the other two in front more often than not.
      if (random.Chance(0.5)) std::swap(r[1], r[2]);
    }
    Donor donor(population[r[0]].x, genes.base_scale);
    AddDifferences(population, std::span(r).subspan(1), genes.f, donor);
    return donor;
  }

 private:
  bool tournament_;
};

// best/N: x_best + F (x_r1 - x_r2) + ...
template <size_t Differences>
class Best final : public Mutation {
 public:
  size_t min_population() const override { return 1 + (2 * Differences); }

  Donor Mutate(const Population& population, size_t target, Genes& genes, Random& random) override {
    Donor donor(population.best().x);
    AddDifferences(population, DrawPartners<2 * Differences>(population.size(), random, target),
                   genes.f, donor);
    return donor;
  }
};

// from + pull (to - from) + F (x_a - x_b), the shape of every "to" mutation.
Donor Towards(const double* from, double pull, const double* to, double f, const Member& a,
              const Member& b) {
  Donor donor(from);
  donor.Add(pull, to, from);
  donor.Add(f, a.x, b.x);
  return donor;
}

class CurrentToBest final : public Mutation {
 public:
  size_t min_population() const override { return 3; }

  Donor Mutate(const Population& population, size_t target, Genes& genes, Random& random) override {
    const auto [r1, r2] = DrawPartners<2>(population.size(), random, target);
    return Towards(population[target].x, genes.f, population.best().x, genes.f, population[r1],
                   population[r2]);
  }
};

class RandToBest final : public Mutation {
 public:
  size_t min_population() const override { return 4; }

  Donor Mutate(const Population& population, size_t target, Genes& genes, Random& random) override {
    const auto [r1, r2, r3] = DrawPartners<3>(population.size(), random, target);
    return Towards(population[r1].x, genes.f, population.best().x, genes.f, population[r2],
                   population[r3]);
  }
};

// The pull towards x_r1 is U(0, 1).
class CurrentToRand final : public Mutation {
 public:
  size_t min_population() const override { return 4; }

  Donor Mutate(const Population& population, size_t target, Genes& genes, Random& random) override {
    const auto [r1, r2, r3] = DrawPartners<3>(population.size(), random, target);
    return Towards(population[target].x, random.Uniform(), population[r1].x, genes.f,
                   population[r2], population[r3]);
  }
};

// rand/1 with probability pF, or else x_r1 + K (x_r2 + x_r3 - 2 x_r1), K = (F + 1) / 2.
class EitherOr final : public Mutation {
 public:
  EitherOr(Settings& settings, size_t /*population*/)
      : pf_(settings.Number("pf", 0.4, {0, 1}, "The chance of rand/1 rather than recombination")) {}

  size_t min_population() const override { return 4; }

  Donor Mutate(const Population& population, size_t target, Genes& genes, Random& random) override {
    const auto [r1, r2, r3] = DrawPartners<3>(population.size(), random, target);
    Donor donor(population[r1].x);
    if (random.Chance(pf_)) {
      donor.Add(genes.f, population[r2].x, population[r3].x);
    } else {
      donor.Add((genes.f + 1) / 2, population[r2].x, population[r1].x);
      donor.Add((genes.f + 1) / 2, population[r3].x, population[r1].x);
    }
    return donor;
  }

 private:
  double pf_;
};

// MDE_pBX's current-to-gr_best/1 (Islam et al. 2012): the pull is towards the
// best of a group drawn afresh for each trial.
class CurrentToGroupBest final : public Mutation {
 public:
  CurrentToGroupBest(Settings& settings, size_t /*population*/)
      : share_(settings.Number("group", 0.15, {0, 1}, "The group's share of the population (q)")) {}

  size_t min_population() const override { return 4; }

  void BeginGeneration(const Population& population, const Stage& /*stage*/) override {
    if (shuffled_.size() == population.size()) return;
    shuffled_.resize(population.size());
    std::iota(shuffled_.begin(), shuffled_.end(), 0);
    group_size_ = std::max(1L, std::lround(share_ * static_cast<double>(population.size())));
  }

  Donor Mutate(const Population& population, size_t target, Genes& genes, Random& random) override {
    const size_t leader = BestOfGroup(population, random);
    const auto [r1, r2] = DrawPartners<2>(population.size(), random, target, leader);
    return Towards(population[target].x, genes.f, population[leader].x, genes.f, population[r1],
                   population[r2]);
  }

 private:
  // The group is the front of a partial Fisher-Yates shuffle.
  size_t BestOfGroup(const Population& population, Random& random) {
    const std::span<uint32_t> group = std::span(shuffled_).first(group_size_);
    for (size_t k = 0; k < group.size(); ++k) {
      std::swap(group[k], shuffled_[k + random.Index(shuffled_.size() - k)]);
    }
    // Values alone can be compared without a branch, and they decide if violations are equal.
    uint32_t leader = group.front();
    auto [violation, least] = population[leader].score;
    bool comparable = true;
    for (const uint32_t member : group) {
      const Score& score = population[member].score;
      comparable &= score.violation == violation;
      leader ^= (leader ^ member) & -static_cast<uint32_t>(score.value < least);
      least = std::min(least, score.value);
    }
    if (comparable) return leader;
    return std::ranges::min(group, std::less(), [&](uint32_t i) { return population[i].score; });
  }

  double share_;
  size_t group_size_ = 1;
  std::vector<uint32_t> shuffled_;
};

std::unique_ptr<Mutation> MakePBest(Settings& settings, size_t /*population*/) {
  using Elite = CurrentToPBest::Elite;
  static constexpr std::array<std::string_view, 2> kNames = {"random", "jso"};  // As in Elite.
  const auto [word, share] = settings.ChoiceOrNumber(
      "elite", kNames, {0, 1}, "The share of the population that pbest comes from (p)");
  return std::make_unique<CurrentToPBest>(
      CurrentToPBest::Options{word ? static_cast<Elite>(*word) : Elite::kFixed, share});
}

using MutationFactory = std::unique_ptr<Mutation> (*)(Settings&, size_t);

template <typename T>
std::unique_ptr<Mutation> Make([[maybe_unused]] Settings& settings,
                               [[maybe_unused]] size_t population) {
  if constexpr (std::is_default_constructible_v<T>) {
    return std::make_unique<T>();
  } else {
    return std::make_unique<T>(settings, population);
  }
}

}  // namespace

std::unique_ptr<Mutation> MakeMutation(Settings& settings, size_t population) {
  const auto make =
      settings.Choice<MutationFactory>("mutation",
                                       {{"rand/1", Make<Rand<1>>},
                                        {"rand/2", Make<Rand<2>>},
                                        {"best/1", Make<Best<1>>},
                                        {"best/2", Make<Best<2>>},
                                        {"current-to-best/1", Make<CurrentToBest>},
                                        {"rand-to-best/1", Make<RandToBest>},
                                        {"current-to-rand/1", Make<CurrentToRand>},
                                        {"rand/1/either-or", Make<EitherOr>},
                                        {"current-to-pbest/1", MakePBest},
                                        {"current-to-gr-best/1", Make<CurrentToGroupBest>},
                                        {"sade-pool", MakeStrategyPool},
                                        {"neighbourhood", MakeNeighbourhoodMutation}},
                                       "How a donor is built");
  return make(settings, population);
}

}  // namespace deopt
