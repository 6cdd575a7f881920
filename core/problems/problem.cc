#include "core/problems/problem.h"

#include <cmath>
#include <cstdint>

#include "core/kernels/elementary.h"
#include "core/kernels/random.h"

namespace deopt {
namespace {

// Output `index` of the SplitMix64 sequence that starts at `state`.
uint64_t SplitMix(uint64_t state, uint64_t index) {
  return Scramble(state + (index + 1) * kGoldenGamma);
}

}  // namespace

double Noise::Uniform() {
  if (!on_) return 0;
  const uint64_t stream = SplitMix(SplitMix(seed_, 0), static_cast<uint64_t>(evaluation_));
  return static_cast<double>(SplitMix(stream, draws_++) >> 11) * 0x1p-53;
}

double Noise::Normal() {
  if (!on_) return 0;
  // The Box-Muller transform.
  const double radius = std::sqrt(-2 * math::Log(1 - Uniform()));
  return radius * math::CosTurns(Uniform());
}

}  // namespace deopt
