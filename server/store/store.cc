#include "server/store/store.h"

#include <algorithm>
#include <future>

#include <spdlog/spdlog.h>

#include "common/status.h"
#include "server/store/schema.h"

namespace deopt {
namespace {

absl::StatusOr<Database> OpenForWriting(const std::filesystem::path& file) {
  if (std::error_code ignored; std::filesystem::exists(file, ignored)) {
    // A connection that can write may change the file just by closing.
    DEOPT_ASSIGN_OR_RETURN(Database probe, Database::Open(file, Database::Mode::kReadOnly));
    DEOPT_RETURN_IF_ERROR(CheckSchema(probe));
  }
  DEOPT_ASSIGN_OR_RETURN(Database database, Database::Open(file.empty() ? ":memory:" : file,
                                                           Database::Mode::kReadWrite));
  DEOPT_RETURN_IF_ERROR(database.Script("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL"));
  DEOPT_RETURN_IF_ERROR(MigrateSchema(database));
  return database;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::filesystem::path& file,
                                                   CommitObserver observer) {
  absl::StatusOr<Database> database = OpenForWriting(file);
  if (!database.ok()) {
    return absl::Status(database.status().code(), fmt::format("cannot open {}: {}", file.string(),
                                                              Message(database.status())));
  }
  const auto writer = std::make_shared<Connection>(*std::move(database));
  std::shared_ptr<Connection> reader = writer;
  if (!file.empty()) {
    DEOPT_ASSIGN_OR_RETURN(Database second, Database::Open(file, Database::Mode::kReadOnly));
    reader = std::make_shared<Connection>(std::move(second));
  }
  DEOPT_ASSIGN_OR_RETURN(const SessionKey greatest, Tables(reader->database).ReadGreatestKey());
  return std::unique_ptr<Store>(new Store(writer, reader, greatest, std::move(observer)));
}

Store::Store(std::shared_ptr<Connection> writer, std::shared_ptr<Connection> reader,
             SessionKey greatest, CommitObserver observer)
    : writer_(std::move(writer)),
      reader_(std::move(reader)),
      greatest_key_(greatest),
      observer_(std::move(observer)),
      thread_([this] { WriteUntilStopped(); }) {}

Store::~Store() {
  const std::scoped_lock lock(mutex_);
  stopping_ = true;
  work_added_.notify_one();
}

void Store::Write(std::shared_ptr<Journal> journal, Change change, Callback done) {
  {
    const std::scoped_lock lock(mutex_);
    pending_.push_back({std::move(journal), std::move(change), std::move(done)});
  }
  work_added_.notify_one();
}

void Store::Then(std::function<void()> action) {
  Write(nullptr, {}, [action = std::move(action)](const absl::Status& /*status*/) { action(); });
}

void Store::Flush() {
  const auto flushed = std::make_shared<std::promise<void>>();
  const std::future<void> future = flushed->get_future();
  Then([flushed] { flushed->set_value(); });
  future.wait();
}

size_t Store::queue_depth() const {
  const std::scoped_lock lock(mutex_);
  return pending_.size();
}

void Store::WriteUntilStopped() {
  absl::Status health;
  while (true) {
    std::vector<Pending> batch;
    {
      std::unique_lock lock(mutex_);
      work_added_.wait(lock, [this] { return stopping_ || !pending_.empty(); });
      if (pending_.empty()) return;
      batch.swap(pending_);
    }
    const absl::Status status = Commit(batch);
    if (!status.ok() && status != health) spdlog::error("{}", Message(status));
    health = status;
    for (const Pending& write : batch) {
      if (write.journal != nullptr) write.journal->failure.Update(status);
      write.done(write.journal != nullptr ? write.journal->failure : status);
    }
  }
}

absl::Status Store::Commit(const std::vector<Pending>& batch) {
  const auto applies = [](const Pending& write) {
    return write.journal != nullptr && write.journal->failure.ok();
  };
  if (std::ranges::none_of(batch, applies)) return absl::OkStatus();

  const std::scoped_lock lock(writer_->mutex);
  Database& database = writer_->database;
  const auto start = std::chrono::steady_clock::now();
  absl::Status status = database.Transaction([&]() -> absl::Status {
    for (const Pending& write : batch) {
      if (!applies(write)) continue;
      DEOPT_RETURN_IF_ERROR(Tables(database).Apply(write.journal->key, write.change));
    }
    return absl::OkStatus();
  });
  if (observer_) observer_(status, std::chrono::steady_clock::now() - start);
  // If the log is what ran out of room, emptying it lets the next commit through.
  if (!status.ok()) database.Execute("PRAGMA wal_checkpoint(PASSIVE)").IgnoreError();
  return status;
}

}  // namespace deopt
