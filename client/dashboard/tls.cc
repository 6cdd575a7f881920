#include "client/dashboard/tls.h"

#include <memory>
#include <span>
#include <vector>

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include "common/status.h"

namespace deopt {
namespace {

using Bio = std::unique_ptr<BIO, decltype(&BIO_free)>;
using Certificate = std::unique_ptr<X509, decltype(&X509_free)>;

Bio ReaderOf(const std::string& pem) {
  return {BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())), BIO_free};
}

std::vector<Certificate> ReadCertificates(const std::string& pem) {
  const Bio reader = ReaderOf(pem);
  std::vector<Certificate> certificates;
  while (X509* next = PEM_read_bio_X509(reader.get(), nullptr, nullptr, nullptr)) {
    certificates.emplace_back(next, X509_free);
  }
  ERR_clear_error();  // The end of the text counts as one.
  return certificates;
}

bool UseIdentity(const AccessOptions& access, SSL_CTX& context) {
  const std::vector<Certificate> chain = ReadCertificates(access.certificate_chain);
  if (chain.empty() || SSL_CTX_use_certificate(&context, chain.front().get()) != 1) return false;
  for (const Certificate& link : std::span(chain).subspan(1)) {
    if (SSL_CTX_add1_chain_cert(&context, link.get()) != 1) return false;
  }
  std::string no_password;  // Without one, OpenSSL would ask at the terminal.
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
      PEM_read_bio_PrivateKey(ReaderOf(access.private_key).get(), nullptr, nullptr,
                              no_password.data()),
      EVP_PKEY_free);
  return key != nullptr && SSL_CTX_use_PrivateKey(&context, key.get()) == 1 &&
         SSL_CTX_check_private_key(&context) == 1;
}

bool DemandCertificates(const std::string& authorities, SSL_CTX& context) {
  const std::vector<Certificate> trusted = ReadCertificates(authorities);
  for (const Certificate& authority : trusted) {
    if (X509_STORE_add_cert(SSL_CTX_get_cert_store(&context), authority.get()) != 1 ||
        SSL_CTX_add_client_CA(&context, authority.get()) != 1) {
      return false;
    }
  }
  SSL_CTX_set_verify(&context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  // A browser resumes its TLS sessions, which fails for verified clients unless they have a name.
  const unsigned char name = 1;
  return !trusted.empty() && SSL_CTX_set_session_id_context(&context, &name, 1) == 1;
}

}  // namespace

absl::Status ConfigureTls(const AccessOptions& access, SSL_CTX& context) {
  SSL_CTX_set_min_proto_version(&context, TLS1_2_VERSION);
  if (!UseIdentity(access, context)) {
    return InvalidArgument("the certificate and its private key must be a pair in PEM format");
  }
  if (!access.client_authority.empty() && !DemandCertificates(access.client_authority, context)) {
    return InvalidArgument("the clients' authority must be a certificate in PEM format");
  }
  return absl::OkStatus();
}

}  // namespace deopt
