// Shows a run's progress on standard error.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "deopt/v1/session.pb.h"

namespace deopt::cli {

// Draws a live bar on a terminal, which it erases when destroyed. Elsewhere it
// writes a line for each tenth of the run, each change of state and each minute.
class ProgressDisplay {
 public:
  // It says nothing of the first `known_failures`.
  explicit ProgressDisplay(int64_t known_failures = 0);
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  ~ProgressDisplay();

  void Update(const v1::Session& session);

  // For work other than one session: the share that is `done`, and a printable `line` about it.
  void Show(double done, const std::string& line);

 private:
  using Clock = std::chrono::steady_clock;

  // Passes on the notice and the first failure, which should not wait for the end.
  void Announce(const v1::Session& session);
  void Erase() const;

  const bool live_;
  const int64_t known_failures_;
  Clock::time_point shown_time_;
  v1::Session::State shown_state_ = v1::Session::STATE_UNSPECIFIED;
  int shown_tenths_ = -1;
  std::string shown_notice_;
  bool shown_failure_ = false;
};

}  // namespace deopt::cli
