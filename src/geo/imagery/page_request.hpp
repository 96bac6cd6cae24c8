#pragma once

#include <optional>
#include <string>

#include "base/files/json_file.hpp"
#include "base/net/http.hpp"

namespace potters {

/// The request for one page of a STAC API's search.
struct PageRequest {
  [[nodiscard]] HttpReply send(double timeout) const;

  /// The same search by GET, which is all that an API need offer.
  [[nodiscard]] PageRequest as_get() const;
  /// The most items that it asks for; nothing if it does not say.
  [[nodiscard]] std::optional<int> limit() const;
  void set_limit(int items);
  /// Whether a later page's start is known not to hang on the size of the pages, as it does if they are numbered.
  [[nodiscard]] bool has_cursor() const;
  /// The one that a page, which this has fetched, links to; nothing if it is the last.
  [[nodiscard]] std::optional<PageRequest> next(const Json& page) const;

  bool operator==(const PageRequest&) const = default;

  std::string url;
  Json body;  ///< Null for GET.
  Json headers = Json::object();
};

std::string absolute_link(const std::string& href, const std::string& base);

/// Of a page or an item; null if it has none of that relation.
const Json* find_link(const Json& owner, const char* relation);

}  // namespace potters
