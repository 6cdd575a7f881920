// The directory in which a program runs once.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>

namespace deopt {

// A new directory, deleted with the object unless it is kept. All of this file's functions throw
// std::filesystem::filesystem_error.
class RunDirectory {
 public:
  // `parent`/deopt-CANDIDATE-XXXXXX, which only its owner may enter.
  static RunDirectory Temporary(const std::filesystem::path& parent, int64_t candidate);

  // `parent`/CANDIDATE or, if that is taken, CANDIDATE.2 and so on.
  static RunDirectory Numbered(const std::filesystem::path& parent, int64_t candidate);

  RunDirectory(const RunDirectory&) = delete;
  RunDirectory& operator=(const RunDirectory&) = delete;
  ~RunDirectory();

  const std::filesystem::path& path() const { return path_; }
  void Keep() { kept_ = true; }

 private:
  explicit RunDirectory(std::filesystem::path path) : path_(std::move(path)) {}

  std::filesystem::path path_;
  bool kept_ = false;
};

// Creates or replaces a file.
void WriteFile(const std::filesystem::path& path, std::string_view bytes);

// Copies a file, or a directory with all below it, following links. Leaves out what has no
// contents to copy: a pipe, a socket, a device, and a link that leads nowhere or round in a circle.
void CopyTree(const std::filesystem::path& source, const std::filesystem::path& target);

// Throws WorkerTrouble if the disk under `directory`, or the user's share of it, has no room for a
// few blocks.
void CheckRoom(const std::filesystem::path& directory);

}  // namespace deopt
