#include "core/kernels/elementary.h"

#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include <gtest/gtest.h>
#include <hwy/highway.h>

namespace deopt::math {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr long double kTwoPi = 2 * std::numbers::pi_v<long double>;

// The largest `error` over points spread evenly, but on no grid, between `low` and `high`.
double Worst(double low, double high, const auto& error) {
  double worst = 0;
  for (int i = 1; i <= 20'000; ++i) {
    const double value = error(low + (high - low) * std::fmod(i * std::numbers::phi, 1.0));
    if (std::isnan(value)) return kInfinity;
    worst = std::fmax(worst, value);
  }
  return worst;
}

double Distance(double value, long double exact) {
  return static_cast<double>(std::fabs(value - exact));
}

// The error in units of the last place.
double Ulps(double value, long double exact) {
  const double size = std::fabs(static_cast<double>(exact));
  return static_cast<double>(std::fabs(value - exact) / (std::nextafter(size, kInfinity) - size));
}

TEST(ElementaryTest, ExpIsAccurateFromSubnormalsToOverflow) {
  const auto error = [](double x) { return Ulps(Exp(x), expl(x)); };
  EXPECT_LT(Worst(-2, 2, error), 1.5);
  EXPECT_LT(Worst(-745, 709.78, error), 1.5);
}

TEST(ElementaryTest, LogIsAccurateNearOneAndAtEveryScale) {
  const auto error = [](double x) { return Ulps(Log(x), logl(x)); };
  EXPECT_LT(Worst(0.25, 4, error), 1.5);
  EXPECT_LT(Worst(1 - 1e-9, 1 + 1e-9, error), 1.5);
  EXPECT_LT(Worst(-744, 709, [&](double power) { return error(std::exp(power)); }), 1.5);
}

TEST(ElementaryTest, PowLosesAccuracyOnlyWithTheSizeOfItsLogarithm) {
  for (const double exponent : {-7.5, 0.3, 1.5, 20.0}) {
    const auto error = [&](double x) {
      return Ulps(Pow(x, exponent), powl(x, exponent)) / (1 + std::fabs(exponent * std::log(x)));
    };
    EXPECT_LT(Worst(0, 10, error), 3) << exponent;
  }
}

TEST(ElementaryTest, TanhIsAccurateNearZeroToo) {
  const auto error = [](double x) { return Ulps(Tanh(x), tanhl(x)); };
  EXPECT_LT(Worst(-25, 25, error), 4);
  EXPECT_LT(Worst(-1e-9, 1e-9, error), 4);
}

TEST(ElementaryTest, SineAndCosineAreAccurate) {
  EXPECT_LT(Worst(-9, 9, [](double t) { return Distance(CosTurns(t), cosl(kTwoPi * t)); }), 2e-16);
  EXPECT_LT(Worst(-9, 9, [](double t) { return Distance(SinTurns(t), sinl(kTwoPi * t)); }), 2e-16);
  EXPECT_LT(Worst(-1e-9, 1e-9, [](double x) { return Ulps(Sin(x), sinl(x)); }), 3);
  EXPECT_LT(Worst(-100, 100, [](double x) { return Distance(Cos(x), cosl(x)); }), 2e-14);
  EXPECT_LT(Worst(-100, 100, [](double x) { return Distance(Sin(x), sinl(x)); }), 2e-14);
}

TEST(ElementaryTest, QuarterTurnsAreExact) {
  for (const double whole : {0.0, 1.0, -3.0, 1e15}) {
    for (int quarter = 0; quarter < 4; ++quarter) {
      const double angle = quarter * std::numbers::pi / 2;
      EXPECT_EQ(CosTurns(whole + quarter / 4.0), std::round(std::cos(angle)));
      EXPECT_EQ(SinTurns(whole + quarter / 4.0), std::round(std::sin(angle)));
    }
  }
  EXPECT_EQ(CosTurns(1e300), 1);
}

TEST(ElementaryTest, SpecialValuesFollowTheStandardLibrary) {
  EXPECT_EQ(Exp(0), 1);
  EXPECT_EQ(Exp(709.79), kInfinity);
  EXPECT_EQ(Exp(kInfinity), kInfinity);
  EXPECT_EQ(Exp(-kInfinity), 0);
  EXPECT_EQ(Log(1), 0);
  EXPECT_EQ(Log(0), -kInfinity);
  EXPECT_EQ(Log(kInfinity), kInfinity);
  EXPECT_EQ(Pow(0, 0), 1);
  EXPECT_EQ(Pow(0, 2), 0);
  EXPECT_EQ(Pow(0, -2), kInfinity);
  EXPECT_EQ(Pow(1, kInfinity), 1);
  EXPECT_EQ(Tanh(-kInfinity), -1);
  for (const double value : {Exp(kNan), Log(kNan), Log(-1), Pow(2, kNan), Tanh(kNan), Cos(kNan),
                             Sin(kInfinity), CosTurns(-kInfinity)}) {
    EXPECT_TRUE(std::isnan(value));
  }
}

void ExpectBatchesEqualSingleCalls(const std::vector<double>& arguments) {
  std::vector powers = arguments;
  ExpOfEach(powers);
  for (size_t i = 0; i < powers.size(); ++i) EXPECT_EQ(powers[i], Exp(arguments[i]));
  if (arguments.front() < 0) return;
  for (const double exponent : {0.0, 1.0, 1.5, -2.0, 10.0, 300.0}) {
    powers = arguments;
    PowOfEach(powers, exponent);
    for (size_t i = 0; i < powers.size(); ++i) EXPECT_EQ(powers[i], Pow(arguments[i], exponent));
  }
}

TEST(Elementary, BatchesGiveTheBitsOfSingleCallsOnEveryCpu) {
  std::vector<double> negative;
  std::vector<double> positive = {1};
  for (int i = 0; i < 200; ++i) {
    negative.push_back(-707 * std::pow(0.9, i));
    positive.push_back(707 * std::pow(0.7, i));
  }
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    ExpectBatchesEqualSingleCalls(negative);
    ExpectBatchesEqualSingleCalls(positive);
    ExpectBatchesEqualSingleCalls({0.0, 1e-310, 1e-300, 0.3, 1.0, 7.5, 800.0});
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace
}  // namespace deopt::math
