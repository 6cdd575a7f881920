#include "core/operators/crossover.h"

#include <algorithm>
#include <cmath>

namespace deopt {
namespace {

class Binomial final : public Crossover {
 public:
  const double* Cross(const Population& population, size_t target, double cr, Random& random,
                      Mask& mask) override {
    DrawBinomial(cr, random, mask);
    return population[target].x;
  }
};

// Takes a run of coordinates, which wraps around and goes on with probability CR.
class Exponential final : public Crossover {
 public:
  const double* Cross(const Population& population, size_t target, double cr, Random& random,
                      Mask& mask) override {
    const size_t dimension = mask.dimension();
    mask.SetAll(false);
    size_t j = random.Index(dimension);
    for (size_t length = 1;; ++length) {
      mask.Set(j);
      if (length == dimension || !random.Chance(cr)) return population[target].x;
      if (++j == dimension) j = 0;
    }
  }
};

// MDE_pBX's (Islam et al. 2012): binomial, but with one of the p best members in
// place of the parent. p falls from half the population to one.
class PBest final : public Crossover {
 public:
  void BeginGeneration(const Population& population, const Stage& stage) override {
    const double half = static_cast<double>(population.size()) / 2;
    p_ = static_cast<size_t>(std::max(1.0, std::ceil(half * (1 - stage.generations))));
  }

  const double* Cross(const Population& population, size_t /*target*/, double cr, Random& random,
                      Mask& mask) override {
    DrawBinomial(cr, random, mask);
    return population[population.leaders(p_)[random.Index(p_)]].x;
  }

  void Report(const Population& /*population*/, Parameters& parameters) const override {
    parameters["p"] = static_cast<double>(p_);
  }

 private:
  size_t p_ = 1;
};

class NoCrossover final : public Crossover {
 public:
  bool reads_cr() const override { return false; }

  const double* Cross(const Population& population, size_t target, double /*cr*/,
                      Random& /*random*/, Mask& mask) override {
    mask.SetAll(true);
    return population[target].x;
  }
};

using CrossoverFactory = std::unique_ptr<Crossover> (*)();

template <typename T>
std::unique_ptr<Crossover> Make() {
  return std::make_unique<T>();
}

}  // namespace

std::unique_ptr<Crossover> MakeCrossover(Settings& settings) {
  return settings.Choice<CrossoverFactory>("crossover",
                                           {{"bin", Make<Binomial>},
                                            {"exp", Make<Exponential>},
                                            {"p-best", Make<PBest>},
                                            {"none", Make<NoCrossover>}},
                                           "Which coordinates a trial takes from its donor")();
}

}  // namespace deopt
