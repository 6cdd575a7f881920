// Where a session posts its state for readers.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include <absl/status/statusor.h>

#include "server/sessions/clock.h"
#include "server/store/records.h"

namespace deopt {

// Holds the latest snapshot only, so a reader that falls behind costs nothing,
// and reading never waits for the session's work. Thread-safe.
class Bulletin {
 public:
  class Subscriber {
   public:
    virtual ~Subscriber() = default;

    // There is something new to read. Must not block.
    virtual void Wake() = 0;
  };

  Bulletin(const Clock& clock, v1::SessionSpec spec, std::shared_ptr<const Snapshot> first)
      : clock_(clock), spec_(std::move(spec)), latest_(std::move(first)) {}

  // Without its history.
  const v1::SessionSpec& spec() const { return spec_; }

  // The latest snapshot, or why there will be no more.
  absl::StatusOr<std::shared_ptr<const Snapshot>> Read() const {
    const std::scoped_lock lock(mutex_);
    return latest_;
  }

  // With its workers and the time elapsed by now, but without its spec.
  v1::Session StatusOf(const Snapshot& snapshot) const {
    v1::Session session = snapshot.status;
    if (snapshot.workers != nullptr) {
      session.mutable_workers()->Add(snapshot.workers->begin(), snapshot.workers->end());
    }
    if (snapshot.running_at) {
      google::protobuf::Duration& elapsed = *session.mutable_progress()->mutable_elapsed();
      elapsed = ToProto(FromProto(elapsed) + (clock_.Now() - *snapshot.running_at));
    }
    return session;
  }

  // The latest snapshot with its spec.
  absl::StatusOr<v1::Session> Describe() const {
    const auto snapshot = Read();
    if (!snapshot.ok()) return snapshot.status();
    v1::Session session = StatusOf(**snapshot);
    *session.mutable_spec() = spec_;
    return session;
  }

  // Subscribers hear of a new state, or of an error, at once. Mere progress waits
  // for Announce(). After an error nothing changes any more.
  void Post(absl::StatusOr<std::shared_ptr<const Snapshot>> news) {
    std::unique_lock lock(mutex_);
    if (!latest_.ok()) return;
    const bool urgent = !news.ok() || (*news)->status.state() != (*latest_)->status.state();
    latest_ = std::move(news);
    unannounced_ = true;
    lock.unlock();
    if (urgent) Announce();
  }

  // Wakes the subscribers if anything has been posted since they were last woken.
  void Announce() {
    std::unique_lock lock(mutex_);
    if (!std::exchange(unannounced_, false)) return;
    const auto subscribers = subscribers_;
    lock.unlock();
    for (const auto& [key, weak] : subscribers) {
      if (const std::shared_ptr<Subscriber> subscriber = weak.lock()) subscriber->Wake();
    }
  }

  void Subscribe(const std::shared_ptr<Subscriber>& subscriber) {
    const std::scoped_lock lock(mutex_);
    subscribers_[subscriber.get()] = subscriber;
  }

  void Unsubscribe(const Subscriber* subscriber) {
    const std::scoped_lock lock(mutex_);
    subscribers_.erase(subscriber);
  }

 private:
  const Clock& clock_;
  const v1::SessionSpec spec_;

  mutable std::mutex mutex_;
  absl::StatusOr<std::shared_ptr<const Snapshot>> latest_;
  bool unannounced_ = false;
  std::map<const Subscriber*, std::weak_ptr<Subscriber>> subscribers_;
};

}  // namespace deopt
