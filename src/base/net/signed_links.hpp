#pragma once

#include <string>

#include "base/net/http.hpp"

// Planetary Computer's files need a token, which its service gives anyone for each container, and which lasts for
// less than an hour.

namespace potters {

/// Ends a link that is to be signed so.
inline constexpr std::string_view kToBeSigned = "#planetary-computer";

/// Whether a link leads to the storage that holds those files.
bool is_on_azure(std::string_view link);

/// The link as the server is to see it: with the latest token if it is to be signed, and else as it is. From any
/// thread, as is the next.
std::string signed_link(const std::string& link, const HttpSettings& settings);

/// Fetches a new token for such a link. Throws if the service gives none.
void renew_token(const std::string& link, const HttpSettings& settings);

}  // namespace potters
