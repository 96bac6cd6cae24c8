#pragma once

#include <map>
#include <string>

#include "products/maps/map_writer.hpp"
#include "products/maps/thumbnail.hpp"

namespace potters {

/// The small images of a map, for its report.
class Previews {
 public:
  /// The pixels of one tile that they show.
  struct Picked {
    Patch colours;
    Patch ranks;
    Patch further;
    Patch probabilities;

    /// See base/core/bytes.hpp.
    template <typename Visit>
    void members(Visit& visit) {
      visit(colours, ranks, further, probabilities);
    }
  };

  /// `source` must outlive them.
  explicit Previews(const MapSource& source);

  /// These two are for any thread.
  [[nodiscard]] Picked pick(const TileMaps& maps) const;
  void add(const Window& window, const Picked& picked);

  /// PNG files by name. A few ranks share the drawing, and each gets what it drew. Collective.
  [[nodiscard]] std::map<std::string, std::string> draw(const Communicator& comm) const;

 private:
  const MapSource& source_;
  Thumbnail colours_;
  Thumbnail ranks_;
  Thumbnail further_;
  Thumbnail probabilities_;
};

}  // namespace potters
