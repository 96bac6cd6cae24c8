#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "base/parallel/context.hpp"
#include "geo/labels/labels.hpp"
#include "geo/rasters/image.hpp"
#include "geo/rasters/laid_image.hpp"
#include "geo/rasters/placed_raster.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// The file of classes that `--prior` names: the path itself, or the classes of a run's folder.
LabelInput prior_classes_of(LabelInput prior);
/// The file of confidence beside that, if it is a run's; or else empty.
std::string prior_confidence_of(const LabelInput& prior);

/// An existing map of the target, on the target's grid.
class PriorMap {
 public:
  static constexpr int kNoClass = -1;

  /// Opens it, with its confidence if it is a run's, and the image that it was made from if one is given.
  /// Collective.
  PriorMap(Context& context, const LabelInput& input, const ImageInput& earlier, const Image& target,
           const Legend& classes);
  /// Lays all that on the target's land, and finds its classes on the valid pixels. Collective; it comes before all
  /// that follows.
  void scan(Context& context, const Survey& survey);
  /// Settles which classes of the new map each of its own stands for. It comes before `members` and `legend`.
  void match(const Legend& mapped, Log& log);

  [[nodiscard]] const Labels& labels() const { return *labels_; }
  [[nodiscard]] bool has_earlier_image() const { return earlier_ != nullptr; }
  [[nodiscard]] int earlier_bands() const { return earlier_ ? earlier_->bands() : 0; }
  [[nodiscard]] const PixelSource& earlier_image() const { return *laid_earlier_; }
  /// What a thread holds while it is laid, and what it holds from then on.
  [[nodiscard]] std::int64_t reader_bytes() const;
  [[nodiscard]] std::int64_t held_bytes() const;
  /// Half of one of its pixels, in the target's.
  [[nodiscard]] int blur_radius() const { return blur_radius_; }
  [[nodiscard]] std::int64_t pixels() const { return pixels_; }
  /// Of its codes and its confidence, and of the earlier image, on the target's tiles.
  [[nodiscard]] std::uint64_t checksum() const { return checksum_; }
  [[nodiscard]] std::uint64_t earlier_checksum() const { return earlier_checksum_; }
  /// Which classes of the new map each of its codes stands for, as "1=2 3; 4=".
  [[nodiscard]] const std::string& meaning() const { return meaning_; }

  /// Its classes. One that is a class of the new map has that one's code, name and colour, and no other shares a
  /// code with the new map.
  [[nodiscard]] const Legend& legend() const { return legend_; }
  /// The places in the new map's legend for which a class stands; none if the new map has nothing like it.
  [[nodiscard]] const std::vector<int>& members(int own) const { return members_[own]; }

  /// Each pixel's place in `legend()`, or kNoClass. From any thread, as is the next.
  [[nodiscard]] std::vector<int> read(const Window& window) const;
  [[nodiscard]] bool has_confidence() const { return confidence_.has_value(); }
  /// Each pixel's confidence; empty if the map has none.
  [[nodiscard]] std::vector<float> confidence(const Window& window) const;

 private:
  std::unique_ptr<Labels> labels_;
  std::optional<PlacedRaster> confidence_;
  std::unique_ptr<Image> earlier_;
  std::unique_ptr<LaidImage> laid_confidence_;
  std::unique_ptr<LaidImage> laid_earlier_;
  int blur_radius_ = 0;

  std::vector<int> codes_;   ///< In the file, ascending.
  std::vector<int> places_;  ///< Of each of those in the legend.
  std::int64_t pixels_ = 0;
  std::uint64_t checksum_ = 0;
  std::uint64_t earlier_checksum_ = 0;
  std::string meaning_;
  Legend legend_;
  std::vector<std::vector<int>> members_;
};

}  // namespace potters
