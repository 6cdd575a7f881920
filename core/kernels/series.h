// The arithmetic of elementary.h for ordinary arguments. It has no branch, so that the compiler
// can spread a loop over it across a vector's lanes, each of which gets the bits of a single call.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <numbers>

namespace deopt::math {

inline constexpr int kMantissaBits = 52;
inline constexpr int kExponentBias = 1023;

// log(2) in two parts. The first has 32 bits, so its product with an exponent is exact.
inline constexpr double kLn2High = 0x1.62e42feep-1;  // NOLINT(modernize-use-std-numbers)
inline constexpr double kLn2Low = 0x1.a39ef35793c76p-33;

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

// 2^k for k in [-1022, 1023]. Only the low 12 bits of k count.
[[gnu::always_inline]] inline double PowerOfTwo(uint64_t k) {
  return std::bit_cast<double>((k + kExponentBias) << kMantissaBits);
}

// exp(x) - 1 by the first `Degree` terms of its series.
template <size_t Degree>
[[gnu::always_inline]] constexpr double ExpMinusOne(double x) {
  constexpr auto kSeries = InverseFactorials<Degree - 1>(2, 1, 1);
  return x + x * x * Polynomial(kSeries, x);
}

// Exp splits an octave into 2^kStepBits steps, so that a short series covers the rest.
inline constexpr int kStepBits = 7;
inline constexpr int kSteps = 1 << kStepBits;

// 2^(i/kSteps).
inline constexpr auto kStepPowers = [] {
  std::array<double, kSteps> powers{};
  for (int i = 0; i < kSteps; ++i) powers[i] = 1 + ExpMinusOne<18>(i * std::numbers::ln2 / kSteps);
  return powers;
}();

// exp(x) as mantissa 2^exponent, where the exponent is the low 32 bits, in two's complement.
struct Exponential {
  double mantissa;
  uint64_t exponent;
};

// For |x| up to 10,000.
[[gnu::always_inline]] inline Exponential SplitExp(double x) {
  // Adding this leaves no bits for a fraction, and the whole number in the lowest ones.
  constexpr double kRounder = 0x1.8p52;
  const double rounded = x * (kSteps * std::numbers::log2e) + kRounder;
  const auto steps = std::bit_cast<uint64_t>(rounded);
  const double k = rounded - kRounder;
  const double rest = (x - k * (kLn2High / kSteps)) - k * (kLn2Low / kSteps);
  const double power = kStepPowers[steps % kSteps];
  return {.mantissa = power + power * ExpMinusOne<5>(rest), .exponent = steps / kSteps};
}

inline constexpr double kGreatestPlainExponent = 708;

// For |x| below kGreatestPlainExponent.
[[gnu::always_inline]] inline double PlainExp(double x) {
  const auto [mantissa, exponent] = SplitExp(x);
  return mantissa * PowerOfTwo(exponent);
}

// log(2^octaves x) for a positive, finite x that is not subnormal.
[[gnu::always_inline]] inline double PlainLog(double x, double octaves = 0) {
  // x = 2^k (1 + f), with 1 + f between sqrt(1/2) and sqrt(2). Narrow vectors have neither a
  // signed shift nor a conversion, so k is found with a bias, and read as a mantissa.
  constexpr uint64_t kBias = uint64_t{1024} << kMantissaBits;
  const auto bits = std::bit_cast<uint64_t>(x) + kBias;
  const uint64_t biased =
      (bits - std::bit_cast<uint64_t>(std::numbers::sqrt2 / 2)) >> kMantissaBits;
  const double f = std::bit_cast<double>(bits - (biased << kMantissaBits)) - 1;
  const double k =
      std::bit_cast<double>(std::bit_cast<uint64_t>(0x1p52) | biased) - (0x1p52 + 1024 - octaves);

  // log(1 + f) = 2s + 2s^3/3 + 2s^5/5 + ... for s = f/(2 + f), and 2s = f - sf.
  constexpr std::array kSeries = {2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9,  2.0 / 11,
                                  2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
  const double s = f / (2 + f);
  const double correction = s * (f - s * s * Polynomial(kSeries, s * s));
  return k * kLn2High + (f - (correction - k * kLn2Low));
}

}  // namespace deopt::math
