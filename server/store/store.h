// Keeps sessions in SQLite.
#pragma once

#include <atomic>
#include <condition_variable>
#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include <absl/status/statusor.h>

#include "server/store/tables.h"

namespace deopt {

// The database of a data directory.
inline std::filesystem::path DatabaseIn(const std::filesystem::path& directory) {
  return std::filesystem::absolute(directory / "deopt.db");
}

// A change that has been reported as written survives a crash and a power cut.
// One thread writes: whatever arrives during a commit shares the next, so many
// results cost one sync. Reads see committed changes only. Thread-safe.
class Store {
 public:
  // Runs on the store's thread, in the order of the writes. It must not wait for one.
  using Callback = std::function<void(const absl::Status&)>;

  // Learns on the store's thread how each commit went and how long it took.
  using CommitObserver = std::function<void(const absl::Status&, Duration)>;

  // The changes of one session, for as long as it is in memory. Each builds on
  // the one before, so once one fails all later ones fail too.
  struct Journal {
    const SessionKey key;
    absl::Status failure;  // Only the store's thread touches it.
  };

  // An empty path keeps everything in memory. A file from a newer release is
  // refused and left as it is.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::filesystem::path& file,
                                                     CommitObserver observer = nullptr);

  // Finishes the writes that are waiting.
  ~Store();

  SessionKey NewKey() { return ++greatest_key_; }

  void Write(std::shared_ptr<Journal> journal, Change change, Callback done);

  // Runs `action` like a callback, after those of all earlier writes.
  void Then(std::function<void()> action);

  // Returns once the callbacks of all earlier writes have.
  void Flush();

  // Writes that are waiting for the next commit.
  size_t queue_depth() const;

  // Returns `read(tables)`, which must not call the store.
  template <std::invocable<Tables&> Function>
  auto Read(const Function& read) {
    const std::scoped_lock lock(reader_->mutex);
    Tables tables(reader_->database);
    return read(tables);
  }

 private:
  struct Connection {
    explicit Connection(Database opened) : database(std::move(opened)) {}

    std::mutex mutex;
    Database database;
  };

  struct Pending {
    std::shared_ptr<Journal> journal;  // Null if there is nothing to write.
    Change change;
    Callback done;
  };

  Store(std::shared_ptr<Connection> writer, std::shared_ptr<Connection> reader, SessionKey greatest,
        CommitObserver observer);

  void WriteUntilStopped();
  absl::Status Commit(const std::vector<Pending>& batch);

  // The same connection if the store is in memory. The writer must close last,
  // since only it can fold the log into the file.
  std::shared_ptr<Connection> writer_;
  std::shared_ptr<Connection> reader_;
  std::atomic<SessionKey> greatest_key_;
  const CommitObserver observer_;

  mutable std::mutex mutex_;
  std::condition_variable work_added_;
  std::vector<Pending> pending_;
  bool stopping_ = false;

  std::jthread thread_;
};

}  // namespace deopt
