#include "client/cli/terminal.h"

#include <algorithm>
#include <cctype>
#include <cstdio>

#include <fmt/core.h>

namespace deopt::cli {
namespace {

// Characters, not bytes; wide ones are rare enough in names to count as one.
size_t Width(std::string_view text) {
  return std::ranges::count_if(text, [](unsigned char c) { return (c & 0xc0) != 0x80; });
}

std::string ShellWord(std::string_view word) {
  const auto is_plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("%+,-./:=@_").find(c) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return std::string(word);
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? R"('\'')" : std::string(1, c);
  return quoted + "'";
}

// A failed write to standard output is noticed once, at exit.
void Write(std::FILE* file, std::string line) {
  line += '\n';
  (void)std::fwrite(line.data(), 1, line.size(), file);
}

}  // namespace

void PrintLine(std::string_view line) { Write(stdout, std::string(line)); }

void PrintNote(std::string_view text) {
  (void)std::fflush(stdout);  // Keeps the order when both go to one file.
  Write(stderr, Printable(text, "\n\t"));
}

void PrintTable(const Table& table) {
  // The last cell of a row may run on, so it widens no column.
  std::vector<size_t> widths;
  for (const auto& row : table) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i + 1 < row.size(); ++i) {
      widths[i] = std::max(widths[i], Width(Printable(row[i])));
    }
  }
  for (const auto& row : table) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string cell = Printable(row[i]);
      line += cell;
      if (i + 1 < row.size()) line.append(widths[i] - Width(cell) + 2, ' ');
    }
    line.erase(line.find_last_not_of(' ') + 1);
    PrintLine(line);
  }
}

std::string ShellCommand(std::span<const std::string> words) {
  std::string command;
  for (const std::string& word : words) command += (command.empty() ? "" : " ") + ShellWord(word);
  return command;
}

std::string FormatDuration(Duration duration) {
  const int64_t s = std::chrono::round<std::chrono::seconds>(duration).count();
  if (s < 10) return fmt::format("{:.2f}s", Seconds(duration));
  if (s < 60) return fmt::format("{}s", s);
  if (s < 3600) return fmt::format("{}m{:02}s", s / 60, s % 60);
  if (s < 86400) return fmt::format("{}h{:02}m", s / 3600, s / 60 % 60);
  return fmt::format("{}d{:02}h", s / 86400, s / 3600 % 24);
}

}  // namespace deopt::cli
