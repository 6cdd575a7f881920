#include "client/simulator/line_splitter.h"

#include <algorithm>
#include <utility>

#include <absl/strings/ascii.h>

namespace deopt {
namespace {

// Decoding in blocks of one even size makes the text independent of how its bytes arrive.
constexpr size_t kBlockBytes = 4096;

// How much of a long line is shown on either side of a part.
constexpr size_t kContextBytes = 4096;

constexpr char kEscapeByte = '\x1b';

bool IsBetween(char byte, char first, char last) { return byte >= first && byte <= last; }
bool IsLineEnd(char byte) { return byte == '\n' || byte == '\r'; }

}  // namespace

void LineSplitter::Append(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::string_view taken = bytes.substr(0, kBlockBytes - block_.size());
    block_ += taken;
    bytes.remove_prefix(taken.size());
    if (block_.size() == kBlockBytes) Decode();
  }
}

void LineSplitter::Finish() {
  Decode();
  if (!line_.empty()) EndLine();
}

void LineSplitter::Decode() {
  if (!encoding_) encoding_ = DetectEncoding(block_);
  const std::string text = ToUtf8(block_, *encoding_);
  block_.clear();
  for (size_t at = 0; at < text.size(); ++at) {
    at += TakeOrdinary(std::string_view(text).substr(at));
    if (at < text.size()) Take(text[at]);
  }
}

// A short cut for the start of `text` that Take would only append. Returns its size.
size_t LineSplitter::TakeOrdinary(std::string_view text) {
  if (state_ != State::kText || cursor_ != line_.size() || returns_ > 0) return 0;
  text = text.substr(0, kLongestLine - line_.size());
  line_.append(text.begin(), std::ranges::find_if(text, [](unsigned char c) { return c < ' '; }));
  const size_t taken = line_.size() - cursor_;
  cursor_ = line_.size();
  return taken;
}

void LineSplitter::Take(char byte) {
  const size_t returns = std::exchange(returns_, byte == '\r' ? returns_ + 1 : 0);
  if (returns > 0 && IsLineEnd(byte)) return;  // The first of them has ended the line.
  for (size_t i = 1; i < returns; ++i) EndLine();
  // No code spans lines, so that one that was cut short cannot swallow a result.
  if (IsLineEnd(byte) || byte == kEscapeByte) state_ = State::kText;
  switch (state_) {
    case State::kText:
      return TakeText(byte);
    case State::kEscape:
      return TakeEscaped(byte);
    case State::kEscapeTail:
      if (!IsBetween(byte, ' ', '/')) state_ = State::kText;
      return;
    case State::kControlSequence:
      if (absl::ascii_isdigit(byte)) {
        parameter_ = std::min((10 * parameter_) + (byte - '0'), kLongestLine);
      } else if (!IsBetween(byte, ' ', '?')) {
        state_ = State::kText;
        Obey(byte);
      }
      return;
    case State::kControlString:
      if (byte == '\a') state_ = State::kText;
      return;
  }
}

void LineSplitter::TakeText(char byte) {
  switch (byte) {
    case '\n':
    case '\r':
      return EndLine();
    case '\b':
      return MoveBack(1);
    case '\f':
      starts_page_ = true;
      [[fallthrough]];
    case '\0':
    case '\v':
      return Print(' ');
    case '\a':
    case '\x0e':  // This and the next switch between character sets.
    case '\x0f':
      return;
    case kEscapeByte:
      state_ = State::kEscape;
      return;
    default:
      return Print(byte);
  }
}

void LineSplitter::TakeEscaped(char byte) {
  const auto is_among = [byte](std::string_view set) {
    return set.find(byte) != std::string_view::npos;
  };
  state_ = State::kText;
  if (byte == '[') {
    state_ = State::kControlSequence;
    parameter_ = 0;
  } else if (is_among("]PX^_")) {
    state_ = State::kControlString;  // Such as a window's title or a link's address.
  } else if (IsBetween(byte, ' ', '/')) {
    state_ = State::kEscapeTail;
  } else if (is_among("78")) {
    Obey(byte == '7' ? 's' : 'u');
  } else if (is_among("DEMc")) {
    EndLine();
  } else if (!IsBetween(byte, '0', '~')) {
    Print(kEscapeByte);
    TakeText(byte);
  }
}

// `command` is the last byte of a control sequence.
void LineSplitter::Obey(char command) {
  const size_t count = std::max<size_t>(parameter_, 1);
  switch (command) {
    case 'C':
      return MoveTo(cursor_ + count);
    case 'D':
      return MoveBack(count);
    case 'G':
      return MoveTo(count - 1);
    case 's':
      saved_cursor_ = cursor_;
      return;
    case 'u':
      return MoveTo(saved_cursor_.value_or(0));
    default:
      if (std::string_view("ABEFHdf").find(command) != std::string_view::npos) EndLine();
  }
}

void LineSplitter::MoveBack(size_t characters) {
  size_t column = cursor_;
  while (column > 0 && characters > 0) {
    const auto byte = static_cast<unsigned char>(line_[--column]);
    if ((byte & 0xC0U) != 0x80U) --characters;
  }
  MoveTo(column);
}

void LineSplitter::MoveTo(size_t column) {
  if (column <= passed_on_) return EndLine();
  cursor_ = std::min(column, line_.size());
  if (column > line_.size()) Print(' ');
}

void LineSplitter::Print(char byte) {
  if (cursor_ < line_.size()) line_.resize(cursor_);
  if (line_.size() == kLongestLine) {
    consume_({.text = line_, .begin = passed_on_, .end = line_.size() - kContextBytes});
    line_.erase(0, line_.size() - (2 * kContextBytes));
    passed_on_ = kContextBytes;
    saved_cursor_.reset();
  }
  line_ += byte;
  cursor_ = line_.size();
}

void LineSplitter::EndLine() {
  consume_({.text = line_, .begin = passed_on_, .end = line_.size(), .starts_page = starts_page_});
  line_.clear();
  starts_page_ = false;
  passed_on_ = cursor_ = 0;
  saved_cursor_.reset();
}

std::string PlainText(std::string_view bytes) {
  std::string text;
  LineSplitter splitter([&text](const Line& line) {
    text += line.text.substr(line.begin, line.end - line.begin);
    if (line.is_last_part() && !line.text.empty()) text += '\n';
  });
  splitter.Append(bytes);
  splitter.Finish();
  return text;
}

}  // namespace deopt
