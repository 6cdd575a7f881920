// Searches as a worker of the server at the given address, and prints the best value.

#include <iostream>

#include "client/library/client.h"
#include "client/library/worker.h"
#include "common/status.h"
#include "valley.h"

namespace {

absl::StatusOr<deopt::v1::Session> Search(const deopt::Client& client) {
  DEOPT_ASSIGN_OR_RETURN(const deopt::v1::Session session, client.CreateSession(ValleySpec()));
  const deopt::Worker worker(client, {.session_id = session.id()},
                             [](const deopt::v1::Candidate& candidate, const std::stop_token&) {
                               deopt::v1::Result result;
                               result.set_value(Valley({candidate.x().data(), 2}));
                               return result;
                             });
  DEOPT_RETURN_IF_ERROR(worker.Run().status());
  return client.GetSession(session.id());
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "Usage: remote ADDRESS\n";
    return 2;
  }
  const auto session = Search(deopt::Client({.address = argv[1]}));
  if (!session.ok()) {
    std::cerr << session.status() << '\n';
    return 1;
  }
  std::cout << std::hexfloat << session->progress().best().value() << '\n';
}
