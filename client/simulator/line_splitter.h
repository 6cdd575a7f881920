// Turns the bytes that a program prints into the lines that a person would see.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "client/spec/text_file.h"

namespace deopt {

// A line without its end, or a part of a very long one.
struct Line {
  // The part is [begin, end) of the text. The rest, which other parts cover, is there as context.
  std::string_view text;
  size_t begin = 0;
  size_t end = 0;
  bool starts_page = false;  // It has a form feed, which shows as a blank.

  bool is_last_part() const { return end == text.size(); }
  bool is_whole() const { return begin == 0 && is_last_part(); }
};

// Decodes UTF-16 and drops colours and other terminal codes (ECMA-48), in bounded memory. Text that
// is printed after a move back along the line replaces what was there; a move to the line's start
// or to another line ends the line. Carriage returns before a line feed are one end with it.
class LineSplitter {
 public:
  // A line of up to this many bytes arrives whole.
  static constexpr size_t kLongestLine = size_t{1} << 20;

  explicit LineSplitter(std::function<void(const Line&)> consume) : consume_(std::move(consume)) {}

  // The pieces may be cut anywhere.
  void Append(std::string_view bytes);

  // Call it once, after the last piece.
  void Finish();

 private:
  enum class State { kText, kEscape, kEscapeTail, kControlSequence, kControlString };

  void Decode();
  size_t TakeOrdinary(std::string_view text);
  void Take(char byte);
  void TakeText(char byte);
  void TakeEscaped(char byte);
  void Obey(char command);
  void MoveBack(size_t characters);
  void MoveTo(size_t column);
  void Print(char byte);
  void EndLine();

  std::function<void(const Line&)> consume_;
  std::optional<Encoding> encoding_;
  std::string block_;  // Not yet decoded.

  State state_ = State::kText;
  size_t parameter_ = 0;  // Of the control sequence under way.

  size_t returns_ = 0;  // How many carriage returns came last.

  std::string line_;
  bool starts_page_ = false;
  size_t passed_on_ = 0;  // How much of the line has been.
  size_t cursor_ = 0;
  std::optional<size_t> saved_cursor_;
};

// All of that at once, for a short text.
std::string PlainText(std::string_view bytes);

}  // namespace deopt
