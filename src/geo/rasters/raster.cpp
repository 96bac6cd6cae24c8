#include "geo/rasters/raster.hpp"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <cpl_vsi.h>
#include <gdal_utils.h>

#include <cmath>
#include <map>
#include <set>
#include <thread>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"
#include "geo/gdal/array_sources.hpp"
#include "geo/gdal/gdal_legend.hpp"
#include "geo/gdal/gdal_support.hpp"
#include "geo/rasters/decoded_blocks.hpp"
#include "geo/rasters/gdal_arrays.hpp"
#include "geo/rasters/gdal_bands.hpp"
#include "geo/rasters/gdal_storage.hpp"
#include "geo/rasters/reading_cache.hpp"

namespace potters {
namespace {

std::string driver_of(GDALDatasetH dataset) {
  GDALDriverH driver = GDALGetDatasetDriver(dataset);
  return driver == nullptr ? "" : GDALGetDriverShortName(driver);
}

void check_read(CPLErr result, const std::string& path) {
  const std::string cause = gdal::take_failure();
  if (result != CE_None || !cause.empty()) {
    throw bad_input("{}: reading failed, so the file is truncated, damaged or out of reach: {}", path, cause);
  }
}

std::vector<float> read_band(GDALRasterBandH band, const Window& w, const std::string& path) {
  std::vector<float> values(w.area());
  check_read(
      GDALRasterIO(band, GF_Read, w.x, w.y, w.width, w.height, values.data(), w.width, w.height, GDT_Float32, 0, 0),
      path);
  return values;
}

/// What is not data becomes `gap`, and its pixel is then not valid. With no branches, so that the loop is
/// vectorised.
POTTERS_WIDE_LOOPS void scale_and_mask(std::span<float> values, std::uint8_t* __restrict valid,
                                       std::array<float, 2> nodata, float gap, float scale, float offset) {
  for (std::size_t p = 0; p < values.size(); ++p) {
    const float value = values[p];
    const int data = int{std::abs(value) <= kMaxPixelValue} & int{value != nodata[0]} & int{value != nodata[1]};
    valid[p] &= data;
    values[p] = (data != 0 ? value : gap) * scale + offset;
  }
}

/// A true alpha band is nearly all transparent or opaque; a spectral band is not.
bool looks_spectral(GDALRasterBandH band, const Window& extent, const std::string& path) {
  constexpr int kProbes = 4;
  constexpr int kEdge = 64;
  std::vector<float> values;
  for_each_pixel({0, 0, kProbes, kProbes}, [&](int i, int j) {
    const Window probe{extent.width / (2 * kProbes) * (2 * i + 1), extent.height / (2 * kProbes) * (2 * j + 1),
                       kEdge, kEdge};
    for (const float value : read_band(band, extent.intersection(probe), path)) {
      if (value != 0) values.push_back(value);
    }
  });
  return std::set(values.begin(), values.end()).size() > 8 &&
         2 * std::ranges::count(values, std::ranges::max(values)) < std::ssize(values);
}

/// GDAL reads zeros past the end of these formats' files.
void check_length(GDALDatasetH dataset, const std::string& path) {
  const std::string driver = driver_of(dataset);
  if (driver != "ENVI" && driver != "netCDF") return;
  const std::unique_ptr<char*, gdal::Releaser<CSLDestroy>> files(GDALGetFileList(dataset));
  const std::unique_ptr<VSILFILE, gdal::Releaser<VSIFCloseL>> file(files ? VSIFOpenL(*files, "rb") : nullptr);
  if (!file) return;
  std::string magic(3, ' ');
  VSIFReadL(magic.data(), 1, magic.size(), file.get());
  const bool compressed = driver == "netCDF" ? magic != "CDF" : magic.starts_with("\x1f\x8b");
  VSIFSeekL(file.get(), 0, SEEK_END);
  const vsi_l_offset needed = vsi_l_offset{1} * GDALGetRasterXSize(dataset) * GDALGetRasterYSize(dataset) *
                              GDALGetRasterCount(dataset) *
                              GDALGetDataTypeSizeBytes(GDALGetRasterDataType(GDALGetRasterBand(dataset, 1)));
  if (!compressed && VSIFTellL(file.get()) < needed) {
    throw bad_input("{}: is truncated: it has {} bytes and its header needs {}", path, VSIFTellL(file.get()),
                    needed);
  }
}

/// Whether a container's array is an image, and not an axis, its bounds or a scalar such as the CRS.
bool is_image(const std::string& subdataset) {
  const gdal::Dataset dataset = gdal::open(subdataset, GDAL_OF_RASTER);
  return std::min(GDALGetRasterXSize(dataset.get()), GDALGetRasterYSize(dataset.get())) > 2;
}

std::vector<int> band_numbers(const std::vector<BandInfo>& bands) {
  std::vector<int> numbers(bands.size());
  std::ranges::transform(bands, numbers.begin(), &BandInfo::number);
  return numbers;
}

/// What an open file holds: a block of all its bands, decoded and as stored.
std::int64_t block_bytes(GDALDatasetH dataset) {
  GDALRasterBandH band = GDALGetRasterBand(dataset, 1);
  int width = 0;
  int height = 0;
  GDALGetBlockSize(band, &width, &height);
  return std::int64_t{2} * width * height * GDALGetRasterCount(dataset) *
         GDALGetDataTypeSizeBytes(GDALGetRasterDataType(band));
}

/// GDAL would keep 100 of the sources of VRTs open, whatever each holds. Returns how many a thread now has.
std::int64_t limit_open_sources(std::int64_t source_bytes) {
  constexpr const char* kOption = "GDAL_MAX_DATASET_POOL_SIZE";
  constexpr int kLeast = 3;  // A thread needs one for each level of nested VRTs.
  static const bool kUsers = CPLGetConfigOption(kOption, nullptr) != nullptr;
  const std::int64_t each = std::clamp<std::int64_t>((32 << 20) / source_bytes, kLeast, 50);
  if (!kUsers)
    CPLSetConfigOption(kOption, fmt::to_string(std::min<std::int64_t>(each * thread_count() + 1, 1000)).c_str());
  return each;
}

}  // namespace

/// GDAL lets the datasets that one thread has opened share their files, as the raw bands of a VRT do. So a dataset
/// is read only by the thread that opened it.
struct Raster::Handles {
  std::mutex mutex;
  std::multimap<std::thread::id, std::shared_ptr<void>> idle;
  std::uint64_t closings = 0;
};

std::shared_ptr<std::shared_ptr<void>> Raster::borrow() const {
  const std::thread::id opener = std::this_thread::get_id();
  std::unique_lock lock(handles_->mutex);
  const auto give_back = [=, handles = handles_, closings = handles_->closings](std::shared_ptr<void>* borrowed) {
    const std::unique_ptr<std::shared_ptr<void>> dataset(borrowed);
    const std::lock_guard guard(handles->mutex);
    if (*dataset && handles->closings == closings) handles->idle.emplace(opener, *dataset);
  };
  std::shared_ptr<void> dataset;
  if (auto own = handles_->idle.extract(opener)) dataset = std::move(own.mapped());
  lock.unlock();
  if (!dataset) gdal::with_retries(path_, options_.retries, [&](bool /*again*/) { dataset = open(); });
  return {new std::shared_ptr<void>(std::move(dataset)), give_back};
}

std::shared_ptr<void> Raster::open() const { return opener_ ? opener_() : gdal::open(path_, GDAL_OF_RASTER); }

// NOLINTNEXTLINE(modernize-pass-by-value): callers open many files with the same options.
Raster::Raster(Source source, const Options& options)
    : path_(std::move(source.name)),
      opener_(std::move(source.open)),
      options_(options),
      handles_(std::make_shared<Handles>()) {
  const auto handle = borrow();
  GDALDatasetH dataset = handle->get();
  if (GDALGetRasterCount(dataset) == 0) throw bad_input("{}: has no raster bands", path_);
  check_length(dataset, path_);
  const auto vrt = driver_of(dataset) == "VRT" ? gdal::VrtLayout::of(dataset) : std::nullopt;
  std::vector<int> signed_sources = vrt ? study_sources(*vrt) : std::vector<int>();
  std::erase_if(signed_sources,
                [&](int number) { return GDALGetRasterDataType(GDALGetRasterBand(dataset, number)) != GDT_Byte; });
  if (!signed_sources.empty() && GDALGetDataTypeByName("Int8") != GDT_Unknown) {
    // A GDAL that knows signed bytes clamps them in a VRT of plain ones.
    opener_ = [path = path_, signed_sources]() -> std::shared_ptr<void> {
      return gdal::with_signed_bytes(gdal::open(path, GDAL_OF_RASTER).get(), signed_sources);
    };
    dataset = (*handle = open()).get();
  }
  if (!vrt) open_bytes_ = block_bytes(dataset);
  cache_bytes_ = size_reading_cache(vrt.has_value());

  grid_ = {.width = GDALGetRasterXSize(dataset),
           .height = GDALGetRasterYSize(dataset),
           .crs = gdal::to_wkt(GDALGetSpatialRef(dataset))};
  require_usable_size(grid_, path_);
  if (grid_.crs.empty()) grid_.crs = source.crs;
  if (GDALGetGeoTransform(dataset, grid_.transform.data()) != CE_None) grid_.transform = GeoGrid().transform;
  if (!grid_.georeferenced() && (GDALGetGCPCount(dataset) > 0 || GDALGetMetadata(dataset, "RPC") != nullptr ||
                                 GDALGetMetadata(dataset, "GEOLOCATION") != nullptr)) {
    warnings_.push_back(
        fmt::format("{}: is placed by control points, RPCs or geolocation arrays, which are not used, so "
                    "its maps will have no location; gdalwarp puts it on a grid",
                    path_));
  }
  GDALGetBlockSize(GDALGetRasterBand(dataset, 1), &block_.width, &block_.height);
  if (array_at(path_)) block_ = {0, 0, 1, 1};
  gdal::take_failure();
  for (int b = 0; b < std::min(count(source.band_names), GDALGetRasterCount(dataset)); ++b)
    GDALSetDescription(GDALGetRasterBand(dataset, b + 1), source.band_names[b].c_str());
  choose_bands(dataset, signed_sources);
  const std::vector<std::string> names = gdal::band_names(dataset, band_numbers(bands_), path_);
  for (int b = 0; b < count(bands_); ++b) bands_[b].name = names[b];
  const bool has_only_nodata =
      (bands_.front().nodata || options_.nodata) && masked_bands_.empty() && alpha_band_ == 0;
  if (const std::string method = has_only_nodata ? gdal::lossy_compression(dataset) : ""; !method.empty()) {
    warnings_.push_back(
        fmt::format("{}: is compressed by {}, which is lossy and smears its nodata value, so part of any collar "
                    "will be mapped; `nearblack -setmask` masks it, and so does --aoi",
                    path_, method));
  }
  storage_ = std::make_shared<gdal::Storage>(dataset, vrt);
  if (options_.scratch.folder.empty() || array_at(path_)) return;
  decoded_ = std::make_shared<DecodedBlocks>(grid_.extent(), units(), options_.scratch);
  cache_bytes_ += decoded_->thread_bytes();
}

std::vector<BandUnit> Raster::units() const {
  std::vector<BandUnit> units(bands_.size());
  for (int b = 0; b < count(bands_) && options_.apply_scale; ++b)
    units[b] = {static_cast<float>(bands_[b].scale), static_cast<float>(bands_[b].offset)};
  return units;
}

bool Raster::has_wide_strips() const {
  constexpr int kWide = 8192;
  return std::ranges::any_of(storage_->parts_in(grid_.extent(), kWide),
                             [](const StoredPart& part) { return part.block.width >= kWide; });
}

std::vector<int> Raster::study_sources(const gdal::VrtLayout& vrt) {
  std::vector<int> signed_bands;
  std::int64_t largest = 1 << 20;
  gdal::Dataset source;
  for (int b = 0; b < count(vrt.first_sources); ++b) {
    const std::string& path = vrt.first_sources[b];
    if (b == 0 || path != vrt.first_sources[b - 1])
      source = path.empty() ? nullptr : gdal::try_open(path, GDAL_OF_RASTER);
    if (!source || GDALGetRasterCount(source.get()) == 0) continue;
    largest = std::max(largest, block_bytes(source.get()));
    // gdalbuildvrt drops this tag.
    const GDALDataType type = GDALGetRasterDataType(GDALGetRasterBand(source.get(), 1));
    if (gdal::has_signed_bytes(source.get(), 1) || type == GDALGetDataTypeByName("Int8"))
      signed_bands.push_back(b + 1);
  }
  gdal::take_failure();
  open_bytes_ = largest * std::min<std::int64_t>(limit_open_sources(largest), std::max(vrt.files, 1));
  return signed_bands;
}

void Raster::choose_bands(void* dataset, const std::vector<int>& signed_sources) {
  const bool is_envi = driver_of(dataset) == "ENVI";
  const std::vector<bool> are_bad = is_envi ? gdal::envi_bad_bands(dataset) : std::vector<bool>();
  for (int number = 1; number <= GDALGetRasterCount(dataset); ++number) {
    GDALRasterBandH band = GDALGetRasterBand(dataset, number);
    const GDALDataType type = GDALGetRasterDataType(band);
    if (GDALDataTypeIsComplex(type) != 0) throw bad_input("{}: band {} holds complex numbers", path_, number);

    if (number > 1 && GDALGetRasterColorInterpretation(band) == GCI_AlphaBand && options_.alpha != Alpha::data) {
      const bool spectral = looks_spectral(band, grid_.extent(), path_);
      if (!spectral || options_.alpha == Alpha::mask) {
        alpha_band_ = number;
        continue;
      }
      warnings_.push_back(
          fmt::format("{}: band {} is tagged as alpha but looks like a spectral band, such as near-infrared, and "
                      "is used as one; "
                      "--alpha mask or --alpha data decides",
                      path_, number));
    }

    if (GDALGetRasterColorTable(band) != nullptr) {
      warnings_.push_back(fmt::format(
          "{}: band {} holds a palette's indices, not a spectrum; gdal_translate -expand rgb gives its colours",
          path_, number));
    }

    BandInfo info{.number = number,
                  .whole_numbers = GDALDataTypeIsInteger(type) != 0,
                  .signed_bytes = gdal::has_signed_bytes(dataset, number) ||
                                  (type == GDT_Byte && std::ranges::count(signed_sources, number) > 0)};
    info.scale = GDALGetRasterScale(band, nullptr);
    info.offset = GDALGetRasterOffset(band, nullptr);
    if (is_envi && info.scale == 1 && info.offset == 0) info.scale = 1 / gdal::envi_scale_factor(dataset);
    info.is_bad = is_envi && are_bad[number - 1];
    int tagged = 0;
    const double nodata = GDALGetRasterNoDataValue(band, &tagged);
    if (tagged != 0) info.nodata = info.signed_bytes && nodata > 127 ? nodata - 256 : nodata;
    bands_.push_back(info);

    const int flags = GDALGetMaskFlags(band);
    const bool exact_as_float = type == GDT_Float32 || GDALGetDataTypeSizeBytes(type) <= 2;
    const bool repeated = (flags & GMF_PER_DATASET) != 0 && !masked_bands_.empty();
    if ((flags & (GMF_ALL_VALID | GMF_ALPHA)) == 0 && !(flags == GMF_NODATA && exact_as_float) && !repeated) {
      masked_bands_.push_back(number);
    }
  }
}

std::vector<Raster> Raster::open_all(const std::string& path, const Options& options) {
  std::vector<Raster> rasters;
  for (Source& source : gdal::array_sources(path)) rasters.emplace_back(std::move(source), options);
  if (!rasters.empty()) return rasters;
  gdal::Dataset dataset;
  gdal::with_retries(path, options.retries, [&](bool /*again*/) { dataset = gdal::open(path, GDAL_OF_RASTER); });
  if (GDALGetRasterCount(dataset.get()) > 0) return {Raster(path, options)};
  std::vector<std::string> names;
  const char* const* listed = GDALGetMetadata(dataset.get(), "SUBDATASETS");
  while (const char* name =
             CSLFetchNameValue(listed, fmt::format("SUBDATASET_{}_NAME", names.size() + 1).c_str())) {
    names.emplace_back(name);
  }
  std::vector<std::string> images;
  std::ranges::copy_if(names, std::back_inserter(images), is_image);
  if (images.empty()) images = names.empty() ? std::vector{path} : names;
  for (const std::string& name : images) rasters.emplace_back(name, options);
  return rasters;
}

bool Raster::can_open(const std::string& path) {
  return gdal::try_open(path, GDAL_OF_RASTER) != nullptr || !gdal::array_sources(path).empty();
}

bool Raster::exists(const std::string& path) { return array_at(path) || fs::exists(path); }

Legend Raster::legend() const {
  return gdal::read_legend(GDALGetRasterBand(borrow()->get(), bands_.front().number), path_);
}

Raster Raster::only(int band) const {
  Raster one = *this;
  one.bands_ = {bands_.at(band)};
  std::erase_if(one.masked_bands_, [&](int number) {
    return number != bands_[band].number &&
           (GDALGetMaskFlags(GDALGetRasterBand(borrow()->get(), number)) & GMF_PER_DATASET) == 0;
  });
  if (decoded_) one.decoded_ = std::make_shared<DecodedBlocks>(grid_.extent(), one.units(), options_.scratch);
  return one;
}

Patch Raster::read(const Window& window) const {
  const Window inside = window.intersection(grid_.extent());
  if (inside.empty()) return {window, count(bands_)};
  Patch patch =
      decoded_ ? decoded_->read(inside, storage_->parts_in(inside), [this](const Window& w) { return decode(w); })
               : decode(inside);
  return inside == window ? std::move(patch) : patch.cropped(window);
}

Patch Raster::decode(const Window& window) const {
  const auto handle = borrow();
  Patch patch;
  gdal::with_retries(path_, options_.retries, [&](bool again) {
    if (again) *handle = open();
    patch = read_inside(handle->get(), window);
  });
  return patch;
}

Patch Raster::read_inside(void* dataset, const Window& w) const {
  Patch patch = Patch::unset(w, count(bands_));
  std::vector<int> numbers = band_numbers(bands_);
  gdal::take_failure();
  check_read(GDALDatasetRasterIO(dataset, GF_Read, w.x, w.y, w.width, w.height, patch.values.data(), w.width,
                                 w.height, GDT_Float32, patch.bands, numbers.data(), 0, 0, 0),
             path_);

  const std::span<std::uint8_t> valid = patch.valid;
  std::ranges::fill(valid, 1);
  const float gap = options_.keeps_gaps ? NAN : 0;
  for (int b = 0; b < patch.bands; ++b) {
    const auto tagged = static_cast<float>(bands_[b].nodata.value_or(NAN));
    const auto given = static_cast<float>(options_.nodata.value_or(NAN));
    const auto scale = static_cast<float>(options_.apply_scale ? bands_[b].scale : 1);
    const auto offset = static_cast<float>(options_.apply_scale ? bands_[b].offset : 0);
    const std::span<float> values = patch.band(b);
    if (bands_[b].signed_bytes)
      std::ranges::transform(values, values.begin(), [](float value) { return value > 127 ? value - 256 : value; });
    scale_and_mask(values, valid.data(), {tagged, given}, gap, scale, offset);
  }

  const auto apply_mask = [&](GDALRasterBandH mask, int only_band) {
    const std::vector<float> opacity = read_band(mask, w, path_);
    for (std::size_t p = 0; p < valid.size(); ++p) valid[p] &= opacity[p] > 0 ? 1 : 0;
    for (int b = 0; b < patch.bands && options_.keeps_gaps; ++b) {
      if (only_band != 0 && bands_[b].number != only_band) continue;
      std::ranges::transform(patch.band(b), opacity, patch.band(b).begin(),
                             [](float value, float shown) { return shown > 0 ? value : NAN; });
    }
  };
  for (const int number : masked_bands_) {
    GDALRasterBandH band = GDALGetRasterBand(dataset, number);
    apply_mask(GDALGetMaskBand(band), (GDALGetMaskFlags(band) & GMF_PER_DATASET) != 0 ? 0 : number);
  }
  if (alpha_band_ != 0) apply_mask(GDALGetRasterBand(dataset, alpha_band_), 0);
  if (options_.keeps_gaps && patch.valid_pixels() < patch.pixels()) patch.validate_by_gaps();
  return patch;
}

std::vector<std::uint8_t> Raster::coarse_mask(const Window& window, int columns, int rows) const {
  const auto handle = borrow();
  std::vector<std::uint8_t> mask(std::int64_t{columns} * rows);
  std::vector<std::uint8_t> of_band(mask.size());
  for (const BandInfo& info : bands_) {
    GDALRasterBandH band = GDALGetRasterBand(handle->get(), alpha_band_ != 0 ? alpha_band_ : info.number);
    check_read(GDALRasterIO(alpha_band_ != 0 ? band : GDALGetMaskBand(band), GF_Read, window.x, window.y,
                            window.width, window.height, of_band.data(), columns, rows, GDT_Byte, 0, 0),
               path_);
    std::ranges::transform(mask, of_band, mask.begin(), std::bit_or{});
    if (!options_.keeps_gaps || alpha_band_ != 0 || GDALGetMaskFlags(band) != GMF_NODATA ||
        std::ranges::count(mask, 0) == 0)
      break;
  }
  return mask;
}

std::vector<float> Raster::thinned(int most_columns, int most_rows) const {
  const int columns = std::min(most_columns, grid_.width);
  const int rows = std::min(most_rows, grid_.height);
  std::vector<float> values(std::int64_t{columns} * rows);
  gdal::with_retries(path_, options_.retries, [&](bool /*again*/) {
    check_read(GDALRasterIO(GDALGetRasterBand(open().get(), bands_.front().number), GF_Read, 0, 0, grid_.width,
                            grid_.height, values.data(), columns, rows, GDT_Float32, 0, 0),
               path_);
  });
  return values;
}

void Raster::copy_window(const Window& w, const std::string& path) const {
  std::vector<std::string> words{"-of",
                                 "MEM",
                                 "-srcwin",
                                 fmt::to_string(w.x),
                                 fmt::to_string(w.y),
                                 fmt::to_string(w.width),
                                 fmt::to_string(w.height)};
  const std::unique_ptr<GDALTranslateOptions, gdal::Releaser<GDALTranslateOptionsFree>> options(
      GDALTranslateOptionsNew(gdal::word_list(words).data(), nullptr));
  gdal::Dataset copy;
  gdal::with_retries(path_, options_.retries, [&](bool /*again*/) {
    copy.reset(GDALTranslate("", open().get(), options.get(), nullptr));
    check_read(copy ? CE_None : CE_Failure, path_);
  });
  write_file(path,
             gdal::EncodedFile(copy.get(), "GTiff", {"TILED=YES", "COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"}).bytes);
}

bool Raster::may_hold_data(const Window& window) const {
  const Window w = window.intersection(grid_.extent());
  if (w.empty()) return false;
  // What a file does not store reads as its nodata value, or else as zero, which is data.
  if (!bands_.front().nodata && options_.nodata != 0.0) return true;
  const auto handle = borrow();
  const double nodata = bands_.front().nodata.value_or(0);
  const bool is_common = std::ranges::all_of(bands_, [&](const BandInfo& band) {
    return band.nodata ? gdal::is_same_value(*band.nodata, nodata) : options_.nodata == nodata;
  });
  if (storage_->is_blank(handle->get(), w, is_common ? std::optional(nodata) : std::nullopt)) return false;
  if (storage_->lists_sources()) return true;
  gdal::take_failure();
  for (const BandInfo& band : bands_) {
    const int status = GDALGetDataCoverageStatus(GDALGetRasterBand(handle->get(), band.number), w.x, w.y, w.width,
                                                 w.height, GDAL_DATA_COVERAGE_STATUS_DATA, nullptr);
    check_read(CE_None, path_);  // GDAL takes a VRT's source that it cannot open for a gap.
    if (status != GDAL_DATA_COVERAGE_STATUS_EMPTY) return true;
    if (!options_.keeps_gaps) break;
  }
  return false;
}

void Raster::close() const {
  storage_->close();
  if (decoded_) decoded_->clear();
  const std::lock_guard lock(handles_->mutex);
  handles_->idle.clear();
  ++handles_->closings;
}

}  // namespace potters
