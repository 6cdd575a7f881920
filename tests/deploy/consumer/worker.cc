// Searches as a worker of the server at the given address, and prints the best value.

#include "client/library/worker.h"

#include <iostream>

#include "client/library/client.h"
#include "common/status.h"
#include "valley.h"

namespace {

double Simulate(const google::protobuf::RepeatedField<double>& x) { return Valley({x.data(), 2}); }

absl::StatusOr<deopt::v1::Session> Search(const char* address, const deopt::v1::SessionSpec& spec) {
  const deopt::Client client({.address = address});
  DEOPT_ASSIGN_OR_RETURN(const deopt::v1::Session session, client.CreateSession(spec));

  const deopt::Worker worker(client, {.session_id = session.id(), .threads = 4},
                             [](const deopt::v1::Candidate& candidate, const std::stop_token&) {
                               deopt::v1::Result result;
                               result.set_value(Simulate(candidate.x()));
                               return result;
                             });
  DEOPT_RETURN_IF_ERROR(worker.Run().status());
  return client.GetSession(session.id());
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "Usage: worker ADDRESS\n";
    return 2;
  }
  const auto session = Search(argv[1], ValleySpec());
  if (!session.ok()) {
    std::cerr << session.status() << '\n';
    return 1;
  }
  std::cout << std::hexfloat << session->progress().best().value() << '\n';
}
