// Knows which sessions are in memory, and brings the others there.
#pragma once

#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "server/sessions/session.h"

namespace deopt {

// A session is in memory at most once, and a final one only while it is in use.
// Work on one id, however slow, does not hold up another. Thread-safe.
class Registry {
 public:
  explicit Registry(const Environment& environment) : environment_(environment) {}

  // Succeeds too if the session exists with this spec.
  absl::Status Create(const std::string& id, const v1::SessionSpec& spec);

  // Null unless the session is in memory and sound.
  std::shared_ptr<Session> Find(const std::string& id);

  // Loads the session if need be, even past the memory limit: a result is never
  // refused for want of room.
  absl::StatusOr<std::shared_ptr<Session>> Load(const std::string& id);

  // Like Load(), but a final session, which may be about to run again, needs room.
  absl::StatusOr<std::shared_ptr<Session>> LoadToContinue(const std::string& id);

  absl::Status Delete(const std::string& id);

  // Loads every running or paused session. One that fails is logged and stays readable.
  absl::Status LoadUnfinished();

  // Ticks the sessions, lets go of final ones, and loads again those that a failing
  // disk interrupted.
  void Tick();

  // Stores and retires every session. Later calls are UNAVAILABLE.
  void Shutdown();

  size_t size() const;

  // The latest of each session in memory.
  std::vector<std::shared_ptr<const Snapshot>> Snapshots() const;

 private:
  class IdLock;

  absl::StatusOr<std::shared_ptr<Session>> Load(const std::string& id, bool needs_room);
  absl::Status Insert(const std::string& id, std::shared_ptr<Session> session);
  std::vector<std::shared_ptr<Session>> Sweep();
  void Reload(const std::string& id);

  const Environment environment_;

  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Session>> sessions_;
  std::map<std::string, Time> interrupted_;  // With the time to try again.
  std::set<std::string> locked_ids_;
  std::condition_variable id_unlocked_;
  bool shut_down_ = false;
};

}  // namespace deopt
