// Recognizes units among the words that programs print. Nothing is ever converted.
#pragma once

#include <string>
#include <string_view>

namespace deopt {

// "second" for "seconds".
std::string_view Singular(std::string_view word);

// As a v1::Result carries it. Empty for a word such as "converged", which may well differ between
// runs.
std::string CanonicalUnit(const std::string& word);

// What looks like a unit near a number, but need not be its own: the next cell of a table, or the
// words after an uncertainty. So only the same unit in another scale is held against it.
class NearbyUnit {
 public:
  NearbyUnit() = default;

  // `sequel` is the text after the number.
  explicit NearbyUnit(std::string_view sequel);

  bool empty() const { return first_.empty(); }
  std::string text() const { return second_.empty() ? first_ : first_ + ' ' + second_; }

  // As "N mm" is to "N m", but not "T" to "F".
  bool IsRescaledBy(const NearbyUnit& other) const;

 private:
  std::string first_;
  std::string second_;
};

}  // namespace deopt
