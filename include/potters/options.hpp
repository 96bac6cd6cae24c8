#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

// The parts of the jobs in jobs.hpp. Each member is the command-line option of the same name, which
// docs/commands.md describes. Later releases add members only at the end of a struct.

namespace potters {

enum class Preset { robust, published };
enum class Spatial { matrix, scalar, none };
enum class Alpha { automatic, mask, data };
enum class Align { automatic, always, never };
enum class Layout { automatic, single, parts };

/// Entries that are typed as KEY=VALUE.
using Pairs = std::vector<std::pair<std::string, std::string>>;

/// How far a job is, as in progress.json.
struct JobProgress {
  std::string stage;
  double done = 0;  ///< From 0 to 1.
  double seconds_left = 0;
};

/// How a job runs. Only the tile size can affect a result, in its last digits.
struct Execution {
  int threads = 0;  ///< Of each rank; 0 for its share of the cores.
  int tile_size = 256;
  Layout layout = Layout::automatic;
  bool quiet = false;
  std::string scratch;      ///< By default $TMPDIR if it is on a disk, or else the output folder.
  std::int64_t memory = 0;  ///< The most bytes that a rank may hold; 0 for its share of the node.
  /// If set, it gets each warning on rank 0, in place of standard error.
  std::function<void(const std::string&)> on_warning;
  /// If set, it is called on rank 0 at each stage and five times a second, from any thread but one at a time. It
  /// may call `set_cancelled`. What it throws is dropped.
  std::function<void(const JobProgress&)> on_progress;
};

/// Rasters that GDAL reads, stacked as bands in the order given, or side by side as tiles.
struct ImageInput {
  std::vector<std::string> paths;
  std::optional<double> nodata;
  Alpha alpha = Alpha::automatic;
  std::string grid;  ///< A raster whose grid to work on; by default the finest of `paths`.
  std::string aoi;   ///< "west,south,east,north" in degrees, or a file of polygons.
  bool complete_pixels = false;
};

/// A raster of class codes, or polygons or points with a class attribute.
struct LabelInput {
  std::string path;
  std::string field;
  std::string layer;
  std::string legend;
  std::string encoding;
  std::string unlabelled;  ///< A code, or "none"; by default a raster's nodata value, or 0 if it has none.
  std::vector<std::string> further_paths;  ///< More files of the same kind. Where they disagree, a later one wins.
  std::string option_prefix = "label";     ///< Messages call `field` and `layer` --PREFIX-field and --PREFIX-layer.
  // The attributes in which a sample of truth records its design. Empty for one of the usual names, or "none".
  std::string weight_field;
  std::string stratum_field;
  std::string cluster_field;

  [[nodiscard]] std::vector<std::string> paths() const {
    std::vector<std::string> all{path};
    all.insert(all.end(), further_paths.begin(), further_paths.end());
    return all;
  }
};

/// Polygons by which hectares are counted.
struct RegionInput {
  std::string path;
  std::string field;  ///< That names them.
  std::string layer;
};

/// An image with its labels.
struct LabelledScene {
  ImageInput image;
  LabelInput labels;
};

/// Rasters that are not spectra, on any grids. Files that lie side by side are the tiles of one layer.
struct LayerInput {
  std::vector<std::string> ancillary;
  std::vector<std::string> categorical;

  [[nodiscard]] bool empty() const { return ancillary.empty() && categorical.empty(); }
};

/// A class or a superclass, and the land on which it is fixed or forbidden: where a file's shapes lie, or where its
/// raster is not 0, or with either bound, where the raster lies from `low` to `high`.
struct RuleInput {
  std::string name;
  std::string path;
  std::optional<double> low;
  std::optional<double> high;
};

/// They are numbered from 1, with those that fix first.
struct MapRules {
  std::vector<RuleInput> fix;
  std::vector<RuleInput> forbid;

  [[nodiscard]] bool empty() const { return fix.empty() && forbid.empty(); }
};

struct TrainOptions {
  Preset preset = Preset::robust;
  double components = 0;  ///< A count, a share of the variance if below 1, or 0 for all.
  double rho = 1;
  std::uint64_t seed = 0;
  int gaussians = 0;          ///< The most a class may have; 0 for the default.
  double spatial_weight = 0;  ///< 0 for the default.
};

struct SegmentOptions {
  std::optional<Preset> preset;  ///< By default the model's.
  int new_classes = 5;
  std::optional<double> trust;
  std::vector<std::pair<std::string, double>> class_trust;  ///< By name or code.
  Spatial spatial = Spatial::matrix;
  double epsilon = 0.99;
  std::optional<double> tolerance;  ///< By default the preset's.
  int max_sweeps = 200;
  std::uint64_t seed = 0;
  bool probabilities = false;
  Align align = Align::automatic;
  std::vector<double> gain;
  std::vector<double> offset;
  bool raw_probabilities = false;
  bool full_sweeps = false;
  std::optional<double> checkpoint_every;
  bool resume = false;
  bool single_writer = false;
  bool one_zone = false;
  std::vector<std::string> write;  ///< Rasters such as "confidence", to write beside the classes; empty for all.
};

/// The paper's baseline model, which needs no labels.
struct BaselineOptions {
  int classes = 0;
  double lambda = -1;
  double components = 0;
};

struct AssessOptions {
  Pairs recode;            ///< Count a map's class as one of the truth's.
  std::string second;      ///< By default second.tif beside the map, if there is one.
  std::string confidence;  ///< Likewise confidence.tif.
  std::string out;         ///< A folder for the tables and the right-or-wrong map.
};

struct SimulateOptions {
  int width = 256;
  int height = 256;
  int external_width = 0;  ///< 0 for the target's.
  int external_height = 0;
  int bands = 4;
  int classes = 6;
  int new_classes = 0;
  std::uint64_t seed = 0;
  double separation = 3;
  double shift = 0.3;
  bool irregular = false;
};

struct CatalogueQuery {
  std::string url = "https://earth-search.aws.element84.com/v1";
  std::string collection = "sentinel-2-c1-l2a";
  double max_cloud = 50;
  double timeout = 60;
  int retries = 12;
};

/// One kind of node, and how a job uses it.
struct NodeShape {
  int ranks = 8;
  int threads = 8;  ///< Of each rank.
  double memory_gigabytes = 240;
  double disk_gigabytes = 1;         ///< A second, of its scratch disk,
  double network_gigabytes = 10;     ///< of its link,
  double file_system_gigabytes = 5;  ///< and of the file system that all nodes share.
  std::int64_t rank_cap = 0;         ///< The most bytes of a rank; `plan` takes its job's --memory.
};

}  // namespace potters
