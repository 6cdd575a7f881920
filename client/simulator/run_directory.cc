#include "client/simulator/run_directory.h"

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <string>
#include <vector>

#include <fmt/core.h>

#include "client/library/worker_trouble.h"

namespace deopt {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void ThrowFileError(const char* action, const fs::path& path) {
  throw fs::filesystem_error(action, path, {errno, std::generic_category()});
}

// `open` has the real paths of the directories that are being copied.
void CopyBelow(const fs::path& source, const fs::path& target, std::vector<fs::path> open) {
  const fs::path real = fs::canonical(source);
  const auto lies_inside = [&real](const fs::path& each) {
    return std::ranges::mismatch(real, each).in1 == real.end();
  };
  if (std::ranges::any_of(open, lies_inside)) return;
  open.push_back(real);
  fs::create_directory(target, source);
  for (const fs::path& path : fs::directory_iterator(source)) {
    std::error_code error;
    const fs::file_status status = fs::status(path, error);
    if (!fs::status_known(status) && error != std::errc::too_many_symbolic_link_levels) {
      throw fs::filesystem_error("cannot copy", path, error);
    }
    if (fs::is_directory(status)) CopyBelow(path, target / path.filename(), open);
    if (fs::is_regular_file(status)) fs::copy_file(path, target / path.filename());
  }
}

}  // namespace

RunDirectory RunDirectory::Temporary(const fs::path& parent, int64_t candidate) {
  std::string name = parent / fmt::format("deopt-{}-XXXXXX", candidate);
  if (mkdtemp(name.data()) == nullptr) ThrowFileError("cannot create", name);
  return RunDirectory(name);
}

RunDirectory RunDirectory::Numbered(const fs::path& parent, int64_t candidate) {
  fs::create_directories(parent);
  fs::path path = parent / std::to_string(candidate);
  for (int copy = 2; mkdir(path.c_str(), ACCESSPERMS) != 0; ++copy) {
    if (errno != EEXIST) ThrowFileError("cannot create", path);
    path = parent / fmt::format("{}.{}", candidate, copy);
  }
  return RunDirectory(path);
}

RunDirectory::~RunDirectory() {
  std::error_code ignored;
  if (!kept_) fs::remove_all(path_, ignored);
}

void WriteFile(const fs::path& path, std::string_view bytes) {
  fs::remove(path);  // It may be read-only, or a link.
  std::ofstream file(path, std::ios::binary);
  file << bytes;
  file.close();
  if (!file) ThrowFileError("cannot write", path);
}

void CopyTree(const fs::path& source, const fs::path& target) {
  if (fs::is_directory(source)) return CopyBelow(source, target, {});
  fs::copy_file(source, target);
}

void CheckRoom(const fs::path& directory) {
  const fs::path probe = directory / ".deopt-room";
  try {
    WriteFile(probe, std::string(size_t{16} << 10, '.'));
    fs::remove(probe);
  } catch (const fs::filesystem_error& error) {
    if (error.code().value() != ENOSPC && error.code().value() != EDQUOT) return;
    throw WorkerTrouble(fmt::format("cannot write in {}: {}", directory.parent_path().string(),
                                    error.code().message()));
  }
}

}  // namespace deopt
