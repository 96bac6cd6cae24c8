#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "geo/vectors/vector_layer.hpp"

namespace potters {

/// Finds the features of a layer that cover the centres of a grid's pixels. Any threads may use it at once.
///
/// Shapes are carried into pixel coordinates once, so a pixel's answer does not depend on the window asked for.
class Rasteriser {
 public:
  static constexpr int kNoFeature = -1;

  /// `order` lists the features to use; where several cover a pixel, it says which is first and which last.
  Rasteriser(const VectorLayer& layer, const std::vector<int>& order, const GeoGrid& grid);

  /// The ids of the features whose polygons were not valid, and were repaired: of a layer that fetches its shapes,
  /// those that have been burnt so far.
  [[nodiscard]] std::vector<std::int64_t> repaired() const;
  /// The grid's pixels that features may cover.
  [[nodiscard]] const Window& footprint() const { return footprint_; }
  [[nodiscard]] bool may_cover(const Window& window) const { return !pieces_in(window).empty(); }

  enum class Winner { first, last };
  /// Each pixel's feature, or kNoFeature. The window counts in units of `step` pixels.
  [[nodiscard]] std::vector<int> burn(const Window& window, Winner winner, int step = 1) const;

  /// Calls `visit(feature, part, burnt)` for each feature near a window, whether or not others overlap it. `part`
  /// lies in the window, and `burnt` has the feature or kNoFeature for each of its pixels.
  void burn_each(const Window& window,
                 const std::function<void(int, const Window&, const std::vector<int>&)>& visit) const;

 private:
  struct Piece {
    Shape shape;  ///< Null if it is to be fetched.
    int feature = 0;
    Window pixels;
    std::int64_t id = 0;
  };
  struct Carrier;

  [[nodiscard]] std::vector<const Piece*> pieces_in(const Window& window) const;
  /// The last piece over a pixel wins.
  [[nodiscard]] std::vector<int> burn_pieces(std::span<const Piece* const> pieces, const Window& window,
                                             int step) const;

  std::shared_ptr<Carrier> carrier_;
  std::vector<Piece> pieces_;
  std::shared_ptr<void> index_;
  Window footprint_;
};

}  // namespace potters
