// How a simulator's processes start and end, and what the machine can do to them.
#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <future>
#include <string>

#include "tests/client/simulator/simulator_fixture.h"

namespace deopt {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using testing::HasSubstr;

// A named pipe that a program's processes hold open, so that its end proves them all dead.
class Witness {
 public:
  explicit Witness(const fs::path& path) {
    mkfifo(path.c_str(), S_IRWXU);
    pipe_ = open(path.c_str(), O_RDONLY | O_NONBLOCK);
  }
  ~Witness() { close(pipe_); }

  bool SeesStart() const { return Next() == 1; }
  bool SeesEnd() const { return Next() == 0; }

 private:
  ssize_t Next() const {
    pollfd event{.fd = pipe_, .events = POLLIN};
    char byte = 0;
    return poll(&event, 1, 20'000) == 1 ? read(pipe_, &byte, 1) : -1;
  }

  int pipe_;
};

class SimulatorProcesses : public SimulatorTest {
 protected:
  void ShellWithChild(const std::string& rest) {
    Shell(R"(exec 3>"$0/witness"; sleep 60 & echo >&3; )" + rest);
  }
  // Also starts an orphan in a session of its own, and waits until it is there.
  void ShellWithDaemon(const std::string& rest) {
    ShellWithChild(
        "mkfifo up; (setsid sh -c 'trap \"\" TERM; echo >up; sleep 60' &); read _ <up; " + rest);
  }
};

TEST_F(SimulatorProcesses, ReadingALargeOutputFileCanBeStopped) {
  const Witness witness(home.path() / "witness");
  options.output = "out";
  // The child lives until the program's exit has been seen.
  ShellWithChild(R"(truncate -s 1000M out; printf '\n\000\061\000' >>out)");
  std::stop_source stop;
  auto result = std::async(std::launch::async,
                           [&] { return Must(Create()).Evaluate(candidate, stop.get_token()); });
  EXPECT_TRUE(witness.SeesStart() && witness.SeesEnd());
  stop.request_stop();
  EXPECT_FALSE(result.get().has_value());
}

TEST_F(SimulatorProcesses, TheMachinesTroubleIsNoResult) {
  Shell("echo 1");
  const Simulator simulator = Must(Create());
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const int first_free = dup(STDERR_FILENO);
  close(first_free);
  // Enough to check for faults under a sanitizer, too few for a run.
  const rlimit low{static_cast<rlim_t>(first_free) + 3, limit.rlim_max};
  setrlimit(RLIMIT_NOFILE, &low);
  EXPECT_THROW(simulator.Evaluate(candidate), WorkerTrouble);
  setrlimit(RLIMIT_NOFILE, &limit);

  const auto handler = std::signal(SIGCHLD, SIG_IGN);
  EXPECT_THROW(simulator.Evaluate(candidate), WorkerTrouble);
  std::signal(SIGCHLD, handler);
  EXPECT_EQ(simulator.Evaluate(candidate).value().value(), 1);

  Shell("echo 1 | LC_ALL=C cat >/dev/full");
  EXPECT_THROW(Evaluate(), WorkerTrouble);
}

TEST_F(SimulatorProcesses, ATimeoutLetsTrapsRunAndThenKillsEveryDescendant) {
  const Witness witness(home.path() / "witness");
  ShellWithDaemon(R"(env -i setsid sh -c 'trap "" TERM; sleep 60' &
      trap 'seq 50000; echo >"$0/tidied"; echo 1; exit 0' TERM; wait)");
  options.timeout = 1s;
  EXPECT_THAT(Evaluate().error(), HasSubstr("timed out after 1s"));
  EXPECT_TRUE(fs::exists(home.path() / "tidied"));
  EXPECT_TRUE(witness.SeesStart() && witness.SeesEnd());
}

TEST_F(SimulatorProcesses, AnOrphanInAnotherSessionEndsWithTheProgram) {
  for (const std::string status : {"0", "1"}) {
    const Witness witness(home.path() / "witness");
    ShellWithDaemon("echo 1; exit " + status);
    EXPECT_EQ(Evaluate().has_value(), status == "0");
    EXPECT_TRUE(witness.SeesStart() && witness.SeesEnd());
  }
}

TEST_F(SimulatorProcesses, AChildLeftInTheBackgroundNeitherDelaysNorSurvives) {
  const Witness witness(home.path() / "witness");
  ShellWithChild("echo 1");
  options.timeout = 20s;
  EXPECT_EQ(Value(), 1);
  EXPECT_TRUE(witness.SeesStart() && witness.SeesEnd());
}

TEST_F(SimulatorProcesses, ATimeoutKillsTheWholeGroup) {
  const Witness witness(home.path() / "witness");
  ShellWithChild("trap '' TERM; wait");
  options.timeout = 1s;
  EXPECT_THAT(Evaluate().error(), HasSubstr("timed out after 1s"));
  EXPECT_TRUE(witness.SeesStart() && witness.SeesEnd());
}

TEST_F(SimulatorProcesses, AStoppedRunHasNoResultAndNoSurvivors) {
  const Witness witness(home.path() / "witness");
  ShellWithChild("wait");
  std::stop_source stop;
  auto result = std::async(std::launch::async,
                           [&] { return Must(Create()).Evaluate(candidate, stop.get_token()); });
  EXPECT_TRUE(witness.SeesStart());
  stop.request_stop();
  EXPECT_TRUE(witness.SeesEnd());
  EXPECT_FALSE(result.get().has_value());
}

TEST_F(SimulatorProcesses, NoChildOutlivesAKilledWorker) {
  const Witness witness(home.path() / "witness");
  ShellWithDaemon("echo >&3; wait");
  options.keep_failed = "runs";  // A killed worker cannot delete its directory.
  const Simulator simulator = Must(Create());
  const pid_t worker = fork();
  ASSERT_GE(worker, 0);
  if (worker == 0) _exit(simulator.Evaluate(candidate) ? 0 : 1);
  EXPECT_TRUE(witness.SeesStart() && witness.SeesStart());
  kill(worker, SIGKILL);
  waitpid(worker, nullptr, 0);
  EXPECT_TRUE(witness.SeesEnd());
}

TEST_F(SimulatorProcesses, AProgramThatLeavesTheGroupIsStillKilled) {
  const Witness witness(home.path() / "witness");
  ShellWithChild("wait");
  options.command.insert(options.command.begin(), {"timeout", "60"});
  options.timeout = 1s;
  EXPECT_THAT(Evaluate().error(), HasSubstr("timed out"));
  EXPECT_TRUE(witness.SeesStart() && witness.SeesEnd());
}

TEST_F(SimulatorProcesses, EndlessOutputStillTimesOut) {
  Shell("yes >&2 & yes");
  options.timeout = 200ms;
  const std::string error = Evaluate().error();
  EXPECT_THAT(error, HasSubstr("timed out"));
  EXPECT_LT(error.size(), 2000);
}

TEST_F(SimulatorProcesses, TheProgramInheritsNoSignalHandlingAndNoDescriptors) {
  sigset_t blocked;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGINT);
  pthread_sigmask(SIG_BLOCK, &blocked, nullptr);
  const auto handler = std::signal(SIGPIPE, SIG_IGN);
  const int stray = fcntl(STDERR_FILENO, F_DUPFD, 50);

  // The last seven digits of a mask are signals 1 to 28.
  options.command = {"grep", "-cE", "^Sig(Blk|Ign):.*0{7}$", "/proc/self/status"};
  EXPECT_EQ(Value(), 2);
  Shell("ls /proc/self/fd | wc -l");
  EXPECT_EQ(Value(), 4);  // The fourth is the directory that ls reads.

  close(stray);
  std::signal(SIGPIPE, handler);
  pthread_sigmask(SIG_UNBLOCK, &blocked, nullptr);
}

}  // namespace
}  // namespace deopt
