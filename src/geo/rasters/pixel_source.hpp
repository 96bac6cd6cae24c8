#pragma once

#include <string>
#include <vector>

#include "base/pipeline/common_steps.hpp"

namespace potters {

/// A band's values are whole numbers times `scale`, plus `offset`, if its file holds whole numbers.
struct BandUnit {
  float scale = 1;
  float offset = 0;
};

/// An image that can be read a window at a time, by any number of threads at once.
class PixelSource {
 public:
  virtual ~PixelSource() = default;

  /// For messages.
  [[nodiscard]] virtual std::string name() const = 0;
  [[nodiscard]] virtual Window extent() const = 0;
  [[nodiscard]] virtual int bands() const = 0;
  /// The window may reach beyond the extent; nothing there is valid.
  [[nodiscard]] virtual Patch read(const Window& window) const = 0;

  /// The same as the source of a pipeline, which it must outlive.
  [[nodiscard]] virtual ImagePlanes add_source(Pipeline& pipeline) const {
    return add_patch_source(pipeline, bands(), [this](const Window& region, int /*key*/) { return read(region); });
  }
  /// Of each band, as far as they are known.
  [[nodiscard]] virtual std::vector<BandUnit> units() const { return std::vector<BandUnit>(bands()); }
  /// Some pixels of a window, as one row. A source may answer without reading the window's other rows.
  [[nodiscard]] virtual Patch gather(const Window& window, std::span<const int> places) const {
    return read(window).gather(places);
  }
  /// False only where it is known, without reading pixels, that none is valid.
  [[nodiscard]] virtual bool may_hold_data(const Window& /*window*/) const { return true; }
  /// The error for an image that turns out to have no valid pixel.
  [[nodiscard]] virtual std::string explain_emptiness() const { return name() + ": has no valid pixel"; }
  /// The size of the windows that are cheapest to read.
  [[nodiscard]] virtual Window block() const { return {0, 0, 1, 1}; }
  /// Whether it is stored in strips that span the land of several ranks.
  [[nodiscard]] virtual bool has_wide_strips() const { return false; }
  /// Whether its values lie in memory already, so that a copy would gain nothing.
  [[nodiscard]] virtual bool in_memory() const { return false; }
  /// What one thread's open files and caches may take while it reads.
  [[nodiscard]] virtual std::int64_t reader_bytes() const { return 0; }
  /// A value as the file holds it, before any scale and offset.
  [[nodiscard]] virtual double as_stored(double value) const { return value; }
  /// Frees caches and open files until the next read.
  virtual void close() const {}
};

/// An image in memory.
class MemorySource : public PixelSource {
 public:
  explicit MemorySource(Patch image) : image_(std::move(image)) {}

  [[nodiscard]] std::string name() const override { return "the image"; }
  [[nodiscard]] Window extent() const override { return image_.window; }
  [[nodiscard]] int bands() const override { return image_.bands; }
  [[nodiscard]] Patch read(const Window& window) const override { return image_.cropped(window); }

 private:
  Patch image_;
};

}  // namespace potters
