#include "core/kernels/elementary.h"

#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

#include "core/kernels/series.h"

namespace deopt::math {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr double kTwoPi = 2 * std::numbers::pi;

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
  if (std::fabs(x) < kGreatestPlainExponent) [[likely]] {
    return PlainExp(x);
  }
  if (std::isnan(x)) return x;
  if (x > 710) return kInfinity;
  if (x < -746) return 0;
  // The result may still be in range when 2^exponent is not.
  const auto [mantissa, exponent] = SplitExp(x);
  const int half = static_cast<int32_t>(exponent) / 2;
  return mantissa * PowerOfTwo(half) * PowerOfTwo(exponent - half);
}

double Log(double x) {
  if (x == 0) return -kInfinity;
  if (!(x > 0)) return kNan;
  if (x == kInfinity) return x;
  if (x >= std::numeric_limits<double>::min()) return PlainLog(x);
  return PlainLog(x * PowerOfTwo(kMantissaBits), -kMantissaBits);
}

double Pow(double base, double exponent) {
  if (exponent == 0 || base == 1) return 1;
  if (exponent == 1) return base;
  return Exp(exponent * Log(base));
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
