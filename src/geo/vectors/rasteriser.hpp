#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "base/grid/partition.hpp"
#include "base/parallel/communicator.hpp"
#include "geo/vectors/feature_list.hpp"
#include "geo/vectors/piece_store.hpp"
#include "geo/vectors/vector_layer.hpp"

namespace potters {

/// Which ranks need the features of which pixels: those whose tiles lie within `margin` of them.
struct Demand {
  Communicator comm;
  const Partition* tiles = nullptr;  ///< Null if every rank needs all.
  int margin = 0;
};

/// The features of a layer, cut into simple pieces on a grid and sorted by place. Any threads may use it at once.
///
/// Shapes are carried into pixel coordinates once, so a pixel's answer does not depend on the window asked for.
class Rasteriser {
 public:
  /// Which features to take, and with what value.
  struct Choice {
    std::vector<int> fields;
    std::function<std::optional<int>(const Feature&)> value_of;  ///< Empty to take all, with 0.
    bool needs_serials = false;  ///< Whether they must be those of a stream of the whole layer.
  };

  /// Streams the layer once. Each rank carries a share of the features, and sends each piece to the ranks that
  /// need it. Collective.
  Rasteriser(const VectorLayer& layer, const Choice& choice, const GeoGrid& grid, const Demand& demand,
             const fs::path& scratch);

  /// The pixels that a layer's features may cover, from its bounds alone.
  static Window reach(const VectorLayer& layer, const GeoGrid& grid);

  /// Gives a layer with no CRS that of longitude and latitude, if only so does it lie on the grid.
  static bool take_as_degrees(VectorLayer& layer, const GeoGrid& grid);

  /// Does that, and returns a warning of what a layer with no CRS is taken to be in; else nothing. The grid is that
  /// of the `subject`, such as "map".
  static std::optional<std::string> settle_crs(VectorLayer& layer, const GeoGrid& grid, const char* subject);

  /// Of this rank's share: the features whose polygons were not valid, and were repaired.
  [[nodiscard]] const FeatureList& repaired() const { return repaired_; }
  [[nodiscard]] const PieceStore& pieces() const { return pieces_; }

 private:
  PieceStore pieces_;
  FeatureList repaired_;
};

/// Some pieces, ready to be burnt.
class Brush {
 public:
  static constexpr int kNoPiece = -1;
  enum class Winner { first, last };

  explicit Brush(std::span<const Piece> pieces);

  /// For each pixel, the place among them of a piece that covers its centre, or kNoPiece. The window counts in
  /// units of `step` pixels.
  [[nodiscard]] std::vector<int> burn(const Window& window, Winner winner, int step = 1) const;

 private:
  std::vector<Shape> shapes_;
};

}  // namespace potters
