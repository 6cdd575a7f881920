// Text in which {{name}} stands for the value of a variable.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <absl/status/statusor.h>

namespace deopt {

class TextTemplate {
 public:
  // A word in double braces that is not among `names` is an error, which starts with `source`.
  // Other uses of braces, such as {{1, 2}}, are plain text.
  static absl::StatusOr<TextTemplate> Parse(std::string_view text,
                                            std::span<const std::string> names,
                                            std::string_view source);

  // `values` are in the order of the names. They are inserted as they are, never expanded again.
  std::string Render(std::span<const std::string> values) const;

  bool has_slots() const { return !slots_.empty(); }

 private:
  struct Slot {
    std::string text_before;
    size_t variable = 0;
  };

  std::vector<Slot> slots_;
  std::string ending_;
};

}  // namespace deopt
