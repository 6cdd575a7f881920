#include "client/cli/files.h"

#include <cerrno>
#include <fstream>
#include <optional>

#include "common/status.h"

namespace deopt::cli {
namespace {

namespace fs = std::filesystem;

std::error_code Write(const fs::path& path, const std::string& text,
                      std::optional<fs::perms> mode = {}) {
  std::ofstream file(path, std::ios::binary);
  if (!file) return {errno, std::generic_category()};
  std::error_code ignored;  // Some file systems have no modes.
  if (mode) fs::permissions(path, *mode, ignored);
  file << text;
  file.close();
  return {file ? 0 : errno, std::generic_category()};
}

std::error_code WriteByDraft(const fs::path& path, const std::string& text) {
  std::error_code ignored;
  const fs::file_status old = fs::status(path, ignored);
  const fs::path draft = path.string() + ".part";
  std::error_code error =
      Write(draft, text, fs::exists(old) ? std::optional(old.permissions()) : std::nullopt);
  if (!error) fs::rename(draft, path, error);
  if (error) fs::remove(draft, ignored);
  return error;
}

// The file that a draft may replace. Under /dev, links stand for files that are open already.
std::optional<fs::path> ReplaceablePath(const fs::path& path) {
  std::error_code error;
  if (fs::is_other(path, error)) return std::nullopt;
  if (!fs::is_symlink(path, error)) return path;
  if (path.string().starts_with("/dev/")) return std::nullopt;
  const fs::path target = fs::canonical(path, error);
  return error ? std::nullopt : std::optional(target);
}

}  // namespace

absl::Status ReplaceFile(const fs::path& path, const std::string& text) {
  const std::optional<fs::path> file = ReplaceablePath(path);
  const std::error_code error = file ? WriteByDraft(*file, text) : Write(path, text);
  if (error) return DataLoss("cannot write {}: {}", path.string(), error.message());
  return absl::OkStatus();
}

}  // namespace deopt::cli
