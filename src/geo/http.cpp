#include "geo/http.hpp"

#include <cpl_http.h>
#include <cpl_string.h>

#include <algorithm>
#include <cmath>
#include <thread>

#include "core/error.hpp"
#include "core/text.hpp"
#include "geo/gdal_support.hpp"

namespace potters {

HttpReply http_fetch(const HttpRequest& request) {
  if (!is_url(request.url)) throw bad_input("{:.200}: is not an http or https address", request.url);
  gdal::start();
  std::vector<std::string> options{fmt::format("TIMEOUT={}", std::ceil(request.timeout)), "MAX_RETRY=0",
                                   fmt::format("MAX_FILE_SIZE={}", kMostReplyBytes)};
  if (!request.body.empty())
    options.insert(options.end(), {"POSTFIELDS=" + request.body, "HEADERS=Content-Type: application/json"});
  const std::unique_ptr<CPLHTTPResult, gdal::Releaser<CPLHTTPDestroyResult>> result(
      CPLHTTPFetch(request.url.c_str(), gdal::word_list(options).data()));
  HttpReply reply{.problem = gdal::take_failure()};
  if (!result) return reply;

  if (result->pabyData != nullptr)
    reply.body.assign(reinterpret_cast<const char*>(result->pabyData), result->nDataLen);
  reply.retry_after =
      parse_number(gdal::text_or_empty(CSLFetchNameValue(result->papszHeaders, "Retry-After"))).value_or(0);
  if (result->nStatus != 0) return reply;
  // GDAL gives the status only as the end of a message, and only for a failure.
  const std::string message = gdal::text_or_empty(result->pszErrBuf);
  reply.status =
      message.empty() ? 200 : static_cast<int>(parse_integer(message.substr(message.rfind(' ') + 1)).value_or(0));
  if (reply.status != 0) reply.problem = fmt::format("HTTP status {}", reply.status);
  return reply;
}

bool says_missing(std::string_view message) {
  return std::ranges::any_of(std::array{"code: 404", "code: 403", "code: 410", "No such file or directory"},
                             [&](const char* words) { return message.find(words) != std::string_view::npos; });
}

bool Backoff::wait(double at_least) {
  if (retries_ >= most_retries_) return false;
  std::this_thread::sleep_for(
      std::chrono::duration<double>(std::min(std::max(std::ldexp(0.25, retries_++), at_least), 60.0)));
  return true;
}

}  // namespace potters
