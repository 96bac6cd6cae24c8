#pragma once

#include <mutex>
#include <optional>
#include <set>

#include "base/parallel/log.hpp"
#include "geo/labels/class_field.hpp"
#include "geo/labels/sample_record.hpp"
#include "geo/rasters/laid_image.hpp"
#include "geo/vectors/rasteriser.hpp"

namespace potters {

/// Polygons or points with a class, as one band of codes on a grid. A pixel that lies in two classes has none.
class BurntLabels : public PixelSource {
 public:
  /// Features with the code `unlabelled` are passed over.
  BurntLabels(VectorLayer layer, const ClassField& field, int unlabelled, GeoGrid grid);

  [[nodiscard]] const VectorLayer& layer() const { return layer_; }
  /// The place of the classes among its fields.
  [[nodiscard]] int field() const { return field_; }
  /// Of a feature with just that field. Nothing for one that has no class, or the code that means none.
  [[nodiscard]] std::optional<int> code_of(const Feature& feature) const;

  /// The pixels that the layer may cover, as far as is known before it is streamed.
  [[nodiscard]] const Window& reach() const { return reach_; }
  /// Sorts the features near the land by place. Collective; it comes before all that follows.
  void stream(const Land& land);

  [[nodiscard]] std::string name() const override { return layer_.path; }
  [[nodiscard]] Window extent() const override { return grid_.extent(); }
  [[nodiscard]] int bands() const override { return 1; }
  [[nodiscard]] Window block() const override { return {0, 0, Execution().tile_size, Execution().tile_size}; }
  [[nodiscard]] bool may_hold_data(const Window& window) const override {
    return rasteriser_->pieces().has_any_in(window);
  }
  [[nodiscard]] Patch read(const Window& window) const override;
  [[nodiscard]] std::int64_t held_bytes() const { return rasteriser_->pieces().held_bytes(); }

  /// Reads how the features were drawn, for `read_draws`.
  const SampleRecord& read_record(const LabelInput& input);
  /// Sets that of each pixel that a feature covers.
  void read_draws(const Window& window, std::span<Draw> draws) const;

  /// Notes the features of a small layer that lie on a window's `valid` pixels. From any thread.
  void account(const Window& window, std::span<const std::uint8_t> valid) const;
  /// Logs what had to be skipped, repaired or left unlabelled. Collective.
  void report(const Communicator& comm, Log& log) const;

 private:
  /// Its place in `accounts_`.
  [[nodiscard]] std::size_t account_of(const Mark& mark) const;
  void report_unused(const Communicator& comm, Log& log) const;
  void report_overlaps(const Communicator& comm, Log& log) const;

  VectorLayer layer_;
  int field_;
  std::map<std::string, int> codes_;
  int unlabelled_;
  GeoGrid grid_;
  Window reach_;
  std::optional<Rasteriser> rasteriser_;
  SampleRecord record_;
  FeatureList skipped_;
  std::vector<Mark> accounts_;  ///< The features of a small layer that should label a pixel, in its order.

  mutable std::mutex mutex_;
  mutable std::vector<std::uint8_t> is_used_;  ///< Of each of those.
  mutable bool is_accounted_ = false;
  mutable std::set<std::int64_t> overlapping_;  ///< The least of their ids.
};

}  // namespace potters
