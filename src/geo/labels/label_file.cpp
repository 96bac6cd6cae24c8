#include "geo/labels/label_file.hpp"

#include <fmt/ranges.h>
#include <algorithm>
#include <cmath>
#include <set>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/wide_loops.hpp"
#include "geo/gdal/legend_sources.hpp"
#include "geo/labels/class_field.hpp"
#include "geo/legend/class_table.hpp"
#include "geo/rasters/class_raster.hpp"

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

LabelFile::LabelFile(std::string path, const LabelInput& input, const std::vector<Legend>& known,
                     const GeoGrid& grid, const ScratchSpace& scratch)
    : path_(std::move(path)), grid_(grid) {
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
    open_vector(*layer, input, known);
  } else {
    open_raster(input, known, scratch);
  }
  if (own_extent_.crs.empty() && !grid.crs.empty()) {
    warnings_.push_back(fmt::format("{}: has no CRS, and is taken to be in the image's", path_));
  }
}

void LabelFile::open_raster(const LabelInput& input, const std::vector<Legend>& known,
                            const ScratchSpace& scratch) {
  const Raster raster = open_class_raster(
      path_,
      {input.layer, fmt::format("--{}-layer", input.option_prefix), "labels are one band of class codes", scratch},
      warnings_);
  own_extent_ = raster.grid();
  raster_.emplace(raster, grid_);
  assumes_zero_unlabelled_ = input.unlabelled.empty() && !raster.bands().front().nodata;
  if (assumes_zero_unlabelled_) unlabelled_code_ = 0;
  if (!known.empty()) choose_legend(known, probe_codes(), input.legend);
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

std::vector<int> LabelFile::probe_codes() const {
  constexpr int kProbes = 3;
  constexpr int kReach = 48;
  const Window& all = raster_->resampler().footprint();
  std::set<int> codes;
  for_each_pixel(all.empty() ? Window() : Window{0, 0, kProbes, kProbes}, [&](int i, int j) {
    const Window centre{all.x + all.width / (2 * kProbes) * (2 * i + 1),
                        all.y + all.height / (2 * kProbes) * (2 * j + 1), 1, 1};
    std::vector<int> own = to_codes(raster_->read(centre.grown(kReach).intersection(all)));
    codes.insert(own.begin(), std::unique(own.begin(), own.end()));
  });
  codes.erase(kUnlabelled);
  return {codes.begin(), codes.end()};
}

void LabelFile::choose_legend(const std::vector<Legend>& known, const std::vector<int>& codes,
                              const std::string& legend_path) {
  constexpr int kMostListed = 8;
  legend_ = best_fitting(known, codes);
  std::vector<int> lacking;
  std::ranges::copy_if(codes, std::back_inserter(lacking),
                       [&](int code) { return index_of_code(legend_, code) < 0; });
  if (2 * lacking.size() <= codes.size()) return;
  warnings_.push_back(fmt::format("{}: lacks most of the codes of {}, such as {}; is it that map's legend?",
                                  legend_path, path_, fmt::join(spread_out(lacking, kMostListed), ", ")));
}

void LabelFile::open_vector(VectorLayer layer, const LabelInput& input, const std::vector<Legend>& known) {
  if (Rasteriser::take_as_degrees(layer, grid_))
    warnings_.push_back(fmt::format(
        "{}: has no CRS, and is taken to be in degrees, since only so does it lie on the image", path_));
  if (!known.empty()) legend_ = known.front();
  ClassField field(layer, input, legend_);
  if (field.is_numeric) {
    std::vector<int> codes;
    for (const LandClass& entry : field.classes) {
      if (entry.code != unlabelled_code_) codes.push_back(entry.code);
    }
    if (!known.empty()) choose_legend(known, codes, input.legend);
    for (const Legend& style : legends_beside(path_)) {
      // A style may be of another field.
      if (!std::ranges::all_of(codes, [&](int code) { return index_of_code(style, code) >= 0; })) continue;
      for (LandClass& entry : field.classes) {
        if (entry.code != unlabelled_code_) fill_in(entry, style[index_of_code(style, entry.code)]);
      }
    }
  }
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
    k < 0 ? legend_.push_back(entry) : fill_in(legend_[k], entry);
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
