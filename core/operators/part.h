// The interchangeable parts of a DE variant.
//
// A trial is made in three steps: Control chooses its F and CR, Mutation
// describes its donor, and Crossover says which coordinates it takes from the
// donor and from whom it takes the rest. No part is thread-safe.
#pragma once

#include <cstddef>
#include <map>
#include <string>

#include "core/kernels/random.h"
#include "core/kernels/variation.h"
#include "core/operators/population.h"

namespace deopt {

// How far a run has come, from 0 to 1, by the two measures that papers use.
struct Stage {
  // G / Gmax, where the first generation after the initial population is 0.
  double generations = 0;

  // Evaluations used / budget.
  double evaluations = 0;
};

// Adapted quantities by name, for progress reports.
using Parameters = std::map<std::string, double>;

class Part {
 public:
  virtual ~Part() = default;

  // Sets the genes of a member that has no parent.
  virtual void Initialize(Genes& /*genes*/, Random& /*random*/) const {}

  virtual void BeginGeneration(const Population& /*population*/, const Stage& /*stage*/) {}
  virtual void EndGeneration(Random& /*random*/) {}
  virtual void Report(const Population& /*population*/, Parameters& /*parameters*/) const {}
};

// How a trial fared against its parent.
struct Contest {
  size_t target;
  const Genes& trial;
  bool won;

  // See Gain(): 0 for a tie or a loss, infinite against a failed parent.
  double gain;
};

class Control : public Part {
 public:
  // False if Choose() and Observe() do nothing, so that the loop can spare itself the calls.
  virtual bool adapts() const { return true; }

  // Sets the F and CR of a trial, whose genes start as its parent's.
  virtual void Choose(Genes& /*genes*/, Random& /*random*/) {}

  // `survivor` belongs to whoever holds the target's place after the contest.
  virtual void Observe(const Contest& /*contest*/, Genes& /*survivor*/, Random& /*random*/) {}
};

class Mutation : public Part {
 public:
  // The least population from which it can draw its distinct members.
  virtual size_t min_population() const = 0;

  virtual bool reads_f() const { return true; }
  virtual bool reads_archive() const { return false; }

  virtual Donor Mutate(const Population& population, size_t target, Genes& genes,
                       Random& random) = 0;
};

class Crossover : public Part {
 public:
  virtual bool reads_cr() const { return true; }

  // Sets `mask` to the coordinates taken from the donor, at least one, and
  // returns the point that supplies the others.
  virtual const double* Cross(const Population& population, size_t target, double cr,
                              Random& random, Mask& mask) = 0;
};

// Makes a whole trial, for variants in which the three steps are not enough.
class Breeder : public Control {
 public:
  // Sets the genes and the point, which must lie within the bounds.
  virtual void Breed(const Population& population, size_t target, Member& trial,
                     Random& random) = 0;
};

// The mean of one gene over the population, for Report().
inline double MeanGene(const Population& population, double Genes::* gene) {
  double sum = 0;
  for (size_t i = 0; i < population.size(); ++i) sum += population[i].genes.*gene;
  return sum / static_cast<double>(population.size());
}

}  // namespace deopt
