#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

// What each job returns. Later releases add members only at the end of a struct.

namespace potters {

/// A pixel to label.
struct Suggestion {
  int row = 0;
  int column = 0;
  std::string guess;  ///< The class that the map has there; empty if the job is blind.
  double confidence = 0;
  std::string reason;
  std::string stratum;  ///< In which it was drawn; empty unless that was at random.
  double weight = 0;    ///< The pixels for which it then stands.
  int id = 0;           ///< From 1.
};

struct Accuracy {
  double overall_accuracy = 0;
  double macro_f1 = 0;
  double kappa = 0;
  std::string json;  ///< Every figure, as in assessment.json.
  std::string text;  ///< The same for people.
};

struct MappedClass {
  int code = 0;
  std::string name;
  bool is_new = false;
  std::int64_t pixels = 0;
};

struct Map {
  std::int64_t valid_pixels = 0;
  int sweeps = 0;
  bool converged = false;
  std::vector<MappedClass> classes;
  std::optional<Accuracy> accuracy;
};

struct SeriesYear {
  std::string name;  ///< Of its folder in the job's `out`.
  int number = 0;    ///< As last_change.tif has it.
  std::int64_t filled_pixels = 0;
  double changed_share = 0;  ///< Since the year before.
  Map map;
};

struct SeriesResult {
  std::vector<SeriesYear> years;
};

struct TrustResult {
  std::vector<std::pair<std::string, double>> class_trust;  ///< As suggested; it fits SegmentOptions.
  std::string json;                                         ///< As in trust.json.
  std::string text;
};

struct CalibrateResult {
  int points = 0;
  double accuracy = 0;                ///< By those, weighted by area,
  double mean_confidence_before = 0;  ///< and what the map claimed.
  std::string out;
};

struct SieveResult {
  int min_pixels = 0;
  std::int64_t changed_pixels = 0;
  Map map;
};

/// Each is absent where it is not known.
struct Hectares {
  std::optional<double> mapped;
  std::optional<double> estimated;  ///< From the truth,
  std::optional<double> margin;     ///< and half its 95% interval.
};

/// One class in one region; or with `transitions`, the land that went from one class to another there.
struct AreaRow {
  std::string region;
  std::int64_t region_id = 0;
  std::string name;
  std::optional<int> code;
  std::string superclass;
  std::int64_t pixels = 0;
  double share = 0;
  std::int64_t truth_pixels = 0;
  Hectares hectares;
  Hectares gain;
  Hectares loss;
  std::string from;
  std::optional<int> from_code;
  bool changed = false;
};

struct AreasResult {
  std::int64_t regions = 0;
  std::vector<AreaRow> rows;  ///< Empty if they have gone to the job's `out` or `print`.
  std::string text;           ///< Those as a table.
};

struct PolygonsResult {
  std::int64_t polygons = 0;
};

struct ParcelsResult {
  std::int64_t parcels = 0;
  std::int64_t mapped = 0;  ///< Those that lie on a valid pixel.
};

/// Two classes that held-out evidence cannot tell apart.
struct ConfusedPair {
  std::string first;
  std::string second;
  double confusion = 0;  ///< How often a label of one looks more like the other: a half by chance.
};

struct AuditResult {
  std::int64_t labels = 0;
  std::int64_t judged = 0;
  std::int64_t suspect = 0;         ///< Those with a suspicion above a half.
  std::vector<ConfusedPair> pairs;  ///< The most confused first.
};

struct ReportResult {
  std::string page;  ///< Its path.
};

struct PublishResult {
  std::string page;
  std::string item;
  std::int64_t files = 0;  ///< In SHA256SUMS.
};

struct InfoResult {
  std::string format;
  int format_version = 0;
  std::string json;
  std::string text;
};

struct SearchResult {
  std::int64_t items = 0;
};

struct CompositeResult {
  int width = 0;
  int height = 0;
  std::vector<std::string> bands;
};

/// The first size that was asked for, or else the recommended one. Its times are projections.
struct PlanResult {
  int nodes = 0;
  int tile_size = 0;
  double seconds = 0;
  double core_hours = 0;
  std::string json;  ///< Every size, with all its figures.
  std::string text;
};

}  // namespace potters
