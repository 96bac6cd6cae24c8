#include "geo/imagery/page_request.hpp"

#include <fmt/ranges.h>

#include <map>

#include "base/core/text.hpp"
#include "geo/gdal/remote_settings.hpp"

namespace potters {
namespace {

std::string compact_text(const Json& value) {
  return value.is_string() ? value.get<std::string>() : value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string escaped_for_query(const std::string& text) {
  std::string escaped;
  for (const unsigned char c : text)
    escaped +=
        std::isalnum(c) != 0 || std::string_view("-._,:/").find(static_cast<char>(c)) != std::string_view::npos
            ? std::string(1, static_cast<char>(c))
            : fmt::format("%{:02X}", c);
  return escaped;
}

/// Its parameters, be they in the body or in the address, as text.
std::map<std::string, std::string> parameters_of(const PageRequest& request) {
  std::map<std::string, std::string> all;
  const std::size_t query = request.url.find('?');
  for (const std::string& pair : split(query == std::string::npos ? "" : request.url.substr(query + 1), '&'))
    all[pair.substr(0, pair.find('='))] = pair.substr(pair.find('=') + 1);
  for (const auto& [key, value] : request.body.items()) all[key] = compact_text(value);
  return all;
}

}  // namespace

HttpReply PageRequest::send(double timeout) const {
  HttpRequest request{.url = url,
                      .body = body.is_null() ? "" : compact_text(body),
                      .timeout = timeout,
                      .settings = remote_settings("/vsicurl/" + url)};
  for (const auto& [name, values] : headers.items()) {
    for (const Json& value : values) {
      const std::string line = name + ": " + compact_text(value);
      if (line.find_first_of("\r\n") == std::string::npos) request.headers.push_back(line);
    }
  }
  return http_fetch(request);
}

PageRequest PageRequest::as_get() const {
  std::vector<std::string> pairs;
  for (const auto& [key, value] : body.items()) {
    std::vector<std::string> parts;
    for (const Json& part : value.is_array() ? value : Json::array({value}))
      parts.push_back(escaped_for_query(compact_text(part)));
    pairs.push_back(fmt::format("{}={}", key, fmt::join(parts, ",")));
  }
  return {fmt::format("{}?{}", url, fmt::join(pairs, "&")), {}};
}

std::optional<int> PageRequest::limit() const {
  const auto items = parse_integer(parameters_of(*this)["limit"]);
  return items && *items > 0 && *items <= 1'000'000 ? std::optional(static_cast<int>(*items)) : std::nullopt;
}

void PageRequest::set_limit(int items) {
  if (body.contains("limit")) body["limit"] = items;
  for (const char* key : {"?limit=", "&limit="}) {
    if (const std::size_t at = url.find(key); at != std::string::npos)
      url.replace(at, url.find('&', at + 1) - at, fmt::format("{}{}", key, items));
  }
}

bool PageRequest::has_cursor() const {
  const std::map<std::string, std::string> all = parameters_of(*this);
  return std::ranges::any_of(all, [](const auto& entry) {
    const auto& [key, value] = entry;
    if (key == "offset" || key == "startindex" || key == "startIndex") return true;
    // A plain number could be a page's.
    return (key == "next" || key == "token" || key == "cursor") && !parse_integer(value);
  });
}

std::optional<PageRequest> PageRequest::next(const Json& page) const {
  const Json* link = find_link(page, "next");
  if (link == nullptr || page.at("features").empty()) return std::nullopt;
  PageRequest onward{absolute_link(link->at("href"), url), {}};
  if (link->value("merge", false)) onward.headers = headers;
  onward.headers.update(link->value("headers", Json::object()));
  if (link->value("method", "GET") != "POST") return onward;
  onward.body = link->value("merge", false) && body.is_object() ? body : Json::object();
  onward.body.update(link->value("body", Json::object()));
  return onward;
}

std::string absolute_link(const std::string& href, const std::string& base) {
  if (href.find("://") != std::string::npos) return href;
  const std::string path = base.substr(0, base.find('?'));
  if (href.starts_with('?')) return path + href;
  if (href.starts_with('/')) return path.substr(0, path.find('/', path.find("://") + 3)) + href;
  return path.substr(0, path.rfind('/') + 1) + href.substr(href.starts_with("./") ? 2 : 0);
}

const Json* find_link(const Json& owner, const char* relation) {
  if (!owner.contains("links")) return nullptr;
  for (const Json& link : owner["links"]) {
    if (link.at("rel") == relation) return &link;
  }
  return nullptr;
}

}  // namespace potters
