#pragma once

#include <memory>
#include <vector>

#include "geo/rasters/image.hpp"
#include "geo/rasters/other_layer.hpp"
#include "method/records/trained_model.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// The user's other layers, on one image's grid.
class LayerSet {
 public:
  /// Opens the files. Collective.
  LayerSet(Context& context, const LayerInput& input, const Image& image);

  /// Puts the model's own first, in its order: those of their names, and else the next with their kind and bands.
  /// Throws if one is missing or lies elsewhere, or if there are others and no labels to learn them from.
  void match(const TrainedModel& model, const std::string& model_name, bool has_labels, Log& log);

  /// Reads them once, as far as they touch the survey's land. Collective.
  void lay(Context& context, const Survey& survey);

  [[nodiscard]] int size() const { return static_cast<int>(entries_.size()); }
  [[nodiscard]] const OtherLayer& file(int l) const { return *entries_[l].file; }
  /// The laid tiles, once there are any.
  [[nodiscard]] const PixelSource& source(int l) const;
  /// Of the image's valid pixels, once it is laid.
  [[nodiscard]] double covered_share(int l) const { return entries_[l].covered_share; }
  [[nodiscard]] std::uint64_t checksum() const { return checksum_; }
  [[nodiscard]] std::int64_t held_bytes() const;
  [[nodiscard]] std::int64_t reader_bytes() const;

 private:
  struct Entry {
    std::unique_ptr<OtherLayer> file;
    std::unique_ptr<LaidImage> laid;
    double covered_share = 0;
  };

  const Image& image_;
  std::vector<Entry> entries_;
  std::uint64_t checksum_ = 0;
};

/// Every file of those options.
std::vector<std::string> files_of(const LayerInput& input);

}  // namespace potters
