#include <fstream>
#include <iterator>

#include "server/store/backup.h"
#include "server/store/directory_lock.h"
#include "server/store/schema.h"
#include "tests/server/harness.h"

namespace deopt {
namespace {

std::string Contents(const std::filesystem::path& file) {
  std::ifstream stream(file, std::ios::binary);
  return {std::istreambuf_iterator<char>(stream), {}};
}

TEST_F(Sessions, DataOfANewerReleaseOrAnotherProgramIsRefusedUntouched) {
  Create(Reals(1) + "budget: 5");
  service.reset();
  for (const auto& [change, reason] :
       {std::pair(fmt::format("PRAGMA user_version = {}", SchemaVersion() + 1), "newer release"),
        {"PRAGMA application_id = 1", "not a deopt database"}}) {
    ASSERT_THAT(Must(Database::Open(database, Database::Mode::kReadWrite)).Script(change), IsOk());
    const std::string before = Contents(database);
    EXPECT_THAT(Store::Open(database), IsError(absl::StatusCode::kFailedPrecondition, reason));
    EXPECT_EQ(Contents(database), before);
  }
  std::ofstream(directory / "text") << std::string(200, 'x');
  EXPECT_THAT(Store::Open(directory / "text"),
              IsError(absl::StatusCode::kDataLoss, "not a database"));
}

TEST_F(Sessions, ADamagedSessionStaysReadableAndHarmsNoOther) {
  Create(Reals(2) + "budget: 9");
  FakeWorker(*service, "").Work(3);
  Create(Reals(2) + "budget: 9", "sound");
  service.reset();
  ASSERT_THAT(Must(Database::Open(database, Database::Mode::kReadWrite))
                  .Script("UPDATE candidates SET x = x'00' WHERE id = 2"),
              IsOk());
  Restart();
  EXPECT_EQ(History().size(), 3U);
  EXPECT_THAT(service->Ask(About<v1::AskRequest>()),
              IsError(absl::StatusCode::kDataLoss, "candidate 2"));
  EXPECT_THAT(service->Ask(About<v1::AskRequest>("", "sound")), IsOk());
}

TEST_F(Sessions, ABackupSaysWhyItCannotReadItsSource) {
  // A missing permission would not stop root.
  std::filesystem::create_symlink("loop", directory / "loop");
  EXPECT_THAT(BackUp(directory / "loop", directory / "copy"),
              IsError(absl::StatusCode::kFailedPrecondition, "loop: Too many levels"));
  std::ofstream(DatabaseIn(directory)) << std::string(200, 'x');
  EXPECT_THAT(BackUp(directory, directory / "copy"),
              IsError(absl::StatusCode::kDataLoss, "cannot back up " + directory.string()));
  EXPECT_FALSE(std::filesystem::exists(directory / "copy"));
}

TEST_F(Sessions, ADirectoryHasOneServerAtATime) {
  std::unique_ptr<DirectoryLock> lock = Must(DirectoryLock::Acquire(directory / "data"));
  lock->Advise("call me");
  for (int attempt = 0; attempt < 2; ++attempt) {
    EXPECT_THAT(
        DirectoryLock::Acquire(directory / "data"),
        IsError(absl::StatusCode::kAlreadyExists, "in use by another deopt process; call me"));
  }
  lock.reset();
  EXPECT_THAT(DirectoryLock::Acquire(directory / "data"), IsOk());
}

}  // namespace
}  // namespace deopt
