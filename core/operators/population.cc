#include "core/operators/population.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace deopt {
namespace {

// Orders indices by score. Ties go by index, so that every standard library agrees.
auto ByScore(const std::vector<Member>& members) {
  return [&members](size_t a, size_t b) {
    return members[a].score == members[b].score ? a < b : members[a].score < members[b].score;
  };
}

void FillWithIndices(std::vector<size_t>& indices, size_t size) {
  indices.resize(size);
  std::iota(indices.begin(), indices.end(), 0);
}

}  // namespace

double* RowPool::Copy(const double* row) {
  double* copy = Acquire();
  std::copy_n(row, dimension_, copy);
  return copy;
}

void RowPool::Grow() {
  constexpr size_t kRowsPerSlab = 16;
  const size_t stride = PaddedSize(dimension_);
  Row& slab = slabs_.emplace_back(kRowsPerSlab * stride);
  for (size_t i = kRowsPerSlab; i-- > 0;) free_.push_back(slab.data() + (i * stride));
}

void Population::RankUpTo(size_t count) const {
  if (ranked_.empty()) {
    ranked_.reserve(size());
    standings_.resize(size());
    for (size_t i = 0; i < size(); ++i) standings_[i] = {members_[i].score, i};
  }
  const auto precedes = [](const Standing& a, const Standing& b) {
    if (a.score.violation != b.score.violation) return a.score.violation < b.score.violation;
    return a.score.value != b.score.value ? a.score.value < b.score.value : a.index < b.index;
  };
  const std::span rest = std::span(standings_).subspan(ranked_.size());
  const std::span next = rest.first(count - ranked_.size());
  std::ranges::nth_element(rest, rest.begin() + std::ssize(next), precedes);
  std::ranges::sort(next, precedes);
  for (const Standing& standing : next) ranked_.push_back(standing.index);
}

double Population::Spread(const Bounds& bounds) const {
  if (members_.empty()) return 0;
  const size_t dimension = bounds.dimension();
  std::vector<double> sums(dimension);
  std::vector<double> squares(dimension);
  for (const Member& member : members_) {
    for (size_t j = 0; j < dimension; ++j) {
      // Offsets from a member keep their digits when the population has collapsed.
      const double width = bounds.upper[j] - bounds.lower[j];
      const double offset = width > 0 ? (member.x[j] - best().x[j]) / width : 0;
      sums[j] += offset;
      squares[j] += offset * offset;
    }
  }
  const auto count = static_cast<double>(size());
  double total = 0;
  for (size_t j = 0; j < dimension; ++j) {
    total += std::sqrt(std::max(0.0, (squares[j] - (sums[j] * sums[j] / count)) / count));
  }
  return total / static_cast<double>(dimension);
}

void Population::Add(const Member& member) {
  members_.push_back(member);
  if (update_ == Update::kGenerational) holders_.push_back(member);
  if (member.score < best().score) best_ = size() - 1;
  ranked_.clear();
  worst_heap_.clear();
}

void Population::Overwrite(size_t i, const Member& member) {
  const bool best_is_lost = i == best_ && best().score < member.score;
  if (Holder(i).x != members_[i].x) rows_.Release(Holder(i).x);
  rows_.Release(members_[i].x);
  Holder(i) = members_[i] = member;
  if (best_is_lost) FindBest();
  if (member.score < best().score) best_ = i;
  ranked_.clear();
  worst_heap_.clear();
}

void Population::Admit(const Member& member) {
  const auto order = ByScore(update_ == Update::kImmediate ? members_ : holders_);
  std::vector<size_t> heap = std::exchange(worst_heap_, {});
  if (heap.empty()) {
    FillWithIndices(heap, size());
    std::ranges::make_heap(heap, order);
  }
  if (member.score < Holder(heap.front()).score) {
    std::ranges::pop_heap(heap, order);
    Overwrite(heap.back(), member);
    std::ranges::push_heap(heap, order);
  } else {
    rows_.Release(member.x);
  }
  worst_heap_ = std::move(heap);
}

void Population::Commit(Random& random) {
  if (update_ == Update::kGenerational) {
    // Nobody's score gets worse here, so only a winner can become the best.
    for (size_t i = 0; i < size(); ++i) {
      if (holders_[i].x == members_[i].x) continue;
      Retire(members_[i], holders_[i].score);
      if (holders_[i].score < holders_[best_].score) best_ = i;
    }
    members_ = holders_;
  }
  TrimArchive(random);
  ranked_.clear();
}

std::vector<size_t> Population::Shrink(size_t size, Random& random) {
  std::vector<size_t> new_index(members_.size());
  for (const size_t i : ranked().subspan(size)) new_index[i] = kRemoved;
  size_t kept = 0;
  for (size_t i = 0; i < members_.size(); ++i) {
    if (new_index[i] == kRemoved) {
      rows_.Release(members_[i].x);
    } else {
      members_[kept] = members_[i];
      new_index[i] = kept++;
    }
  }
  members_.resize(size);
  if (update_ == Update::kGenerational) holders_ = members_;
  FindBest();
  TrimArchive(random);
  ranked_.clear();
  worst_heap_.clear();
  return new_index;
}

void Population::TrimArchive(Random& random) {
  const double capacity = std::round(archive_rate_ * static_cast<double>(size()));
  while (static_cast<double>(archive_.size()) > capacity) {
    std::swap(archive_[random.Index(archive_.size())], archive_.back());
    rows_.Release(archive_.back());
    archive_.pop_back();
  }
}

void Population::FindBest() {
  best_ = std::ranges::min_element(members_, std::less(), &Member::score) - members_.begin();
}

}  // namespace deopt
