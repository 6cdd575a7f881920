// The functions of elementary.h that take many arguments.

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "core/kernels/dispatch.h"
#include "core/kernels/elementary.h"
#include "core/kernels/series.h"

// Highway includes this file once for each instruction set.
// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/elementary_batch.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace deopt::math::HWY_NAMESPACE {
namespace {

// Unlike std::all_of it never stops early, which lets it run on vectors.
HWY_INLINE bool AllBetween(double low, double high, std::span<const double> values) {
  uint64_t inside = 0;
  for (const double x : values)
    inside += static_cast<uint64_t>(low < x) & static_cast<uint64_t>(x < high);
  return inside == values.size();
}

HWY_FLATTEN void ExpOfEach(std::span<double> values) {
  if (AllBetween(-kGreatestPlainExponent, kGreatestPlainExponent, values)) {
    for (double& x : values) x = PlainExp(x);
  } else {
    std::ranges::transform(values, values.begin(), &Exp);
  }
}

HWY_FLATTEN void PowOfEach(std::span<double> bases, double exponent) {
  // The logarithms are then less than 70 in size, and their multiples are plain exponents.
  if (exponent != 1 && std::fabs(exponent) <= 10 && AllBetween(1e-30, 1e30, bases)) {
    for (double& x : bases) x = PlainExp(exponent * PlainLog(x));
  } else {
    for (double& x : bases) x = Pow(x, exponent);
  }
}

}  // namespace
}  // namespace deopt::math::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace deopt::math {

HWY_EXPORT(ExpOfEach);
HWY_EXPORT(PowOfEach);

void ExpOfEach(std::span<double> values) { DEOPT_DISPATCH(ExpOfEach)(values); }

void PowOfEach(std::span<double> bases, double exponent) {
  DEOPT_DISPATCH(PowOfEach)(bases, exponent);
}

}  // namespace deopt::math
#endif
