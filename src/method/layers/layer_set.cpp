#include "method/layers/layer_set.hpp"

#include <algorithm>
#include <atomic>

#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/unicode.hpp"
#include "geo/rasters/tile_reader.hpp"

namespace potters {

namespace {

const char* option_of(bool categorical) { return categorical ? "--categorical" : "--ancillary"; }

}  // namespace

LayerSet::LayerSet(Context& context, const LayerInput& input, const Image& image) : image_(image) {
  if (input.empty()) return;
  std::vector<std::string> warnings;
  context.comm.agree([&] {
    for (const bool categorical : {false, true}) {
      for (auto& file : OtherLayer::open_all(categorical ? input.categorical : input.ancillary, categorical,
                                             image.grid(), context.scratch, warnings)) {
        if (file->own_bands() > LayerModel::kMostBands)
          throw bad_input("{}: has {} bands, and a layer has at most {}", file->name(), file->own_bands(),
                          LayerModel::kMostBands);
        entries_.push_back({std::move(file)});
      }
    }
  });
  for (const std::string& warning : warnings) context.log.warn(warning);
}

void LayerSet::match(const TrainedModel& model, const std::string& model_name, bool has_labels, Log& log) {
  const std::span<const LayerModel> wanted = model.layers();
  std::vector<Entry> matched(wanted.size());
  for (const bool by_name : {true, false}) {
    for (int l = 0; l < count(wanted); ++l) {
      const auto found = std::ranges::find_if(entries_, [&](const Entry& own) {
        if (own.file->is_categorical() != wanted[l].categorical) return false;
        return by_name ? fold(own.file->stem()) == fold(wanted[l].name) : own.file->own_bands() == wanted[l].bands;
      });
      if (matched[l].file || found == entries_.end()) continue;
      if (found->file->own_bands() != wanted[l].bands)
        throw bad_input("{}: has {} band(s), and the layer \"{}\" of {} has {}", found->file->name(),
                        found->file->own_bands(), wanted[l].name, model_name, wanted[l].bands);
      if (!by_name)
        log.note(fmt::format("{}: is taken for the model's layer \"{}\"", found->file->name(), wanted[l].name));
      matched[l] = std::move(*found);
      entries_.erase(found);
    }
  }
  std::vector<std::string> missing;
  for (int l = 0; l < count(wanted); ++l) {
    if (!matched[l].file)
      missing.push_back(fmt::format("\"{}\" ({}, {} band{})", wanted[l].name, option_of(wanted[l].categorical),
                                    wanted[l].bands, wanted[l].bands == 1 ? "" : "s"));
  }
  if (!missing.empty())
    throw bad_input("{}: was trained with a layer that is missing here: {}", model_name,
                    fmt::join(missing, ", and "));
  if (!entries_.empty() && !has_labels)
    throw bad_input("{}: is none of the layers of {}; train with it, or give --target-labels to learn it from",
                    file(0).name(), model_name);
  entries_.insert(entries_.begin(), std::make_move_iterator(matched.begin()),
                  std::make_move_iterator(matched.end()));
  for (const Entry& own : entries_) {
    if (!own.file->may_hold_data(image_.extent()))
      throw bad_input("{}: does not overlap {}: it lies at {}, and the image at {}", own.file->name(),
                      image_.name(), own.file->own_grid().describe(), image_.grid().describe());
  }
}

void LayerSet::lay(Context& context, const Survey& survey) {
  const Partition& tiles = survey.partition();
  Checksum all;
  for (Entry& own : entries_) {
    own.laid = LaidImage::on({context, tiles}, *own.file);
    std::atomic<std::uint64_t> checksum = 0;
    std::atomic<std::int64_t> covered = 0;
    context.comm.agree([&] {
      parallel_for(count(tiles.own()), [&](int t) {
        Patch patch = own.laid->read(tiles.window(t));
        for (int b = 0; b < patch.bands; ++b)
          std::ranges::transform(patch.band(b), patch.valid, patch.band(b).begin(),
                                 [](float value, int valid) { return valid != 0 ? value : 0; });
        checksum ^= Checksum().add(std::vector{tiles.own()[t]}).add(patch.valid).add(patch.values).value();
        covered += std::transform_reduce(patch.valid.begin(), patch.valid.end(),
                                         survey.validity(tiles.own()[t]).begin(), 0);
      });
    });
    all.add(std::vector{context.comm.parity(checksum)});
    own.covered_share = ratio(context.comm.total(covered), survey.valid_pixels());
    if (own.covered_share < 0.5)
      context.log.warn(fmt::format("{}: has data on only {:.0f}% of the image, and the rest is mapped without it",
                                   own.file->name(), 100 * own.covered_share));
  }
  checksum_ = all.value();
}

const PixelSource& LayerSet::source(int l) const {
  return entries_[l].laid ? static_cast<const PixelSource&>(*entries_[l].laid) : file(l);
}

std::int64_t LayerSet::held_bytes() const {
  std::int64_t bytes = 0;
  for (const Entry& own : entries_) bytes += own.laid ? own.laid->held_bytes() : 0;
  return bytes;
}

std::int64_t LayerSet::reader_bytes() const {
  std::int64_t bytes = 0;
  for (const Entry& own : entries_) bytes = std::max(bytes, reading_bytes(*own.file));
  return bytes;
}

std::vector<std::string> files_of(const LayerInput& input) {
  std::vector<std::string> files = input.ancillary;
  files.insert(files.end(), input.categorical.begin(), input.categorical.end());
  return files;
}

}  // namespace potters
