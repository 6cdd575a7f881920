#include "client/cli/files.h"

#include <cerrno>
#include <fstream>

#include "common/status.h"

namespace deopt::cli {
namespace {

namespace fs = std::filesystem;

std::error_code Write(const fs::path& path, const std::string& text) {
  std::ofstream file(path, std::ios::binary);
  file << text;
  file.close();
  return {file ? 0 : errno, std::generic_category()};
}

std::error_code WriteByDraft(const fs::path& path, const fs::file_status& old,
                             const std::string& text) {
  const fs::path draft = path.string() + ".part";
  std::error_code error = Write(draft, "");
  std::error_code ignored;  // Some file systems have no modes.
  if (fs::exists(old)) fs::permissions(draft, old.permissions() | fs::perms::owner_write, ignored);
  if (!error) error = Write(draft, text);
  if (!error) fs::rename(draft, path, error);
  if (error) fs::remove(draft, ignored);
  return error;
}

}  // namespace

absl::Status ReplaceFile(const fs::path& path, const std::string& text) {
  std::error_code error;
  const fs::file_status old = fs::symlink_status(path, error);
  error =
      fs::is_other(old) || fs::is_symlink(old) ? Write(path, text) : WriteByDraft(path, old, text);
  if (error) return DataLoss("cannot write {}: {}", path.string(), error.message());
  return absl::OkStatus();
}

}  // namespace deopt::cli
