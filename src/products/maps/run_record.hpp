#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/files/json_file.hpp"
#include "geo/legend/land_class.hpp"
#include "potters/options.hpp"
#include "potters/results.hpp"

namespace potters {

inline constexpr const char* kSummaryFile = "summary.json";

/// A file that a job has read. What cannot be known of it, as of a link, is left out.
struct InputRecord {
  std::string option;
  std::string path;
  std::optional<std::int64_t> bytes;
  std::string modified;
};

/// What it takes to repeat a job.
struct Recipe {
  /// For a map that a `later` job makes from this one's, in another folder: its settings, and the inputs of both.
  void add(const Recipe& later) {
    settings = later.settings;
    inputs.insert(inputs.end(), later.inputs.begin(), later.inputs.end());
  }

  std::string settings;  ///< The text of settings.toml; empty for none.
  std::vector<InputRecord> inputs;
};

/// A pixel of a new class, which the report shows in the image.
struct ExamplePlace {
  /// Its file among the previews.
  [[nodiscard]] std::string picture() const;

  int column = 0;
  int row = 0;
  std::optional<std::array<double, 2>> degrees;  ///< Longitude and latitude.
};

struct ClassRecord {
  LandClass land;
  std::int64_t pixels = 0;
  std::optional<double> hectares;
  std::vector<ExamplePlace> places;
  Json fit = Json::object();  ///< Its spectra, and what else the model says of it.
};

/// How good a map probably is.
struct Verdict {
  std::optional<double> expected_accuracy;
  bool needs_labels = false;
  std::string text;
};

/// How a map differs from its prior.
struct ChangeRecord {
  struct Transition {
    std::string from;
    std::string to;
    std::int64_t pixels = 0;
    std::optional<double> hectares;
  };

  double changed_share = 0;
  std::vector<Transition> largest;
};

struct SieveRecord {
  int min_pixels = 0;
  std::int64_t changed_pixels = 0;
  /// As assessed before, if the truth could not be found again.
  std::optional<double> earlier_accuracy;
};

/// By which --resume knows a finished job; see finished_run.hpp.
struct RunKeys {
  std::string files;
  std::string contents;
  std::string outputs;
};

/// What a run's folder says of its map, as docs/formats.md describes it. Nothing else reads or writes summary.json
/// and settings.toml. None of it is collective.
struct RunRecord {
  /// Of any release. These throw, naming the file, unless it is a run's.
  static RunRecord read(const fs::path& folder);
  static RunRecord from(Json summary, const std::string& origin);
  /// Likewise unless it has the classes of the map beside it.
  static RunRecord read(const fs::path& folder, const Legend& of_map);

  [[nodiscard]] Json json() const;
  void write(const fs::path& folder) const;

  [[nodiscard]] Legend legend() const;
  /// Those of its classes that have any pixels.
  [[nodiscard]] Legend mapped_legend() const;
  [[nodiscard]] Map map() const;
  [[nodiscard]] bool has_prior() const { return details.contains("prior"); }
  /// A map from `smooth` has none.
  [[nodiscard]] bool has_model() const { return details.contains("alignment"); }
  /// Whether it is one year of a series. Its prior map is then the year before.
  [[nodiscard]] bool is_of_series() const { return details.contains("series"); }
  /// "Land cover of 2024.tif"
  [[nodiscard]] std::string usual_title() const;

  std::string version;
  int width = 0;
  int height = 0;
  std::optional<double> width_metres;
  std::int64_t valid_pixels = 0;
  int sweeps = 0;
  bool converged = false;
  std::vector<ClassRecord> classes;
  std::vector<std::vector<double>> interactions;
  std::string confidence;  ///< What that raster means.
  Verdict verdict;
  std::optional<ChangeRecord> change;
  std::optional<SieveRecord> sieved;
  Pairs relabelled;
  std::optional<RunKeys> keys;
  Recipe recipe;
  /// The settings, diagnostics and costs of the fit, which no later job changes; and the keys of later releases.
  Json details = Json::object();
};

/// A class's code, name, colour, superclass, and whether it is new; and the reverse.
Json describe_class(const LandClass& entry);
LandClass class_from(const Json& entry);

}  // namespace potters
