#include "core/engine/recall.h"

#include <bit>

namespace deopt {
namespace {

// Algorithms number their streams from 0.
constexpr uint64_t kRandomStream = 1000;

constexpr int kRandomSteps = 64;

}  // namespace

Recall::Recall(const Space& space, uint64_t seed)
    : space_(space), cardinality_(space.Cardinality()), random_(seed, kRandomStream) {}

Recall::Entry* Recall::Find(std::span<const double> point) {
  const auto found = entries_.find(DigestOf(point));
  return found == entries_.end() ? nullptr : &found->second;
}

std::pair<Recall::Entry*, bool> Recall::Insert(std::span<const double> point) {
  const auto [place, is_new] = entries_.try_emplace(DigestOf(point));
  return {&place->second, is_new};
}

void Recall::MoveToUnseen(std::span<double> point) {
  const Bounds& bounds = space_.bounds();
  Row coordinates(space_.dimension());
  space_.Encode(point, coordinates.data());
  for (int step = 0; step < kRandomSteps && Find(point) != nullptr; ++step) {
    const size_t j = random_.Index(space_.dimension());
    coordinates[j] = random_.Uniform(bounds.lower[j], bounds.upper[j]);
    space_.Decode(coordinates.data(), point);
  }
  // Chance is slow to find the last few points of a space.
  while (Find(point) != nullptr) space_.Advance(point);
}

Recall::Digest Recall::DigestOf(std::span<const double> point) {
  Digest digest{1, 2};
  for (const double value : point) {
    const auto bits = std::bit_cast<uint64_t>(value + 0.0);  // The sum turns -0 into 0.
    digest = {Scramble(digest.first ^ bits), Scramble(digest.second + digest.first + bits)};
  }
  return digest;
}

}  // namespace deopt
