#include "base/net/signed_links.hpp"

#include <map>
#include <mutex>

#include "base/core/error.hpp"
#include "base/files/json_file.hpp"

namespace potters {
namespace {

std::mutex token_mutex;
std::map<std::string, std::string> tokens;  // By container.

/// "ACCOUNT/CONTAINER", from https://ACCOUNT.blob.core.windows.net/CONTAINER/FILE.
std::string container_of(const std::string& link) {
  const std::vector<std::string> parts = split(link.substr(link.find("://") + 3), '/');
  return parts[0].substr(0, parts[0].find('.')) + '/' + (parts.size() > 1 ? parts[1] : "");
}

std::string fetch_token(const std::string& container, const HttpSettings& settings) {
  constexpr int kRetries = 10;
  const std::string service =
      settings("VSICURL_PC_SAS_TOKEN_URL").value_or("https://planetarycomputer.microsoft.com/api/sas/v1/token/");
  for (Backoff backoff(kRetries); true;) {
    const HttpReply reply = http_fetch({.url = service + container, .settings = settings});
    const Json answer = reply.status == 200 ? parse_json(reply.body, service) : Json();
    if (answer.contains("token") && answer["token"].is_string()) return answer["token"];
    if (!reply.may_pass() || !backoff.wait(reply.retry_after))
      throw failure("{}{}: gave no token: {}", service, container, reply.problem);
  }
}

}  // namespace

bool is_on_azure(std::string_view link) { return link.find(".blob.core.windows.net/") != std::string_view::npos; }

std::string signed_link(const std::string& link, const HttpSettings& settings) {
  if (!link.ends_with(kToBeSigned)) return link;
  std::string given = link.substr(0, link.size() - kToBeSigned.size());
  const std::string container = container_of(given);
  const std::lock_guard lock(token_mutex);
  if (!tokens.contains(container)) {
    if (given.find('?') != std::string::npos) return given;  // The user's own token serves until it is refused.
    tokens[container] = fetch_token(container, settings);
  }
  return given.substr(0, given.find('?')) + '?' + tokens[container];
}

void renew_token(const std::string& link, const HttpSettings& settings) {
  const std::lock_guard lock(token_mutex);
  tokens[container_of(link)] = fetch_token(container_of(link), settings);
}

}  // namespace potters
