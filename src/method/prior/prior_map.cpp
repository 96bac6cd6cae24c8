#include "method/prior/prior_map.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <set>

#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/core/unicode.hpp"
#include "base/core/wide_loops.hpp"
#include "base/parallel/progress.hpp"
#include "base/parallel/threads.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/rasters/tile_reader.hpp"

namespace potters {
namespace {

int half_pixel_of(const GeoGrid& own, const GeoGrid& target) {
  constexpr double kLargest = 32;  // A tile is read with this margin.
  // Measured where the target is: in degrees, a pixel far away has another size.
  const std::optional<Box> box = target.cropped({target.width / 2, target.height / 2, 1, 1}).bounds_on(own);
  const double area = box ? std::abs((box->east - box->west) * (box->north - box->south)) : 0;
  const double edge = area > 0 ? 1 / std::sqrt(area) : 1;
  return static_cast<int>(std::min(edge / 2 + 0.01, kLargest));
}

/// A pass for each code is quicker than a search for each pixel, since it has no branch.
POTTERS_WIDE_LOOPS void mark_code(std::span<const int> codes, int code, int place, int* __restrict places) {
  for (std::size_t p = 0; p < codes.size(); ++p) places[p] = codes[p] == code ? place : places[p];
}

std::uint64_t checksum_of_valid(TileId tile, Patch patch) {
  if (patch.valid_pixels() == 0) return 0;
  for (int b = 0; b < patch.bands; ++b) {
    std::ranges::transform(patch.band(b), patch.valid, patch.band(b).begin(), [](float value, std::uint8_t valid) {
      return valid == 0 || std::isnan(value) ? NAN : value + 0.0F;
    });
  }
  return Checksum().add(std::vector{tile}).add(patch.values).value();
}

}  // namespace

LabelInput prior_classes_of(LabelInput prior) {
  const fs::path classes = fs::path(prior.path) / "classes.tif";
  if (!prior.path.empty() && Raster::exists(classes)) prior.path = classes;
  return prior;
}

std::string prior_confidence_of(const LabelInput& prior) {
  const fs::path path = prior_classes_of(prior).path;
  const fs::path beside = fs::path(path).replace_filename("confidence" + path.extension().string());
  return path.stem() == "classes" && prior.further_paths.empty() && Raster::exists(beside) ? beside : "";
}

PriorMap::PriorMap(Context& context, const LabelInput& input, const ImageInput& earlier, const Image& target,
                   const Legend& classes) {
  context.comm.agree([&] {
    labels_ = std::make_unique<Labels>(prior_classes_of(input), target.grid(), context.scratch, classes);
    if (!labels_->may_cover(target.extent()))
      throw Error(Status::bad_input, labels_->explain_absence(target.name()));
    if (!earlier.paths.empty())
      earlier_ = std::make_unique<Image>(earlier, context.scratch, WantedBands(), &target.grid());
    if (!labels_->is_raster()) return;

    const GeoGrid& own = labels_->own_grid();
    blur_radius_ = half_pixel_of(own, target.grid());
    const std::string beside = prior_confidence_of(input);
    if (!beside.empty() && Raster::grid_of(beside) == own)
      confidence_.emplace(Raster(beside, {.scratch = context.scratch}), target.grid());
  });
  for (const std::string& warning : earlier_ ? earlier_->warnings() : std::vector<std::string>())
    context.log.warn(warning);
}

void PriorMap::scan(Context& context, const Survey& survey) {
  const Communicator& comm = context.comm;
  const std::vector<TileId>& mine = survey.partition().own();
  const Land land{context, survey.partition()};
  labels_->lay(land);
  if (confidence_) laid_confidence_ = LaidImage::on(land, *confidence_);
  if (earlier_) laid_earlier_ = LaidImage::on(land, *earlier_);
  std::set<int> found;
  std::mutex mutex;
  const Pass pass("inputs", count(mine));
  comm.agree([&] {
    parallel_for(count(mine), [&](int t) {
      const Window window = survey.partition().grid().window(mine[t]);
      pass.advance();
      if (earlier_) {
        const std::uint64_t checksum = checksum_of_valid(mine[t], laid_earlier_->read(window));
        const std::lock_guard lock(mutex);
        earlier_checksum_ ^= checksum;
      }
      if (!labels_->may_cover(window)) return;
      const std::vector<int> codes = labels_->read(window);
      const std::vector<std::uint8_t> valid = survey.validity(mine[t]);
      std::set<int> own;
      int pixels = 0;
      for (int p = 0, last = kUnlabelled; p < count(codes); ++p) {
        if (codes[p] == kUnlabelled || valid[p] == 0) continue;
        ++pixels;
        if (codes[p] != last && count(own) <= kMaxClasses) own.insert(last = codes[p]);
      }
      // A tile with no code counts for nothing, since it may or may not be known to have none.
      const std::uint64_t checksum =
          std::ranges::count(codes, kUnlabelled) == count(codes)
              ? 0
              : Checksum().add(std::vector{mine[t]}).add(codes).add(confidence(window)).value();
      const std::lock_guard lock(mutex);
      if (count(found) <= kMaxClasses) found.merge(own);
      pixels_ += pixels;
      checksum_ ^= checksum;
    });
  });
  pixels_ = comm.total(pixels_);
  earlier_checksum_ = comm.parity(earlier_checksum_);
  checksum_ = comm.parity(checksum_) + blur_radius_;
  codes_ = comm.distinct(std::vector(found.begin(), found.end()));
  if (codes_.empty()) throw Error(Status::bad_input, labels_->explain_absence(survey.name()));
  if (count(codes_) > kMaxClasses)
    throw bad_input("{}: has more than {} classes; is it a map of class codes?", labels_->path(), kMaxClasses);
  labels_->report(comm, context.log);
}

std::int64_t PriorMap::reader_bytes() const { return earlier_ ? reading_bytes(*earlier_) : 0; }

std::int64_t PriorMap::held_bytes() const {
  std::int64_t bytes = labels_->held_bytes();
  for (const LaidImage* laid : {laid_confidence_.get(), laid_earlier_.get()})
    bytes += laid != nullptr ? laid->held_bytes() : 0;
  return bytes;
}

void PriorMap::match(const Legend& mapped, Log& log) {
  legend_.clear();
  members_.clear();
  places_.clear();
  int free_code = std::max(codes_.back(), std::ranges::max(mapped, {}, &LandClass::code).code);
  std::vector<std::string> strangers;
  for (const int code : codes_) {
    LandClass entry = labels_->describe(code);
    std::vector<int> members;
    for (int k = 0; k < count(mapped) && !entry.name.empty() && index_of_name(mapped, entry.name) < 0; ++k) {
      if (label_key(mapped[k].superclass) == label_key(entry.name)) members.push_back(k);
    }
    const int same = members.empty() ? labels_->find_in(mapped, code) : -1;
    // "new 1" of an earlier run need not be "new 1" of this one.
    if (same >= 0 && !mapped[same].is_new) {
      members = {same};
      entry = mapped[same];
    } else {
      if (members.empty()) strangers.push_back(entry.describe());
      entry.name = same >= 0 ? "earlier " + entry.label() : entry.label();
      if (index_of_code(mapped, entry.code) >= 0) entry.code = ++free_code;
    }
    places_.push_back(index_of_code(legend_, entry.code));
    if (places_.back() >= 0) continue;
    places_.back() = count(legend_);
    legend_.push_back(entry);
    members_.push_back(members);
  }
  labels_->warn_of_pairs(mapped, codes_, log);
  add_new_classes(legend_, 0);
  meaning_.clear();
  for (int m = 0; m < count(codes_); ++m) {
    std::vector<int> codes;
    for (const int k : members_[places_[m]]) codes.push_back(mapped[k].code);
    meaning_ += fmt::format("{}{}={}", m > 0 ? "; " : "", codes_[m], fmt::join(codes, " "));
  }
  const std::string classes = fmt::to_string(fmt::join(class_labels(mapped), ", "));
  if (strangers.size() == codes_.size()) {
    throw bad_input(
        "{}: has none of the model's classes ({}) or their superclasses; name its codes in a --prior-legend",
        labels_->path(), classes);
  }
  if (!strangers.empty()) {
    log.warn(fmt::format("{}: says nothing where it has {}, since the model's classes are {}", labels_->path(),
                         fmt::join(strangers, " or "), classes));
  }
}

std::vector<int> PriorMap::read(const Window& window) const {
  const std::vector<int> codes = labels_->read(window);
  std::vector<int> places(codes.size(), kNoClass);
  for (int m = 0; m < count(codes_); ++m) mark_code(codes, codes_[m], places_[m], places.data());
  return places;
}

std::vector<float> PriorMap::confidence(const Window& window) const {
  if (!confidence_) return {};
  const Patch patch = laid_confidence_->read(window);
  std::vector<float> values(patch.pixels());
  for (int p = 0; p < patch.pixels(); ++p)
    values[p] = patch.valid[p] != 0 ? std::clamp(patch.values[p], 0.0F, 1.0F) : 1;
  return values;
}

}  // namespace potters
