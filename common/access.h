// Who may reach a server or a dashboard.
#pragma once

#include <string>
#include <string_view>

#include <absl/status/status.h>

namespace deopt {

// Who may call. Certificates and keys are PEM text.
struct AccessOptions {
  // Together they turn TLS on.
  std::string certificate_chain;
  std::string private_key;

  // If set, clients must present a certificate signed by this authority.
  std::string client_authority;

  // If set, every call but the health check must carry `authorization: Bearer <token>`.
  std::string token;

  // Allows listening beyond loopback with neither a token nor client certificates.
  bool insecure = false;
};

// Refuses options that contradict each other, and those that would let anybody in
// from beyond loopback without `insecure`.
absl::Status ValidateAccess(const AccessOptions& access, bool loopback);

// The time these take says nothing about the token, not even its length.
bool IsToken(std::string_view given, std::string_view token);
bool CarriesBearerToken(std::string_view authorization, std::string_view token);

}  // namespace deopt
