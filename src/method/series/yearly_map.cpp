#include "method/series/yearly_map.hpp"

#include <mutex>
#include <set>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "geo/labels/class_bands.hpp"

#include "geo/rasters/tile_reader.hpp"
#include "method/prior/prior_map.hpp"
#include "method/records/tuning.hpp"
#include "method/rules/allowed_classes.hpp"

namespace potters {

namespace {

/// A map's ranks, for one strip. All but the first may be null.
struct GivenRanks {
  const float* codes;
  const float* confidence;
  const float* second;
};

/// The mapped class has its confidence, the second most of the rest, and the others what is left. None is likelier
/// than one that is ranked above it.
POTTERS_WIDE_LOOPS void spread_ranks(const GivenRanks& ranks, const Legend& classes, FloatRun probabilities) {
  const bool has_second = ranks.second != nullptr && count(classes) > 2;
  const float of_second = has_second ? 0.7F : 0;
  const float of_other = (1 - of_second) / static_cast<float>(std::max(1, count(classes) - (has_second ? 2 : 1)));
  const float* __restrict second = has_second ? ranks.second : ranks.codes;
  for (int k = 0; k < probabilities.bands; ++k) {
    const auto code = static_cast<float>(classes[k].code);
    float* __restrict own = probabilities.band(k);
    if (ranks.confidence == nullptr) {
      for (int p = 0; p < probabilities.pixels; ++p)
        own[p] = ranks.codes[p] == code ? tuning::kPlainAccuracy : (1 - tuning::kPlainAccuracy) * of_other;
      continue;
    }
    for (int p = 0; p < probabilities.pixels; ++p) {
      const float top = ranks.confidence[p];
      const float lesser = std::min((1 - top) * (second[p] == code ? of_second : of_other), 0.99F * top);
      own[p] = ranks.codes[p] == code ? top : lesser;
    }
  }
}

ImagePlanes add_code_source(Pipeline& pipeline, const Labels& labels) {
  return add_patch_source(pipeline, 1, [&labels](const Window& region, int /*key*/) {
    const std::vector<int> codes = labels.read(region);
    Patch patch = Patch::unset(region, 1);
    std::ranges::transform(codes, patch.values.begin(), [](int code) { return static_cast<float>(code); });
    std::ranges::transform(codes, patch.valid.begin(), [](int code) { return code != kUnlabelled; });
    return patch;
  });
}

}  // namespace

std::string YearlyMap::raster_of(const std::string& path) {
  std::string raster = prior_classes_of({path}).path;
  if (std::error_code absent; raster == path && fs::is_directory(path, absent) && !Raster::can_open(path))
    throw bad_input("{}: has no classes.tif, so it is not the folder of a run", path);
  return raster;
}

YearlyMap::YearlyMap(Context& context, LabelInput input, GeoGrid grid)
    : input_(std::move(input)), grid_(std::move(grid)), scratch_(context.scratch) {
  context.comm.agree([&] {
    if (raster_of(path()) != path()) return open_run(path());
    const std::vector<Raster> rasters = Raster::open_all(path(), {.alpha = Alpha::data});
    if (input_.layer.empty() && (rasters.size() > 1 || rasters.front().bands().size() > 1))
      return open_probabilities(context.log);
    codes_.emplace(input_, grid_, scratch_);
  });
}

void YearlyMap::open_run(const fs::path& folder) {
  const Raster::Options options{.alpha = Alpha::data, .scratch = scratch_};
  classes_ = Raster(folder / "classes.tif", {}).legend();
  if (classes_.empty()) throw bad_input("{}: has no legend, so it is not a map by potters", raster_of(folder));
  const auto open = [&](const char* file) {
    if (!Raster::exists(folder / file)) return false;
    sources_.push_back(std::make_unique<PlacedRaster>(Raster(folder / file, options), grid_));
    return true;
  };
  if (std::optional<Raster> allowed = open_allowed_classes(folder, count(classes_), scratch_))
    rules_.emplace(std::move(*allowed), grid_);
  has_probabilities_ = open("probabilities.tif");
  if (!has_probabilities_ && open("classes.tif") && open("confidence.tif")) open("second.tif");
  if (has_probabilities_ && sources_.front()->bands() != count(classes_))
    throw bad_input("{}: does not have one band for each class of classes.tif", sources_.front()->name());
}

void YearlyMap::open_probabilities(Log& log) {
  image_ =
      std::make_unique<Image>(ImageInput{.paths = {path()}, .alpha = Alpha::data}, scratch_, WantedBands(), &grid_);
  if (image_->bands() > kMaxClasses)
    throw bad_input("{}: has {} bands, and a map has at most {} classes", path(), image_->bands(), kMaxClasses);
  for (const std::string& warning : image_->warnings()) log.warn(warning);
  const ClassBands meaning = ClassBands::logged(*image_, input_, log);
  classes_ = meaning.classes;
  sources_.push_back(std::make_unique<ProbabilityImage>(*image_, meaning.bands, 0, image_->has_nodata(0)));
  has_probabilities_ = true;
}

bool YearlyMap::may_hold_data(const Window& window) const {
  return codes_ ? codes_->may_cover(window) : sources_.front()->may_hold_data(window);
}

std::int64_t YearlyMap::reader_bytes() const { return codes_ ? 0 : reading_bytes(*sources_.front()); }

std::int64_t YearlyMap::held_bytes() const {
  std::int64_t bytes = (codes_ ? codes_->held_bytes() : 0) + (laid_rules_ ? laid_rules_->held_bytes() : 0);
  for (const auto& laid : laid_) bytes += laid->held_bytes();
  return bytes;
}

const Legend& YearlyMap::find_classes(const Land& land, Log& log) {
  if (!codes_) return classes_;
  const Communicator& comm = land.context.comm;
  lay(land);
  std::set<int> found;
  std::mutex mutex;
  comm.agree([&] {
    parallel_for(count(land.tiles.own()), [&](int t) {
      std::set<int> own;
      for (int last = kUnlabelled; const int code : codes_->read(land.tiles.window(t))) {
        if (code != last && code != kUnlabelled && count(own) <= kMaxClasses) own.insert(last = code);
      }
      const std::lock_guard lock(mutex);
      if (count(found) <= kMaxClasses) found.merge(own);
    });
  });
  for (const int code : comm.distinct(std::vector(found.begin(), found.end())))
    classes_.push_back(codes_->describe(code));
  if (count(classes_) > kMaxClasses)
    throw bad_input("{}: has more than {} classes; is it a map of class codes?", path(), kMaxClasses);
  codes_->report(comm, log);
  comm.agree([&] { forget(); });
  return classes_;
}

void YearlyMap::lay(const Land& land) {
  if (codes_) codes_->lay(land);
  for (const auto& source : sources_) laid_.push_back(LaidImage::on(land, *source));
  lay_rules(land);
}

void YearlyMap::lay_rules(const Land& land) {
  if (rules_) laid_rules_ = LaidImage::on(land, *rules_);
}

void YearlyMap::forget() {
  laid_.clear();
  forget_rules();
  if (codes_) codes_.emplace(input_, grid_, scratch_);
}

ImagePlanes YearlyMap::add_probabilities(Pipeline& pipeline) const {
  const ImagePlanes first = codes_ ? add_code_source(pipeline, *codes_) : laid_.front()->add_source(pipeline);
  if (has_probabilities_) return first;
  const auto further = [&](int i) {
    return i < count(laid_) ? laid_[i]->add_source(pipeline).bands : Plane<float>();
  };
  const std::array planes{first.bands, further(1), further(2)};
  Step& step = pipeline.add("from ranks");
  const std::array ranks{step.reads(planes[0]), step.reads(planes[1]), step.reads(planes[2])};
  const auto probabilities = step.makes(count(classes_));
  step.on_strip = [=, this](const Window& strip) {
    spread_ranks({ranks[0](strip).values, ranks[1](strip).values, ranks[2](strip).values}, classes_,
                 probabilities(strip));
  };
  return {probabilities, first.valid};
}

}  // namespace potters
