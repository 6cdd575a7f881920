// The mutation of DEGL (Das, Abraham, Chakraborty and Konar 2009) and of its
// forerunner DELG (Chakraborty, Das and Konar 2006). Members sit on a ring:
//
//   local  = x_i + F (x_nbest - x_i) + F (x_p - x_q)     nbest, p, q within `radius` of i
//   global = x_i + F (x_best - x_i)  + F (x_r1 - x_r2)
//   donor  = w global + (1 - w) local

#include <algorithm>
#include <array>
#include <string_view>

#include "core/kernels/elementary.h"
#include "core/operators/mutation.h"
#include "core/operators/partners.h"

namespace deopt {
namespace {

enum class Weight : uint8_t { kSelfAdaptive, kLinear, kExponential, kRandom, kFixed };

// In the order of Weight.
constexpr std::array<std::string_view, 4> kWeightNames = {"self-adaptive", "linear", "exponential",
                                                          "random"};

// The range of a self-adaptive weight.
constexpr double kLeastWeight = 0.05;
constexpr double kGreatestWeight = 0.95;

class NeighbourhoodMutation final : public Mutation {
 public:
  NeighbourhoodMutation(Settings& settings, size_t population) {
    const size_t widest = std::max<size_t>(1, (population - 1) / 2);
    radius_ = settings.Count("radius", std::max<size_t>(1, population / 20),
                             {1, static_cast<double>(widest)},
                             "Neighbours on each side of a member (k)", "population / 20");
    const auto [word, number] = settings.ChoiceOrNumber("weight", kWeightNames, {0, 1},
                                                        "The share of the global donor (w)");
    scheme_ = word ? static_cast<Weight>(*word) : Weight::kFixed;
    weight_ = number;
    if (scheme_ == Weight::kLinear || scheme_ == Weight::kExponential) {
      first_weight_ = settings.Number("weight_start", 0, {0, 1}, "w in the first generation");
      last_weight_ = settings.Number("weight_end", 1, {0, 1}, "w at the end of the budget");
    }
    random_factors_ = settings.Choice<bool>("factors", {{"f", false}, {"random", true}},
                                            "The four scale factors: F, or U(0.5, 1.5) each");
  }

  size_t min_population() const override { return 3; }
  bool reads_f() const override { return !random_factors_; }

  void Initialize(Genes& genes, Random& random) const override {
    if (scheme_ == Weight::kSelfAdaptive) {
      genes.weight = random.Uniform(kLeastWeight, kGreatestWeight);
    }
  }

  void BeginGeneration(const Population& population, const Stage& stage) override {
    radius_ = std::min(radius_, (population.size() - 1) / 2);
    if (scheme_ != Weight::kLinear && scheme_ != Weight::kExponential) return;
    const double t = stage.generations;
    const double rise = scheme_ == Weight::kLinear ? t : math::Pow(2, t) - 1;
    weight_ = first_weight_ + (rise * (last_weight_ - first_weight_));
  }

  Donor Mutate(const Population& population, size_t target, Genes& genes, Random& random) override {
    const auto [r1, r2] = DrawPartners<2>(population.size(), random, target);
    const auto [p, q] = DrawPartners<2>((2 * radius_) + 1, random, radius_);
    const auto factor = [&] { return random_factors_ ? random.Uniform(0.5, 1.5) : genes.f; };

    if (scheme_ == Weight::kSelfAdaptive) {
      const double f = factor();
      const double pulled = genes.weight + (f * (population.best().genes.weight - genes.weight));
      const double moved = f * (population[r1].genes.weight - population[r2].genes.weight);
      genes.weight = std::clamp(pulled + moved, kLeastWeight, kGreatestWeight);
    } else {
      genes.weight = scheme_ == Weight::kRandom ? random.Uniform() : weight_;
    }

    const double w = genes.weight;
    const double* x = population[target].x;
    Donor donor(x);
    donor.Add((1 - w) * factor(), BestNeighbour(population, target).x, x);
    donor.Add((1 - w) * factor(), Neighbour(population, target, p).x,
              Neighbour(population, target, q).x);
    donor.Add(w * factor(), population.best().x, x);
    donor.Add(w * factor(), population[r1].x, population[r2].x);
    return donor;
  }

  void Report(const Population& population, Parameters& parameters) const override {
    const bool shared = scheme_ != Weight::kSelfAdaptive && scheme_ != Weight::kRandom;
    parameters["weight"] = shared ? weight_ : MeanGene(population, &Genes::weight);
  }

 private:
  // `place` runs from 0 to twice the radius, with the target in the middle.
  const Member& Neighbour(const Population& population, size_t target, size_t place) const {
    const size_t size = population.size();
    size_t index = target + place + size - radius_;
    index -= index >= size ? size : 0;
    index -= index >= size ? size : 0;
    return population[index];
  }

  const Member& BestNeighbour(const Population& population, size_t target) const {
    const Member* best = &population[target];
    Score least = best->score;
    const auto scan = [&](size_t begin, size_t end) {
      for (size_t i = begin; i < end; ++i) {
        const Score& score = population[i].score;
        // Most are worse in value and no better in violation, which is quicker to see.
        if (score.value >= least.value && score.violation >= least.violation) [[likely]]
          continue;
        if (score < least) {
          least = score;
          best = &population[i];
        }
      }
    };
    const size_t size = population.size();
    const size_t first = target >= radius_ ? target - radius_ : target + size - radius_;
    const size_t end = first + (2 * radius_) + 1;
    scan(first, std::min(end, size));
    if (end > size) scan(0, end - size);
    return *best;
  }

  size_t radius_;
  Weight scheme_;
  double weight_;  // This generation's, where all members share one.
  double first_weight_ = 0;
  double last_weight_ = 1;
  bool random_factors_;
};

}  // namespace

std::unique_ptr<Mutation> MakeNeighbourhoodMutation(Settings& settings, size_t population) {
  return std::make_unique<NeighbourhoodMutation>(settings, population);
}

}  // namespace deopt
