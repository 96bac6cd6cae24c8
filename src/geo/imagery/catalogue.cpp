#include "geo/imagery/catalogue.hpp"

#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "geo/imagery/page_request.hpp"
#include "geo/imagery/stac_item.hpp"

namespace potters {
namespace {

constexpr int kFirstPageSize = 50;
constexpr int kMostItems = 50'000;

/// Fetches the pages of one search through a catalogue's troubles.
///
/// A 429 or a 503 says that it is busy, and other failures mostly pass too, so it waits and asks again. But some
/// catalogues fail on every large page. So a page that keeps failing is halved, and later ones grow back.
class Pager {
 public:
  Pager(PageRequest first, const CatalogueQuery& query, Log& log)
      : first_(std::move(first)), request_(first_), query_(query), log_(log) {}

  /// Nothing if the search must start again, as it must to shrink pages that may be numbered.
  [[nodiscard]] std::optional<Json> fetch() {
    constexpr int kUnreachedRetries = 5;  // A mistyped address should not take minutes to show.
    for (int failures = 0;;) {
      const HttpReply reply = request_.send(query_.timeout);
      has_answered_ |= reply.status != 0;
      if (reply.status == 200) return parse_json(reply.body, request_.url);
      if (request_ == first_ && !first_.body.is_null() &&
          (reply.status == 404 || reply.status == 405 || reply.status == 501)) {
        request_ = first_ = first_.as_get();
        continue;
      }
      if (!reply.may_pass())
        throw bad_input("{}: refused the search with {}: {:.300}", request_.url, reply.problem, reply.body);
      if ((!has_answered_ && backoff_.retries() == kUnreachedRetries) || !backoff_.wait(reply.retry_after))
        throw failure("{}: gave up after {} attempts: {}", request_.url, backoff_.retries() + 1, reply.problem);
      log_.note(fmt::format("{}: {}; trying again", request_.url, reply.problem));
      if (reply.status >= 500 && reply.status != 503 && shrink(++failures)) return std::nullopt;
    }
  }

  /// Goes on from that page. Returns whether there is another.
  bool turn(const Json& page) {
    backoff_ = fresh_backoff();
    std::optional<PageRequest> next = request_.next(page);
    if (!next) return false;
    request_ = std::move(*next);
    const int limit = request_.limit().value_or(kFirstPageSize);
    if (limit < kFirstPageSize && patience_ > 0 && request_.has_cursor() && ++calm_pages_ >= patience_) {
      request_.set_limit(std::min(2 * limit, kFirstPageSize));
      calm_pages_ = 0;
    }
    return true;
  }

  [[nodiscard]] const std::string& url() const { return request_.url; }

 private:
  [[nodiscard]] Backoff fresh_backoff() const { return Backoff(query_.retries, kLongestPause); }

  /// After so many failures in a row. Returns whether it has gone back to the first page.
  bool shrink(int failures) {
    const bool in_place = request_ == first_ || (request_.has_cursor() && request_.limit());
    // Starting again costs every page so far, so it waits for more proof.
    if (failures < (in_place ? 3 : std::max(3, query_.retries / 2))) return false;
    const int limit = (in_place ? request_ : first_).limit().value_or(1);
    if (limit == 1) return false;
    if (request_ == first_ || !in_place) {
      first_.set_limit(limit / 2);
      request_ = first_;
    }
    request_.set_limit(limit / 2);
    patience_ = std::min(2 * patience_ + 1, kMostItems);
    calm_pages_ = 0;
    return !in_place;
  }

  static constexpr double kLongestPause = 16;

  PageRequest first_;
  PageRequest request_;
  const CatalogueQuery& query_;
  Log& log_;
  Backoff backoff_ = fresh_backoff();
  bool has_answered_ = false;
  int patience_ = 0;  ///< The pages that must come without trouble before they grow.
  int calm_pages_ = 0;
};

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

/// Adds the items of one search that are not there yet. Returns how many it has met, however cloudy.
int add_items(const PageRequest& first, const CatalogueQuery& query, Json& items, Log& log) {
  int cloudy = 0;
  std::set<std::string> kept;
  for (const Json& item : items) kept.insert(item.at("id"));
  std::set<std::string> seen;
  Pager pager(first, query, log);
  for (bool has_more = true; has_more;) {
    const std::optional<Json> page = pager.fetch();
    if (!page) {
      seen.clear();
      cloudy = 0;
      continue;
    }
    const std::string url = pager.url();
    try {
      if (!page->at("features").is_array()) throw bad_input("{}: its reply has no list of features", url);
      const std::size_t seen_before = seen.size();
      for (const Json& item : (*page)["features"]) {
        // A catalogue without the query extension ignores the limit on cloud.
        const Scene scene = scene_from_item(item, {}, url);
        seen.insert(scene.name);
        cloudy += scene.cloud_percent.value_or(0) > query.max_cloud ? 1 : 0;
        if (scene.cloud_percent.value_or(0) <= query.max_cloud && kept.insert(scene.name).second)
          items.push_back(with_absolute_links(item, url));
      }
      if (count(seen) > kMostItems)
        throw bad_input("{}: finds more than {} items; search a smaller area or fewer dates", first.url,
                        kMostItems);
      has_more = pager.turn(*page);
      if (has_more && seen.size() == seen_before) throw bad_input("{}: its pages go round in a circle", url);
    } catch (const Json::exception& error) {
      throw bad_input("{}: its reply is not a page of STAC items: {:.200}", url, error.what());
    }
  }
  if (cloudy > 0) log.note(fmt::format("skipped {} items over --max-cloud {}", cloudy, query.max_cloud));
  return count(seen);
}

}  // namespace

void search_catalogue(const CatalogueQuery& query, const Box& box, const DateRange& dates, Json& items, Log& log) {
  std::string url = query.url.substr(0, query.url.find_last_not_of('/') + 1);
  if (!url.ends_with("/search")) url += "/search";
  const PageRequest first{url,
                          {{"collections", {query.collection}},
                           {"bbox", {box.west, box.south, box.east, box.north}},
                           {"datetime", fmt::format("{}T00:00:00Z/{}T23:59:59Z", dates.first, dates.last)},
                           {"limit", unsigned{kFirstPageSize}}}};

  const auto overlaps = [&](const char* start, const char* end) {
    return dates.first <= end && dates.last >= start;
  };
  if (query.collection == "sentinel-2-c1-l2a" &&
      (overlaps("2016-01-01", "2019-12-31") || overlaps("2022-01-01", "2022-12-31"))) {
    log.warn(
        "sentinel-2-c1-l2a has had holes in 2016 to 2019 and in 2022; if the scenes are few, try --collection "
        "sentinel-2-l2a");
  }

  if (query.max_cloud < 100) {
    PageRequest clear = first;
    clear.body["query"] = {{"eo:cloud_cover", {{"lte", query.max_cloud}}}};
    // Items that have no cloud cover, as those of radar, fail any limit on it.
    if (add_items(clear, query, items, log) > 0) return;
  }
  add_items(first, query, items, log);
}

}  // namespace potters
