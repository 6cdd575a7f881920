// Text on its way to a terminal or a shell.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/text.h"
#include "common/time.h"

namespace deopt::cli {

// Writes `line` and a newline to standard output. It must be printable already.
void PrintLine(std::string_view line);

// Writes `text`, made printable, and a newline to standard error.
void PrintNote(std::string_view text);

// Writes rows of cells to standard output, made printable and aligned in columns.
using Table = std::vector<std::vector<std::string>>;
void PrintTable(const Table& table);

// A line that a POSIX shell splits into exactly `words`.
std::string ShellCommand(std::span<const std::string> words);

// Such as "0.25s", "42s", "3m05s" or "2d04h".
std::string FormatDuration(Duration duration);

}  // namespace deopt::cli
