#include "core/kernels/elementary.h"

#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>

namespace deopt::math {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr double kTwoPi = 2 * std::numbers::pi;

constexpr int kMantissaBits = 52;
constexpr int kExponentBias = 1023;

// log(2) in two parts. The first has 32 bits, so its product with an exponent is exact.
constexpr double kLn2High = 0x1.62e42feep-1;  // NOLINT(modernize-use-std-numbers)
constexpr double kLn2Low = 0x1.a39ef35793c76p-33;

// 1/first!, ratio/(first + step)!, ratio^2/(first + 2 step)! and so on.
template <size_t N>
constexpr std::array<double, N> InverseFactorials(int first, int step, double ratio) {
  std::array<double, N> terms{};
  double numerator = 1;
  for (int order = first; double& term : terms) {
    double factorial = 1;
    for (int k = 2; k <= order; ++k) factorial *= k;
    term = numerator / factorial;
    numerator *= ratio;
    order += step;
  }
  return terms;
}

// x^N for a power of two N.
template <size_t N>
[[gnu::always_inline]] constexpr double Raised(double x) {
  if constexpr (N == 1) {
    return x;
  } else {
    return Raised<N / 2>(x * x);
  }
}

// c[0] + c[1] x + ... by Estrin's scheme, whose latency is logarithmic in the degree.
template <size_t N, size_t First = 0, size_t Count = N>
[[gnu::always_inline]] constexpr double Polynomial(const std::array<double, N>& c, double x) {
  if constexpr (Count == 1) {
    return c[First];
  } else {
    constexpr size_t kLow = std::bit_floor(Count - 1);
    return Polynomial<N, First, kLow>(c, x) +
           Raised<kLow>(x) * Polynomial<N, First + kLow, Count - kLow>(c, x);
  }
}

// 2^k for k in [-1022, 1023].
double PowerOfTwo(int k) {
  return std::bit_cast<double>(static_cast<uint64_t>(k + kExponentBias) << kMantissaBits);
}

// exp(x) - 1 by the first `Degree` terms of its series.
template <size_t Degree>
[[gnu::always_inline]] constexpr double ExpMinusOne(double x) {
  constexpr auto kSeries = InverseFactorials<Degree - 1>(2, 1, 1);
  return x + x * x * Polynomial(kSeries, x);
}

// Exp splits an octave into 2^kStepBits steps, so that a short series covers the rest.
constexpr int kStepBits = 7;
constexpr int kSteps = 1 << kStepBits;

// 2^(i/kSteps).
constexpr auto kStepPowers = [] {
  std::array<double, kSteps> powers{};
  for (int i = 0; i < kSteps; ++i) powers[i] = 1 + ExpMinusOne<18>(i * std::numbers::ln2 / kSteps);
  return powers;
}();

// exp(x) as mantissa 2^exponent.
struct Exponential {
  double mantissa;
  int exponent;
};

// For |x| up to 10,000.
[[gnu::always_inline]] inline Exponential SplitExp(double x) {
  // Adding this leaves no bits for a fraction, and the whole number in the lowest ones.
  constexpr double kRounder = 0x1.8p52;
  const double rounded = x * (kSteps * std::numbers::log2e) + kRounder;
  const auto steps = static_cast<int32_t>(std::bit_cast<int64_t>(rounded));
  const double k = rounded - kRounder;
  const double rest = (x - k * (kLn2High / kSteps)) - k * (kLn2Low / kSteps);
  const double power = kStepPowers[steps & (kSteps - 1)];
  return {.mantissa = power + power * ExpMinusOne<5>(rest), .exponent = steps >> kStepBits};
}

// sin(2 pi turns + quarters pi/2).
double SinOfTurnsAndQuarters(double turns, int quarters) {
  constexpr auto kSine = InverseFactorials<8>(3, 2, -1);
  constexpr auto kCosine = InverseFactorials<8>(2, 2, -1);
  if (!std::isfinite(turns)) return kNan;

  // Both reductions are exact, and leave at most an eighth of a turn.
  const double fraction = turns - std::rint(turns);
  const double nearest_quarter = std::rint(4 * fraction);
  const double angle = kTwoPi * (fraction - nearest_quarter / 4);
  const int quadrant = static_cast<int>(nearest_quarter) + quarters;

  const double square = angle * angle;
  const double value = (quadrant & 1) == 0 ? angle - angle * square * Polynomial(kSine, square)
                                           : 1 - square * Polynomial(kCosine, square);
  return (quadrant & 2) == 0 ? value : 0 - value;  // Unlike -value, never a negative zero.
}

}  // namespace

double Exp(double x) {
  if (std::fabs(x) < 708) [[likely]] {
    const auto [mantissa, exponent] = SplitExp(x);
    return mantissa * PowerOfTwo(exponent);
  }
  if (std::isnan(x)) return x;
  if (x > 710) return kInfinity;
  if (x < -746) return 0;
  // The result may still be in range when 2^exponent is not.
  const auto [mantissa, exponent] = SplitExp(x);
  return mantissa * PowerOfTwo(exponent / 2) * PowerOfTwo(exponent - exponent / 2);
}

[[gnu::flatten]] void ExpOfEach(std::span<double> values) {
  for (double& x : values) x = Exp(x);
}

double Log(double x) {
  if (x == 0) return -kInfinity;
  if (!(x > 0)) return kNan;
  if (x == kInfinity) return x;

  // x = 2^k (1 + f), with 1 + f between sqrt(1/2) and sqrt(2).
  int k = 0;
  if (x < std::numeric_limits<double>::min()) {
    x *= PowerOfTwo(kMantissaBits);
    k = -kMantissaBits;
  }
  const auto bits = std::bit_cast<int64_t>(x);
  const int64_t octaves = (bits - std::bit_cast<int64_t>(std::numbers::sqrt2 / 2)) >> kMantissaBits;
  const double f = std::bit_cast<double>(bits - (octaves << kMantissaBits)) - 1;
  k += static_cast<int>(octaves);

  // log(1 + f) = 2s + 2s^3/3 + 2s^5/5 + ... for s = f/(2 + f), and 2s = f - sf.
  constexpr std::array kSeries = {2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9,  2.0 / 11,
                                  2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
  const double s = f / (2 + f);
  const double correction = s * (f - s * s * Polynomial(kSeries, s * s));
  return k * kLn2High + (f - (correction - k * kLn2Low));
}

double Pow(double base, double exponent) {
  if (exponent == 0 || base == 1) return 1;
  if (exponent == 1) return base;
  return Exp(exponent * Log(base));
}

[[gnu::flatten]] void PowOfEach(std::span<double> bases, double exponent) {
  if (exponent == 1) return;
  for (double& x : bases) x = exponent == 0 || x == 1 ? 0 : exponent * Log(x);
  ExpOfEach(bases);
}

double Tanh(double x) {
  if (std::isnan(x)) return x;
  if (std::fabs(x) > 20) return std::copysign(1.0, x);
  // exp(2|x|) - 1, without the cancellation near 0.
  const double twice = 2 * std::fabs(x);
  const double growth = twice < 1 ? ExpMinusOne<18>(twice) : Exp(twice) - 1;
  return std::copysign(growth / (growth + 2), x);
}

double CosTurns(double turns) { return SinOfTurnsAndQuarters(turns, 1); }
double SinTurns(double turns) { return SinOfTurnsAndQuarters(turns, 0); }

double Cos(double radians) { return CosTurns(radians / kTwoPi); }
double Sin(double radians) { return SinTurns(radians / kTwoPi); }

}  // namespace deopt::math
