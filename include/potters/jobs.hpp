#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "potters/arrays.hpp"
#include "potters/options.hpp"

// What each job is given. A member is the option of the same name in docs/commands.md.

namespace potters {

struct TrainJob {
  ImageInput image;
  LabelInput labels;
  std::string model;  ///< The file to write.
  TrainOptions options;
  Execution execution;
  std::vector<LabelledScene> scenes;  ///< In place of `image` and `labels`.
  LayerInput layers;
};

struct SegmentJob {
  std::string model;  ///< Empty for the baseline.
  ImageInput image;
  std::string out;  ///< The folder to write.
  SegmentOptions options;
  Execution execution;
  LabelInput truth;  ///< If it has a path, the map is assessed against it.
  AssessOptions assessment;
  BaselineOptions baseline;
  std::vector<LabelInput> target_labels;  ///< Where they disagree, a later one wins.
  MapArrays* arrays = nullptr;  ///< If set, it gets the map too, and with an empty `out` no file is written.
  LabelInput prior;             ///< An existing map of the target, or the folder of a run.
  ImageInput prior_image;       ///< The image that it was made from.
  LayerInput layers;            ///< `run` trains on them too.
  MapRules rules;
};

struct RunJob {
  ImageInput external;  ///< With none, the classes are learned from the target's own labels, or else its prior.
  LabelInput labels;
  TrainOptions training;
  SegmentJob segment;                 ///< Without a model.
  std::vector<LabelledScene> scenes;  ///< In place of `external` and `labels`.
};

struct SmoothJob {
  ImageInput input;   ///< A band of probabilities for each class.
  std::string out;    ///< The folder to write.
  LabelInput labels;  ///< If it has a path, Λ is learned from it. Its legend names the classes.
  std::optional<double> lambda;
  double spatial_weight = 1;
  double total = 0;        ///< What a pixel's bands sum to; 0 for any of the usual scales.
  SegmentOptions options;  ///< Those of the sweeps and the checkpoints.
  Execution execution;
  MapArrays* arrays = nullptr;  ///< As in SegmentJob.
  MapRules rules;
};

struct SeriesJob {
  std::vector<std::string> input;   ///< Runs or rasters, oldest first.
  std::vector<std::string> images;  ///< Empty, or one for each of those, as are the next; "none" for no image.
  std::vector<std::string> names;
  std::string out;  ///< The folder to write.
  std::string grid;
  std::string aoi;
  LabelInput reading;                     ///< How to read the rasters' classes. Its path is not used.
  Pairs forbidden;                        ///< Transitions, from and to classes or superclasses.
  LabelInput truth;                       ///< May have no path.
  std::vector<std::string> truth_fields;  ///< Its attribute for each year, or "none"; by default the years' names.
  Pairs recode;
  std::vector<std::string> write;  ///< As in SegmentOptions, as is the next.
  bool probabilities = false;
  bool resume = false;
  Execution execution;
};

struct AssessJob {
  std::string map;
  LabelInput truth;
  AssessOptions options;
  Execution execution;
};

struct SimulateJob {
  std::string out;
  SimulateOptions options;
  Execution execution;
};

struct SuggestJob {
  std::string run;
  std::string out;  ///< The file to write, if any.
  int count = 0;    ///< 0 for 20, or for as many as `margin` takes.
  bool random = false;
  std::optional<double> margin;
  std::uint64_t seed = 0;
  Execution execution;
  bool by_change = false;
  bool blind = false;
  std::vector<std::string> within;  ///< Each a box in degrees, or a file of polygons.
  std::vector<std::string> avoid;   ///< Classes or superclasses of the map.
};

struct TrustJob {
  SegmentJob segment;  ///< What is mapped under each trust.
};

struct CalibrateJob {
  std::string run;
  LabelInput points;
  Pairs recode;
  double coverage = 0.9;
  std::string out;  ///< By default the folder `calibrated` in `run`.
  Execution execution;
};

struct RelabelJob {
  std::string run;
  Pairs recode;        ///< A class by name or code, and what it becomes: another class, or a new name.
  std::string legend;  ///< Gives such names their codes and colours, and classes their superclasses.
  bool superclasses = false;
  std::string out;  ///< By default the run's own folder.
  Execution execution;
};

struct AreasJob {
  std::string run;
  RegionInput regions;  ///< With no path, the whole map is the one region.
  LabelInput truth;     ///< May have no path.
  Pairs recode;
  std::string earlier_field;  ///< The attribute of `truth` that has the class at the prior's date.
  bool transitions = false;
  bool superclasses = false;
  std::string out;  ///< A CSV file. If it is empty, the result holds the rows,
  /// unless this takes them as lines of text, on rank 0. A country's table can be too long to hold.
  std::function<void(const std::string&)> print;
  Execution execution;
};

struct SieveJob {
  std::string run;
  std::string out;
  std::optional<double> min_hectares;
  int min_pixels = 0;
  Execution execution;
};

struct PolygonsJob {
  std::string run;
  std::string out;
  Execution execution;
};

struct ParcelsJob {
  std::string run;
  std::string parcels;
  std::string layer;
  std::string encoding;
  std::string out;
  Execution execution;
};

struct AuditJob {
  ImageInput image;
  LabelInput labels;  ///< One file of points or polygons.
  std::string out;    ///< The folder to write.
  Execution execution;
};

struct ReportJob {
  std::string run;
  std::string out;  ///< By default report.html in `run`.
  std::string title;
  std::string author;
};

struct PublishJob {
  std::string run;
  std::string title;
  std::string author;
  std::string licence;
  std::string date;  ///< YYYY-MM-DD, or two with a slash between; by default today.
  std::vector<std::string> credits;
  RegionInput regions;
  LabelInput truth;  ///< By default that with which the run was assessed.
  Pairs recode;
  Execution execution;
};

struct InfoJob {
  std::string file;
};

struct SearchJob {
  CatalogueQuery query;
  std::string area;  ///< As --bbox.
  std::vector<std::string> dates;
  std::string out;
  std::string download;
  std::vector<std::string> bands;
  Execution execution;
};

struct CompositeJob {
  std::vector<std::string> items;
  std::vector<std::string> scenes;
  std::vector<std::string> bands;
  Pairs seasons;  ///< Names and ranges of dates.
  std::optional<double> scale;
  std::optional<double> offset;
  std::optional<double> nodata;
  double max_cloud = 50;
  bool ndvi = false;
  int retries = 15;
  std::string grid;
  std::string crs;
  double resolution = 0;
  std::string aoi;
  std::string out;
  Execution execution;
};

struct PlanJob {
  SegmentJob segment;  ///< The run to size.
  NodeShape node;
  std::vector<int> nodes;  ///< Besides the recommended number.
  std::string outline;     ///< If there is one, the image is only a sample.
  std::string study;
  std::vector<double> parts;
  int tile_size = 0;
  double hours = 1;
  std::string script;
  std::string site;
};

}  // namespace potters
