// An address to listen on.
#pragma once

#include <netdb.h>

#include <memory>
#include <string>
#include <string_view>

#include <absl/status/statusor.h>

namespace deopt {

class ListenAddress {
 public:
  // Reads and resolves HOST:PORT or unix:PATH. An error names `field`.
  static absl::StatusOr<ListenAddress> Parse(std::string_view field, const std::string& address);

  // UNAVAILABLE if it is taken. gRPC alone would settle for one of a host's addresses,
  // and would replace a socket file that is in use.
  absl::Status CheckFree() const;

  // The address, with `bound_port` in place of a port of 0.
  std::string With(int bound_port) const;

  // An IPv6 address comes without its brackets.
  std::string host() const;
  int port() const { return port_; }
  bool is_unix() const { return resolved_ == nullptr; }

  // Whether only this machine can reach it.
  bool is_loopback() const;

 private:
  std::string prefix_;  // What precedes the port, or all of a unix address.
  int port_ = 0;
  std::shared_ptr<const addrinfo> resolved_;
};

}  // namespace deopt
