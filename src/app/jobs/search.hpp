#pragma once

#include <string>
#include <vector>

#include "geo/imagery/catalogue.hpp"
#include "potters/options.hpp"

namespace potters {

struct SearchJob {
  CatalogueQuery query;
  std::string area;
  std::vector<std::string> dates;
  std::string out;
  std::string download;
  std::vector<std::string> bands;
  Execution execution;
};

/// Saves a catalogue's items, and downloads their windows if asked. Collective, but only the root does any work.
void search(const SearchJob& job);

}  // namespace potters
