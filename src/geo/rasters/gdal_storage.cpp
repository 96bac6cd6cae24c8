#include "geo/rasters/gdal_storage.hpp"

#include <cpl_vsi.h>
#include <fmt/format.h>

#include <algorithm>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/gdal/geo_grid.hpp"

namespace potters::gdal {
namespace {

/// Between the pixels of a VRT and those of one source's file.
class Placement {
 public:
  Placement(const VrtLayout::Source& source, const Window& file)
      : place_(source.place),
        taken_(source.taken[2] > 0 ? source.taken : std::array{0.0, 0.0, 1.0 * file.width, 1.0 * file.height}),
        across_(place_.width / taken_[2]),
        down_(place_.height / taken_[3]) {}

  [[nodiscard]] bool is_copy() const { return across_ == 1 && down_ == 1; }
  [[nodiscard]] Window in_file(const Window& w) const {
    const auto x = [&](int column) { return taken_[0] + (column - place_.x) / across_; };
    const auto y = [&](int row) { return taken_[1] + (row - place_.y) / down_; };
    return Box{x(w.x), y(w.y), x(w.right()), y(w.bottom())}.pixels();
  }
  [[nodiscard]] Window in_vrt(const Window& w) const {
    const auto x = [&](int column) { return place_.x + (column - taken_[0]) * across_; };
    const auto y = [&](int row) { return place_.y + (row - taken_[1]) * down_; };
    return Box{x(w.x), y(w.y), x(w.right()), y(w.bottom())}.pixels();
  }

 private:
  Window place_;
  std::array<double, 4> taken_;
  double across_;
  double down_;
};

std::int64_t tiff_number(GDALRasterBandH band, const char* item, int column, int row) {
  const std::string key = fmt::format("BLOCK_{}_{}_{}", item, column, row);
  return parse_integer(text_or_empty(GDALGetMetadataItem(band, key.c_str(), "TIFF"))).value_or(0);
}

/// Of so many bands from the `first`.
bool has_only(GDALDatasetH dataset, int first, int bands, const Window& w, double value) {
  std::vector<double> values(w.area());
  for (int number = first; number < first + bands; ++number) {
    GDALRasterBandH band = GDALGetRasterBand(dataset, number);
    const double stored =
        GDALGetRasterDataType(band) == GDT_Float32 && std::abs(value) < 3.5e38 ? static_cast<float>(value) : value;
    if (GDALRasterIO(band, GF_Read, w.x, w.y, w.width, w.height, values.data(), w.width, w.height, GDT_Float64, 0,
                     0) != CE_None ||
        !std::ranges::all_of(values, [=](double own) { return is_same_value(own, stored); })) {
      GDALFlushCache(dataset);  // So that a damaged block fails again when it is read in earnest.
      return false;
    }
  }
  return true;
}

}  // namespace

Storage::Storage(GDALDatasetH dataset, const std::optional<VrtLayout>& vrt, int depth)
    : path_(GDALGetDescription(dataset)),
      extent_{0, 0, GDALGetRasterXSize(dataset), GDALGetRasterYSize(dataset)},
      depth_(depth),
      is_local_tiff_(GDALGetDatasetDriver(dataset) == GDALGetDriverByName("GTiff") && !path_.starts_with("/vsi")),
      sources_(vrt ? vrt->sources : std::nullopt) {
  GDALGetBlockSize(GDALGetRasterBand(dataset, 1), &block_.width, &block_.height);
}

GDALDatasetH Storage::open(const std::string& file) {
  if (opened_.first != file) opened_ = {file, try_open(file, GDAL_OF_RASTER)};
  take_failure();
  return opened_.second.get();
}

const Storage::Child& Storage::child(const std::string& file) {
  constexpr int kDeepest = 8;  // A VRT may list itself.
  const auto [found, is_new] = children_.try_emplace(file);
  GDALDatasetH dataset = is_new && depth_ < kDeepest ? open(file) : nullptr;
  if (dataset == nullptr || GDALGetRasterCount(dataset) == 0) return found->second;
  int tagged = 0;
  const double nodata = GDALGetRasterNoDataValue(GDALGetRasterBand(dataset, 1), &tagged);
  found->second = {std::make_unique<Storage>(dataset, VrtLayout::of(dataset), depth_ + 1),
                   tagged != 0 ? std::optional(nodata) : std::nullopt};
  if (!found->second.storage->is_local_tiff_) opened_ = {};  // Only a GeoTIFF may pass between threads.
  return found->second;
}

std::vector<StoredPart> Storage::parts_in(const Window& window, int least_width) {
  if (!sources_) return {{extent_, block_}};
  std::vector<StoredPart> parts;
  for (const VrtLayout::Source& source : *sources_) {
    const Window common = source.place.intersection(window);
    if (common.empty() || source.place.width < least_width) continue;
    std::unique_lock lock(mutex_);
    Storage* inner = child(source.file).storage.get();
    lock.unlock();
    if (inner == nullptr) continue;
    const Placement placement(source, inner->extent_);
    for (const StoredPart& part : inner->parts_in(placement.in_file(common)))
      parts.push_back({placement.in_vrt(part.place).intersection(source.place), placement.in_vrt(part.block)});
  }
  return parts;
}

bool Storage::is_blank(GDALDatasetH dataset, const Window& window, std::optional<double> nodata) {
  const std::lock_guard lock(mutex_);
  if (!sources_) return nodata && is_local_tiff_ && has_blank_blocks(dataset, window, *nodata);
  return std::ranges::all_of(*sources_, [&](const VrtLayout::Source& source) {
    return source.place.intersection(window).empty() || (nodata && is_blank_source(source, window));
  });
}

bool Storage::is_blank_source(const VrtLayout::Source& source, const Window& window) {
  if (!source.blank || source.file.starts_with("/vsi")) return false;
  const auto& [inner, nodata] = child(source.file);
  if (!inner) return false;
  const Placement placement(source, inner->extent_);
  const Window wanted = placement.in_file(window.intersection(source.place)).intersection(inner->extent_);
  if (!placement.is_copy()) return false;
  if (inner->sources_)
    return nodata && is_same_value(*nodata, *source.blank) && inner->is_blank(nullptr, wanted, nodata);
  GDALDatasetH dataset = inner->is_local_tiff_ ? open(source.file) : nullptr;
  return dataset != nullptr && inner->is_blank(dataset, wanted, source.blank);
}

bool Storage::has_blank_blocks(GDALDatasetH dataset, const Window& window, double value) {
  constexpr int kLeastRatio = 48;  // Every codec shrinks a blank block by more.
  constexpr std::int64_t kMostPixels = 1 << 22;
  constexpr std::size_t kMostKnown = 32;
  if (block_.area() > kMostPixels) return false;
  const bool by_pixel = text_or_empty(GDALGetMetadataItem(dataset, "INTERLEAVE", "IMAGE_STRUCTURE")) == "PIXEL";
  const int bands = by_pixel ? GDALGetRasterCount(dataset) : 1;
  std::unique_ptr<VSILFILE, Releaser<VSIFCloseL>> file;
  const auto is_blank_block = [&](int number, int column, int row) {
    GDALRasterBandH band = GDALGetRasterBand(dataset, number);
    const std::int64_t size = tiff_number(band, "SIZE", column, row);
    if (size > block_.area() * bands * GDALGetDataTypeSizeBytes(GDALGetRasterDataType(band)) / kLeastRatio)
      return false;
    std::string bytes(size, 0);
    if (size > 0 && !file) file.reset(VSIFOpenL(path_.c_str(), "rb"));
    if (size > 0 && (!file || VSIFSeekL(file.get(), tiff_number(band, "OFFSET", column, row), SEEK_SET) != 0 ||
                     VSIFReadL(bytes.data(), size, 1, file.get()) != 1))
      return false;
    const Window block =
        extent_.intersection({column * block_.width, row * block_.height, block_.width, block_.height});
    if (blocks_.size() >= kMostKnown) std::erase_if(blocks_, [](const auto& entry) { return !entry.second; });
    const auto [known, is_new] =
        blocks_.try_emplace(fmt::format("{} {} {} {}", block.width, block.height, value, bytes));
    if (is_new) known->second = has_only(dataset, number, bands, block, value);
    return known->second;
  };
  bool blank = true;
  for (int number = 1; number <= GDALGetRasterCount(dataset); number += bands) {
    for (int row = window.y / block_.height; blank && row * block_.height < window.bottom(); ++row) {
      for (int column = window.x / block_.width; blank && column * block_.width < window.right(); ++column)
        blank = is_blank_block(number, column, row);
    }
  }
  return take_failure().empty() && blank;
}

void Storage::close() {
  const std::lock_guard lock(mutex_);
  opened_ = {};
  for (const auto& [file, own] : children_) {
    if (own.storage) own.storage->close();
  }
}

}  // namespace potters::gdal
