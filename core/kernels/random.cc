#include "core/kernels/random.h"

#include <cmath>
#include <utility>

#include "core/kernels/elementary.h"

// Highway includes this file once for each instruction set.
// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/random.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace deopt::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// `state` holds the four words of kBlock generators, word by word.
void Generate(uint64_t* state, uint64_t* out, size_t count) {
  const hn::CappedTag<uint64_t, kBlock> d;
  for (size_t lane = 0; lane < kBlock; lane += hn::Lanes(d)) {
    auto s0 = hn::Load(d, state + lane);
    auto s1 = hn::Load(d, state + kBlock + lane);
    auto s2 = hn::Load(d, state + (2 * kBlock) + lane);
    auto s3 = hn::Load(d, state + (3 * kBlock) + lane);
    for (size_t at = lane; at < count; at += kBlock) {
      hn::Store(hn::Add(hn::RotateRight<64 - 23>(hn::Add(s0, s3)), s0), d, out + at);
      const auto shifted = hn::ShiftLeft<17>(s1);
      s2 = hn::Xor(s2, s0);
      s3 = hn::Xor(s3, s1);
      s1 = hn::Xor(s1, s2);
      s0 = hn::Xor(s0, s3);
      s2 = hn::Xor(s2, shifted);
      s3 = hn::RotateRight<64 - 45>(s3);
    }
    hn::Store(s0, d, state + lane);
    hn::Store(s1, d, state + kBlock + lane);
    hn::Store(s2, d, state + (2 * kBlock) + lane);
    hn::Store(s3, d, state + (3 * kBlock) + lane);
  }
}

}  // namespace
}  // namespace deopt::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace deopt {

HWY_EXPORT(Generate);

Random::Random(uint64_t seed, uint64_t stream) {
  uint64_t counter = Scramble(Scramble(seed) + stream);
  for (uint64_t& word : state_) word = Scramble(counter += kGoldenGamma);
}

void Random::Refill() {
  HWY_DYNAMIC_DISPATCH(Generate)(state_.data(), buffer_.data(), buffer_.size());
  next_ = 0;
}

Random::DiscPoint Random::InDisc() {
  while (true) {
    const double x = (2 * Uniform()) - 1;
    const double y = (2 * Uniform()) - 1;
    const double squared_radius = (x * x) + (y * y);
    if (squared_radius < 1 && x * y != 0) return {x, y, squared_radius};
  }
}

// Marsaglia's polar method.
double Random::Normal(double mean, double deviation) {
  if (spare_normal_ != 0) return mean + (deviation * std::exchange(spare_normal_, 0));
  const auto [x, y, squared_radius] = InDisc();
  const double stretch = std::sqrt(-2 * math::Log(squared_radius) / squared_radius);
  spare_normal_ = y * stretch;
  return mean + (deviation * x * stretch);
}

// The tangent of a uniform angle.
double Random::Cauchy(double location, double scale) {
  const DiscPoint point = InDisc();
  return location + (scale * point.x / point.y);
}

}  // namespace deopt
#endif
