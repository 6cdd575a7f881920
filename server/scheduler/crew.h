// Lends the scheduler's idle threads to one job.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "server/scheduler/scheduler.h"

namespace deopt {

// A generation can take less time than waking a thread does, so helpers stay awake between
// loops. They leave when no loop has come for a moment, or another job needs a thread.
// For use within the slices of one job.
class Crew {
 public:
  using Body = std::function<void(size_t index, size_t lane)>;

  explicit Crew(Scheduler& scheduler);

  // Whether a loop would get any help now.
  bool available() const;

  // Calls `body` for each index below `count`, on the calling thread and any helpers. Calls
  // that overlap have different lanes, all below the scheduler's number of threads.
  void ForEach(size_t count, const Body& body);

 private:
  struct Board;

  Scheduler& scheduler_;
  const std::shared_ptr<Board> board_;  // Helpers may outlive the crew.
};

}  // namespace deopt
