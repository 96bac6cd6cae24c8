#include "geo/imagery/catalogue.hpp"

#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/net/http.hpp"
#include "geo/gdal/remote_settings.hpp"
#include "geo/imagery/stac_item.hpp"

namespace potters {
namespace {

constexpr int kFirstPageSize = 50;
constexpr int kMostItems = 50'000;

struct PageRequest {
  std::string url;
  Json body;  ///< Null for GET.
  Json headers = Json::object();

  [[nodiscard]] std::string body_text() const {
    return body.is_null() ? "" : body.dump(-1, ' ', false, Json::error_handler_t::replace);
  }

  [[nodiscard]] HttpReply send(double timeout) const {
    HttpRequest request{
        .url = url, .body = body_text(), .timeout = timeout, .settings = remote_settings("/vsicurl/" + url)};
    for (const auto& [name, values] : headers.items()) {
      for (const Json& value : values) {
        const std::string line = name + ": " + (value.is_string() ? value.get<std::string>() : value.dump());
        if (line.find_first_of("\r\n") == std::string::npos) request.headers.push_back(line);
      }
    }
    return http_fetch(request);
  }
};

/// Large pages make a catalogue fail. But one that numbers its pages would skip or repeat items if their size
/// changed on the way, so smaller ones start again from the `first`. Returns nothing if they are to.
std::optional<Json> fetch_page(const PageRequest& request, PageRequest& first, const CatalogueQuery& query,
                               Backoff& backoff, Log& log) {
  const bool is_first = request.url == first.url && request.body == first.body && request.headers == first.headers;
  for (int failures = 0;;) {
    const HttpReply reply = request.send(query.timeout);
    if (reply.status == 200) return parse_json(reply.body, request.url);
    if (!reply.may_pass())
      throw bad_input("{}: refused the search with {}: {:.300}", request.url, reply.problem, reply.body);
    if (!backoff.wait(reply.retry_after))
      throw failure("{}: gave up after {} attempts: {}", request.url, backoff.retries() + 1, reply.problem);
    log.note(fmt::format("{}: {}; trying again", request.url, reply.problem));
    const unsigned size = first.body["limit"];
    if (reply.status >= 500 && size > 1 && (is_first || ++failures > 1)) {
      first.body["limit"] = size / 2;
      return std::nullopt;
    }
  }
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

std::optional<PageRequest> next_request(const Json& page, const PageRequest& request) {
  const Json* link = find_link(page, "next");
  if (link == nullptr || page.at("features").empty()) return std::nullopt;
  PageRequest next{absolute_link(link->at("href"), request.url), {}};
  if (link->value("merge", false)) next.headers = request.headers;
  next.headers.update(link->value("headers", Json::object()));
  if (link->value("method", "GET") != "POST") return next;
  next.body = link->value("merge", false) && request.body.is_object() ? request.body : Json::object();
  next.body.update(link->value("body", Json::object()));
  return next;
}

/// A server's item may name only files on servers, never on this machine.
Json with_absolute_links(Json item, const std::string& page_url) {
  const Json* self = find_link(item, "self");
  const std::string base = self != nullptr && is_url(self->at("href").get<std::string>())
                               ? self->at("href").get<std::string>()
                               : page_url;
  for (Json& asset : item.at("assets")) {
    const std::string href = absolute_link(asset.at("href"), base);
    if (!is_url(href) && !href.starts_with("s3://"))
      throw bad_input("{}: lists the asset {:.200}, which is on no server", page_url, href);
    asset["href"] = href;
  }
  return item;
}

}  // namespace

void search_catalogue(const CatalogueQuery& query, const Box& box, const DateRange& dates, Json& items, Log& log) {
  std::string url = query.url.substr(0, query.url.find_last_not_of('/') + 1);
  if (!url.ends_with("/search")) url += "/search";
  PageRequest first{url,
                    {{"collections", {query.collection}},
                     {"bbox", {box.west, box.south, box.east, box.north}},
                     {"datetime", fmt::format("{}T00:00:00Z/{}T23:59:59Z", dates.first, dates.last)},
                     {"limit", unsigned{kFirstPageSize}}}};
  if (query.max_cloud < 100) first.body["query"] = {{"eo:cloud_cover", {{"lte", query.max_cloud}}}};

  const auto overlaps = [&](const char* start, const char* end) {
    return dates.first <= end && dates.last >= start;
  };
  if (query.collection == "sentinel-2-c1-l2a" &&
      (overlaps("2016-01-01", "2019-12-31") || overlaps("2022-01-01", "2022-12-31"))) {
    log.warn(
        "sentinel-2-c1-l2a has had holes in 2016 to 2019 and in 2022; if the scenes are few, try --collection "
        "sentinel-2-l2a");
  }

  int cloudy = 0;
  std::set<std::string> kept;
  for (const Json& item : items) kept.insert(item.at("id"));
  std::set<std::string> seen;
  Backoff backoff(query.retries);
  for (std::optional<PageRequest> request = first; request;) {
    const std::optional<Json> reply = fetch_page(*request, first, query, backoff, log);
    if (!reply) {
      request = first;
      seen.clear();
      cloudy = 0;
      continue;
    }
    backoff = Backoff(query.retries);
    const Json& page = *reply;
    try {
      if (!page.at("features").is_array()) throw bad_input("{}: its reply has no list of features", request->url);
      const std::size_t seen_before = seen.size();
      for (const Json& item : page["features"]) {
        // A catalogue without the query extension ignores the limit on cloud.
        const Scene scene = scene_from_item(item, {}, request->url);
        seen.insert(scene.name);
        cloudy += scene.cloud_percent.value_or(0) > query.max_cloud ? 1 : 0;
        if (scene.cloud_percent.value_or(0) <= query.max_cloud && kept.insert(scene.name).second)
          items.push_back(with_absolute_links(item, request->url));
      }
      if (count(seen) > kMostItems)
        throw bad_input("{}: finds more than {} items; search a smaller area or fewer dates", url, kMostItems);
      const std::string page_url = request->url;
      request = next_request(page, *request);
      if (request && seen.size() == seen_before) throw bad_input("{}: its pages go round in a circle", page_url);
    } catch (const Json::exception& error) {
      throw bad_input("{}: its reply is not a page of STAC items: {:.200}", request->url, error.what());
    }
  }
  if (cloudy > 0) log.note(fmt::format("skipped {} items over --max-cloud {}", cloudy, query.max_cloud));
}

}  // namespace potters
