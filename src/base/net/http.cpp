#include "base/net/http.hpp"

#include <curl/curl.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <mutex>
#include <thread>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/files/text_file.hpp"
#include "potters/version.hpp"

namespace potters {
namespace {

struct Download {
  std::string body;
  std::size_t most_bytes = 0;
};

/// Taking less than is offered ends the transfer.
std::size_t keep_bytes(char* bytes, std::size_t /*one*/, std::size_t size, void* target) {
  auto& download = *static_cast<Download*>(target);
  if (download.body.size() + size > download.most_bytes) return 0;
  download.body.append(bytes, size);
  return size;
}

/// GDAL_HTTP_HEADERS has a header a line, or else commas between them, and quotes around one that holds a comma.
std::vector<std::string> listed_headers(const std::string& list) {
  std::vector<std::string> headers;
  for (const TableRow& row :
       parse_table(list, list.find('\n') == std::string::npos ? ',' : '\n', "GDAL_HTTP_HEADERS"))
    headers.insert(headers.end(), row.cells.begin(), row.cells.end());
  return headers;
}

void follow_settings(CURL* curl, const HttpRequest& request, std::vector<std::string>& headers) {
  const HttpSettings& setting = request.settings;
  for (const auto& [name, option] : {std::pair("GDAL_HTTP_PROXY", CURLOPT_PROXY),
                                     {"GDAL_HTTP_PROXYUSERPWD", CURLOPT_PROXYUSERPWD},
                                     {"GDAL_HTTP_USERPWD", CURLOPT_USERPWD},
                                     {"GDAL_HTTP_COOKIE", CURLOPT_COOKIE},
                                     {"GDAL_HTTP_COOKIEFILE", CURLOPT_COOKIEFILE},
                                     {"GDAL_HTTP_NETRC_FILE", CURLOPT_NETRC_FILE},
                                     {"GDAL_HTTP_SSLCERT", CURLOPT_SSLCERT},
                                     {"GDAL_HTTP_SSLKEY", CURLOPT_SSLKEY},
                                     {"GDAL_HTTP_KEYPASSWD", CURLOPT_KEYPASSWD},
                                     {"SSL_CERT_FILE", CURLOPT_CAINFO},
                                     {"CURL_CA_BUNDLE", CURLOPT_CAINFO}}) {
    if (const auto value = setting(name)) curl_easy_setopt(curl, option, value->c_str());
  }
  if (const auto proxy = setting("GDAL_HTTPS_PROXY"); proxy && request.url.starts_with("https"))
    curl_easy_setopt(curl, CURLOPT_PROXY, proxy->c_str());
  curl_easy_setopt(curl, CURLOPT_NETRC, static_cast<long>(CURL_NETRC_OPTIONAL));
  if (const auto token = setting("GDAL_HTTP_BEARER")) headers.push_back("Authorization: Bearer " + *token);
  if (const auto list = setting("GDAL_HTTP_HEADERS"))
    std::ranges::copy(listed_headers(*list), std::back_inserter(headers));
  if (const auto file = setting("GDAL_HTTP_HEADER_FILE"))
    std::ranges::copy(split(read_text_file(*file).text, '\n'), std::back_inserter(headers));
}

}  // namespace

HttpReply http_fetch(const HttpRequest& request) {
  if (!is_url(request.url)) throw bad_input("{:.200}: is not an http or https address", request.url);
  static std::once_flag once;
  std::call_once(once, [] { curl_global_init(CURL_GLOBAL_DEFAULT); });
  const std::unique_ptr<CURL, void (*)(CURL*)> handle(curl_easy_init(), curl_easy_cleanup);
  CURL* curl = handle.get();
  if (curl == nullptr) throw std::bad_alloc();

  std::vector<std::string> headers = request.headers;
  if (request.settings) follow_settings(curl, request, headers);
  if (!request.body.empty()) {
    headers.emplace_back("Content-Type: application/json");
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request.body.c_str());
  }
  std::unique_ptr<curl_slist, void (*)(curl_slist*)> list(nullptr, curl_slist_free_all);
  for (const std::string& header : headers) list.reset(curl_slist_append(list.release(), header.c_str()));
  Download download{.most_bytes = request.status_only ? 0 : kMostReplyBytes};
  curl_easy_setopt(curl, CURLOPT_URL, request.url.c_str());
  curl_easy_setopt(curl, CURLOPT_HTTPHEADER, list.get());
  curl_easy_setopt(curl, CURLOPT_USERAGENT, fmt::format("potters/{}", kVersion).c_str());
  curl_easy_setopt(curl, request.status_only ? CURLOPT_RANGE : CURLOPT_ACCEPT_ENCODING,
                   request.status_only ? "0-0" : "");
  curl_easy_setopt(curl, CURLOPT_FOLLOWLOCATION, 1L);
  curl_easy_setopt(curl, CURLOPT_MAXREDIRS, 10L);
#if CURL_AT_LEAST_VERSION(7, 85, 0)
  curl_easy_setopt(curl, CURLOPT_REDIR_PROTOCOLS_STR, "http,https");
#else
  curl_easy_setopt(curl, CURLOPT_REDIR_PROTOCOLS, static_cast<long>(CURLPROTO_HTTP | CURLPROTO_HTTPS));
#endif
  curl_easy_setopt(curl, CURLOPT_POSTREDIR, static_cast<long>(CURL_REDIR_POST_301 | CURL_REDIR_POST_302));
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, std::lround(1000 * request.timeout));
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, keep_bytes);
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &download);

  const CURLcode result = curl_easy_perform(curl);
  if (result == CURLE_WRITE_ERROR && !request.status_only)
    throw bad_input("{:.200}: its reply is larger than the limit of {}", request.url,
                    format_bytes(kMostReplyBytes));
  if (result != CURLE_OK && result != CURLE_WRITE_ERROR) return {.problem = curl_easy_strerror(result)};
  long status = 0;
  curl_off_t pause = 0;
  curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
  curl_easy_getinfo(curl, CURLINFO_RETRY_AFTER, &pause);
  return {static_cast<int>(status), std::move(download.body), fmt::format("HTTP status {}", status),
          static_cast<double>(pause)};
}

bool Backoff::wait(double at_least) {
  if (retries_ >= most_retries_) return false;
  std::this_thread::sleep_for(std::chrono::duration<double>(
      std::max(std::min(std::ldexp(0.25, retries_++), longest_pause_), std::min(at_least, 300.0))));
  return true;
}

}  // namespace potters
