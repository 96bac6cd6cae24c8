#pragma once

#include <optional>
#include <string>
#include <vector>

#include "products/maps/run_record.hpp"

namespace potters {

inline constexpr const char* kSeriesFile = "series.json";

/// What a series' folder says of it, as docs/formats.md describes it. None of it is collective.
struct SeriesRecord {
  struct Year {
    /// For narrow places: its number if that is a year, and else its name.
    [[nodiscard]] std::string label() const { return number >= 1000 ? std::to_string(number) : name; }

    std::string name;  ///< Of its folder.
    int number = 0;    ///< By which rasters and plots know it.
    std::int64_t filled_pixels = 0;
    double changed_share = 0;          ///< Since the year before.
    bool by_images = false;            ///< Whether they told where that may be.
    Json accuracy;                     ///< By the truth, with its margin; null if it has none.
    std::vector<AreaRow> areas;        ///< These two are for the tables, and are not stored in series.json.
    std::vector<AreaRow> transitions;  ///< From the year before.
  };

  /// Throws unless the folder has one.
  static SeriesRecord read(const fs::path& folder);
  /// series.json, settings.toml, areas.csv and transitions.csv.
  void write(const fs::path& folder) const;

  [[nodiscard]] bool has_truth() const;

  std::vector<Year> years;
  std::string key;  ///< By which --resume knows a finished job.
  Recipe recipe;
  Json details = Json::object();  ///< The settings, the warnings and the costs.
};

}  // namespace potters
