#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace potters {

/// The value of one of GDAL's settings, such as GDAL_HTTP_PROXY, if it has one.
using HttpSettings = std::function<std::optional<std::string>(const char* name)>;

struct HttpRequest {
  std::string url;
  std::string body;  ///< JSON to POST; empty for GET.
  double timeout = 60;
  bool status_only = false;
  std::vector<std::string> headers;  ///< Each as "Name: value".
  HttpSettings settings;  ///< A site sets its proxy and credentials once, for GDAL, which reads the images.
};

struct HttpReply {
  int status = 0;  ///< 0 if no whole reply came.
  std::string body;
  std::string problem;
  double retry_after = 0;  ///< The seconds that the server asks to wait.

  /// Whether asking again could help.
  [[nodiscard]] bool may_pass() const { return status == 0 || status == 408 || status == 429 || status >= 500; }
};

inline constexpr std::size_t kMostReplyBytes = 64'000'000;

/// One attempt, on http or https alone.
HttpReply http_fetch(const HttpRequest& request);

inline bool is_url(std::string_view text) { return text.starts_with("http://") || text.starts_with("https://"); }
/// Whether GDAL reads this path from a server.
inline bool is_remote(std::string_view path) {
  return path.starts_with("/vsicurl/") || path.starts_with("/vsis3/");
}

/// Pauses that double, between a bounded number of attempts.
class Backoff {
 public:
  explicit Backoff(int most_retries, double longest_pause = 60)
      : most_retries_(most_retries), longest_pause_(longest_pause) {}

  /// Sleeps, for `at_least` seconds if that is within five minutes, and returns true; or returns false if the
  /// retries are spent.
  bool wait(double at_least = 0);
  [[nodiscard]] int retries() const { return retries_; }

 private:
  int most_retries_;
  double longest_pause_;
  int retries_ = 0;
};

}  // namespace potters
