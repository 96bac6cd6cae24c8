#include "geo/labels/label_file.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/wide_loops.hpp"
#include "geo/labels/class_field.hpp"

namespace potters {
namespace {

/// The nearest code towards zero.
int as_code(float value) {
  constexpr auto kLargest = static_cast<float>(LandClass::kLargestCode);
  return static_cast<int>(std::min(kLargest, std::max(-kLargest, value)));
}

bool is_code(float value) { return static_cast<float>(as_code(value)) == value; }

/// Returns whether all valid values are codes, and whether any is zero.
POTTERS_WIDE_LOOPS std::pair<bool, bool> convert_codes(const Patch& patch, int unlabelled, int* __restrict codes) {
  const float* values = patch.values.data();
  const std::uint8_t* valid = patch.valid.data();
  int strangers = 0;
  int zeros = 0;
  for (int p = 0, pixels = patch.pixels(); p < pixels; ++p) {
    const float value = values[p];
    const int counts = valid[p] != 0 ? 1 : 0;
    strangers += is_code(value) ? 0 : counts;
    zeros += value == 0 ? counts : 0;
    codes[p] = counts == 0 || as_code(value) == unlabelled ? kUnlabelled : as_code(value);
  }
  return {strangers == 0, zeros > 0};
}

}  // namespace

LabelFile::LabelFile(std::string path, const LabelInput& input, Legend known, const GeoGrid& grid,
                     const ScratchSpace& scratch)
    : path_(std::move(path)), grid_(grid), legend_(std::move(known)) {
  if (!input.unlabelled.empty() && input.unlabelled != "none") {
    const auto code = parse_integer(input.unlabelled);
    if (!code || std::abs(*code) > LandClass::kLargestCode) {
      throw bad_input("--unlabelled: \"{}\" is neither a code nor \"none\"", input.unlabelled);
    }
    unlabelled_code_ = static_cast<int>(*code);
  }

  const bool raster_first =
      input.layer.empty() && input.field.empty() && !VectorLayer::is_table(path_) && Raster::can_open(path_);
  if (const auto layer = raster_first ? std::nullopt
                                      : VectorLayer::read(path_, input.layer, input.encoding,
                                                          fmt::format("--{}-layer", input.option_prefix))) {
    open_vector(*layer, input);
  } else {
    open_raster(input, scratch);
  }
  if (own_extent_.crs.empty() && !grid.crs.empty()) {
    warnings_.push_back(fmt::format("{}: has no CRS, and is taken to be in the image's", path_));
  }
}

void LabelFile::open_raster(const LabelInput& input, const ScratchSpace& scratch) {
  const std::vector<Raster> rasters = Raster::open_all(path_, {.apply_scale = false, .scratch = scratch});
  const Raster& raster = rasters.front();
  if (const std::size_t bands = rasters.size() * raster.bands().size(); bands != 1)
    throw bad_input("{}: has {} bands, but labels are one band of class codes", path_, bands);
  own_extent_ = raster.grid();
  raster_.emplace(raster, grid_);
  assumes_zero_unlabelled_ = input.unlabelled.empty() && !raster.bands().front().nodata;
  if (assumes_zero_unlabelled_) unlabelled_code_ = 0;
  // Whoever gives a map as labels has taken its codes as their own.
  Legend own = raster.legend();
  for (LandClass& entry : own) entry.made_up = false;
  add_to_legend(own);

  // A class that lies wholly off the image is found only by reading the rest, which is worth it for a small file.
  constexpr std::int64_t kMostPixelsToSearch = 1 << 24;
  if (raster_->resampler().aligned() != own_extent_.extent() &&
      own_extent_.extent().area() <= kMostPixelsToSearch) {
    constexpr int kRows = 128;
    std::set<int> present;
    for (int y = 0; y < own_extent_.height; y += kRows) {
      std::vector<int> codes = to_codes(raster.read({0, y, own_extent_.width, kRows}));
      present.insert(codes.begin(), std::unique(codes.begin(), codes.end()));
    }
    present.erase(kUnlabelled);
    declared_codes_.assign(present.begin(), present.end());
  }
}

void LabelFile::open_vector(const VectorLayer& layer, const LabelInput& input) {
  const ClassField field(layer, input, legend_);
  add_to_legend(field.classes);
  warnings_.insert(warnings_.end(), field.warnings.begin(), field.warnings.end());
  for (const LandClass& entry : field.classes) {
    if (entry.code != unlabelled_code_) declared_codes_.push_back(entry.code);
  }

  own_extent_ = layer.bounds();
  features_.emplace(layer, field, unlabelled_code_, grid_);
  if (!layer.guessed_encoding->empty()) {
    warnings_.push_back(
        fmt::format("{}: its text is read as {}; --encoding names another", path_, *layer.guessed_encoding));
  }
}

void LabelFile::lay(const Land& land) {
  if (features_) features_->stream(land);
  laid_ = LaidImage::on(land, raster_ ? static_cast<const PixelSource&>(*raster_) : *features_);
}

std::int64_t LabelFile::held_bytes() const {
  constexpr std::int64_t kUsualBytes = 16 << 20;
  if (!laid_) return kUsualBytes;
  return laid_->held_bytes() + (features_ ? features_->held_bytes() : 0);
}

void LabelFile::add_to_legend(const Legend& classes) {
  const Legend given = legend_;
  for (const LandClass& entry : classes) {
    const int k = index_of_code(given, entry.code);
    if (k < 0) legend_.push_back(entry);
    if (k >= 0 && given[k].name.empty()) legend_[k].name = entry.name;
    if (k >= 0 && given[k].colour == LandClass::kNoColour) legend_[k].colour = entry.colour;
  }
}

std::vector<int> LabelFile::read(const Window& window, std::span<const std::uint8_t> valid) const {
  POTTERS_CHECK(laid_ != nullptr);
  if (features_ && !valid.empty()) features_->account(window, valid);
  return to_codes(laid_->read(window));
}

SampleKind LabelFile::read_record(const LabelInput& input) {
  if (!features_) {
    for (const std::string& field : {input.weight_field, input.stratum_field, input.cluster_field}) {
      if (!field.empty() && field != "none")
        throw bad_input("{}: is a raster, and has no field \"{}\"", path_, field);
    }
    return {};
  }
  const SampleRecord& record = features_->read_record(input);
  warnings_.insert(warnings_.end(), record.warnings.begin(), record.warnings.end());
  return record.kind;
}

std::vector<int> LabelFile::to_codes(const Patch& patch) const {
  std::vector<int> codes(patch.pixels());
  const auto [all_codes, met_zero] = convert_codes(patch, unlabelled_code_, codes.data());
  for (int p = 0; p < patch.pixels() && !all_codes; ++p) {
    if (patch.valid[p] == 0 || is_code(patch.values[p])) continue;
    throw bad_input(
        "{}: holds the value {}, but class codes are whole numbers up to {}; resample labels by nearest "
        "neighbour, and tag a fill value as nodata",
        path_, patch.values[p], LandClass::kLargestCode);
  }
  if (met_zero) met_zero_ = true;
  return codes;
}

bool LabelFile::may_cover(const Window& window) const {
  if (laid_) return laid_->may_hold_data(window);
  return !window.intersection(raster_ ? raster_->resampler().footprint() : features_->reach()).empty();
}

std::string LabelFile::explain_absence(const std::string& image_name) const {
  return fmt::format("{}: no label falls on a valid pixel of {}. The labels lie at {}; the image at {}", path_,
                     image_name, own_extent_.describe(), grid_.describe());
}

void LabelFile::report(const Communicator& comm, Log& log) const {
  for (const std::string& warning : warnings_) log.warn(warning);
  if (features_) features_->report(comm, log);
  if (comm.total(met_zero_ && assumes_zero_unlabelled_ ? 1 : 0) > 0) {
    log.warn(fmt::format("{}: has no nodata value, so 0 is taken as unlabelled; --unlabelled none makes it a class",
                         path_));
  }
}

}  // namespace potters
