#include "server/scheduler/crew.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <thread>

namespace deopt {
namespace {

constexpr std::chrono::microseconds kHelperPatience{200};

}  // namespace

// The counts run on from one loop to the next, so a late helper cannot claim a stale index.
struct Crew::Board {
  // Runs one index, unless all have been claimed.
  bool TakeOne() {
    size_t index = claimed;
    do {
      if (index >= posted) return false;
    } while (!claimed.compare_exchange_weak(index, index + 1));
    (*body)(index - first, Scheduler::ThreadIndex());
    ++finished;
    return true;
  }

  void Help(const Scheduler& scheduler) {
    using Clock = std::chrono::steady_clock;
    Clock::time_point deadline = Clock::now() + kHelperPatience;
    while (scheduler.queue_depth() <= scheduler.idle_threads()) {
      if (TakeOne()) {
        deadline = Clock::now() + kHelperPatience;
      } else if (Clock::now() < deadline) {
        std::this_thread::yield();
      } else {
        break;
      }
    }
    --helpers;
  }

  // These change only while all that was posted has finished.
  const Body* body = nullptr;
  size_t first = 0;

  std::atomic<size_t> posted = 0;
  std::atomic<size_t> claimed = 0;
  std::atomic<size_t> finished = 0;
  std::atomic<size_t> helpers = 0;
};

Crew::Crew(Scheduler& scheduler) : scheduler_(scheduler), board_(std::make_shared<Board>()) {}

bool Crew::available() const { return board_->helpers > 0 || scheduler_.idle_threads() > 0; }

void Crew::ForEach(size_t count, const Body& body) {
  Board& board = *board_;
  board.body = &body;
  board.first = board.posted;
  board.posted += count;
  while (board.helpers + 1 < std::min(count, scheduler_.threads()) &&
         scheduler_.queue_depth() < scheduler_.idle_threads()) {
    ++board.helpers;
    scheduler_.Start([shared = board_, &scheduler = scheduler_] {
      shared->Help(scheduler);
      return false;
    });
  }
  while (board.finished != board.posted) {
    if (!board.TakeOne()) std::this_thread::yield();
  }
}

}  // namespace deopt
