// The members of a DE run and the memory of their points.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/kernels/variation.h"
#include "core/space/score.h"

namespace deopt {

// Recycles rows of one size, so that a run in its stride allocates nothing.
class RowPool {
 public:
  explicit RowPool(size_t dimension) : dimension_(dimension) {}

  // The data of a Row, holding whatever it held last. It lives as long as the pool.
  double* Acquire() {
    if (free_.empty()) [[unlikely]] {
      Grow();
    }
    double* row = free_.back();
    free_.pop_back();
    return row;
  }

  double* Copy(const double* row);
  void Release(double* row) { free_.push_back(row); }

 private:
  void Grow();

  size_t dimension_;
  std::vector<Row> slabs_;
  std::vector<double*> free_;
};

// The control parameters of one member. A trial starts from its parent's, and
// hands its own on if it wins.
struct Genes {
  double f = 0.5;
  double cr = 0.9;

  // DEGL's w: the share of the global donor.
  double weight = 0.5;

  // SBDE's C: the factor on the base vector.
  double base_scale = 1;

  // Trials lost in a row.
  int32_t losses = 0;

  // Which of several ways made the trial, for parts that have a choice.
  int32_t strategy = 0;
};

struct Member {
  double* x = nullptr;
  Score score;
  Genes genes;
};

// When the winner of a contest becomes visible to mutation.
enum class Update : uint8_t { kGenerational, kImmediate };

// A member's row belongs to the population from the call that passes it in, and
// goes back to the pool when the member loses its place.
class Population {
 public:
  static constexpr size_t kRemoved = SIZE_MAX;

  // The archive keeps `archive_rate` beaten parents for each member.
  Population(RowPool& rows, Update update, double archive_rate)
      : rows_(rows), update_(update), archive_rate_(archive_rate) {}

  size_t size() const { return members_.size(); }
  const Member& operator[](size_t i) const { return members_[i]; }
  const Member& best() const { return members_[best_]; }
  std::span<double* const> archive() const { return archive_; }

  // Indices, best first, as of the first call in this generation.
  std::span<const size_t> ranked() const { return leaders(size()); }

  // The first `count` of them, from 1 to size(), which spares sorting the rest.
  std::span<const size_t> leaders(size_t count) const {
    if (ranked_.size() < count) RankUpTo(count);
    return {ranked_.data(), count};
  }

  // The standard deviation as a share of the range, averaged over the coordinates.
  double Spread(const Bounds& bounds) const;

  void Add(const Member& member);

  // Whom a trial must beat for place `i`: the member, or a winner not yet visible.
  Member& Holder(size_t i) { return update_ == Update::kImmediate ? members_[i] : holders_[i]; }

  // Gives place `i` to the winner of a contest.
  void Replace(size_t i, const Member& winner);

  // Gives place `i` to `member`, visibly at once, however bad it is.
  void Overwrite(size_t i, const Member& member);

  // Gives `member` the place of the worst, if it is better.
  void Admit(const Member& member);

  // Ends a generation: makes its winners visible and trims the archive at random.
  void Commit(Random& random);

  // Right after Commit(), drops the worst members down to `size`. Returns the new
  // index of each old one, or kRemoved.
  std::vector<size_t> Shrink(size_t size, Random& random);

 private:
  void Retire(const Member& parent, const Score& successor);
  void TrimArchive(Random& random);
  void FindBest();
  void RankUpTo(size_t count) const;

  RowPool& rows_;
  Update update_;
  double archive_rate_;
  std::vector<Member> members_;
  std::vector<Member> holders_;  // Used with generational update only.
  std::vector<double*> archive_;
  size_t best_ = 0;

  // Caches, empty when stale.
  mutable std::vector<size_t> ranked_;
  std::vector<size_t> worst_heap_;

  // Every score when `ranked_` was begun, sorted as far as that goes.
  struct Standing {
    Score score;
    size_t index;
  };
  mutable std::vector<Standing> standings_;
};

[[gnu::always_inline]] inline void Population::Replace(size_t i, const Member& winner) {
  worst_heap_.clear();
  if (update_ == Update::kImmediate) {
    Retire(members_[i], winner.score);
    if (winner.score < best().score) best_ = i;
  } else if (holders_[i].x != members_[i].x) {
    rows_.Release(holders_[i].x);
  }
  // The score has just been stored, and a copy of the whole would stall on reading across it.
  Member& holder = Holder(i);
  holder.x = winner.x;
  holder.score = winner.score;
  holder.genes = winner.genes;
}

inline void Population::Retire(const Member& parent, const Score& successor) {
  if (archive_rate_ > 0 && successor < parent.score) {
    archive_.push_back(parent.x);
  } else {
    rows_.Release(parent.x);
  }
}

}  // namespace deopt
