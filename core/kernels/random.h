// The project's own random numbers. Those of <random> differ between standard
// libraries, and a run must not.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/kernels/row.h"

namespace deopt {

// Eight xoshiro256++ generators (Blackman and Vigna) stepped side by side into a
// buffer. The sequence is the same on every CPU. Not thread-safe.
class Random {
 public:
  // Generators with one seed and different streams are independent.
  explicit Random(uint64_t seed, uint64_t stream = 0);

  uint64_t Bits() { return Take<1>()[0]; }

  // `Count` words of random bits, valid until the next draw.
  template <size_t Count>
  std::span<const uint64_t, Count> Take() {
    if (next_ + Count > buffer_.size()) [[unlikely]] {
      Refill();
    }
    next_ += Count;
    return std::span<const uint64_t, Count>(&buffer_[next_ - Count], Count);
  }

  // In [0, size), for a size below 2^32.
  size_t Index(size_t size) { return ((Bits() >> 32U) * size) >> 32U; }

  // In [0, 1).
  double Uniform() { return static_cast<double>(static_cast<int64_t>(Bits() >> 11U)) * 0x1p-53; }

  // In [low, high].
  double Uniform(double low, double high) {
    return std::min(high, low + (Uniform() * (high - low)));
  }

  bool Chance(double probability) { return Uniform() < probability; }

  double Normal(double mean, double deviation);
  double Cauchy(double location, double scale);

 private:
  struct DiscPoint {
    double x, y, squared_radius;
  };

  // Uniform in the unit disc, off its axes.
  DiscPoint InDisc();
  void Refill();

  alignas(64) std::array<uint64_t, 4 * kBlock> state_{};
  alignas(64) std::array<uint64_t, 32 * kBlock> buffer_{};
  size_t next_ = buffer_.size();

  // Normal draws come in pairs; this is the second, or 0 once it is used.
  double spare_normal_ = 0;
};

// SplitMix64's step: 2^64 over the golden ratio.
inline constexpr uint64_t kGoldenGamma = 0x9E3779B97F4A7C15U;

// A bijection that spreads every bit of `x` over the whole word (SplitMix64's finalizer).
constexpr uint64_t Scramble(uint64_t x) {
  x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9U;
  x = (x ^ (x >> 27U)) * 0x94D049BB133111EBU;
  return x ^ (x >> 31U);
}

}  // namespace deopt
