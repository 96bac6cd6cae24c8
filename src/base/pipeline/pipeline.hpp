#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/pipeline/plane.hpp"

namespace potters {

/// One small piece of work on pixels. It declares the planes that it reads, each with the border of pixels that it
/// needs around its own, and the planes that it makes. One that makes none is a *sink*.
class Step {
 public:
  explicit Step(std::string name) : name_(std::move(name)) {}

  template <typename Value>
  [[nodiscard]] Input<Value> reads(Plane<Value> plane, int border = 0) {
    if (plane) inputs_.push_back({plane.store(), border});
    return {plane, border};
  }
  template <typename Value = float>
  [[nodiscard]] Output<Value> makes(int bands = 1) {
    return Output<Value>(*outputs_.emplace_back(std::make_unique<PlaneStore>(sizeof(Value), bands)));
  }
  /// Makes an object that lives as long as the step, such as scratch memory.
  template <typename State, typename... Arguments>
  [[nodiscard]] State& keeps(Arguments&&... arguments) {
    auto state = std::make_shared<State>(std::forward<Arguments>(arguments)...);
    states_.push_back(state);
    return *state;
  }

  /// What Pipeline::run was given to tell the present window by, such as a tile's index.
  [[nodiscard]] int key() const { return key_; }

  /// Optional, and before any strip. `region` is the window with the margin that later steps need of this one.
  std::function<void(const Window& region)> on_window;
  /// Gets the region a few rows at a time, from the top down. A pixel's result must not depend on the strip or the
  /// window that it lies in.
  std::function<void(const Window& strip)> on_strip;
  /// Optional, and after the last strip.
  std::function<void()> on_done;
  /// Strips are cut so that this step wastes little, if it takes pixels in batches of this size.
  int batch = 0;

 private:
  friend class Pipeline;
  struct Reading {
    PlaneStore* plane;
    int border;
  };

  std::string name_;
  std::vector<Reading> inputs_;
  std::vector<std::unique_ptr<PlaneStore>> outputs_;
  std::vector<std::shared_ptr<void>> states_;
  bool is_wanted_ = false;
  int margin_ = 0;
  int key_ = 0;
};

/// Takes windows of an image from sources through steps to sinks, a strip of rows at a time, so that a pixel stays
/// in the nearer caches from its first step to its last. The shape is that of libjxl's render pipeline.
///
/// Only the steps that lead to a sink run, each on the window and the margin that the borders after it add up to.
/// The pipeline owns the planes and uses them again for every window, so each thread builds one of its own.
class Pipeline {
 public:
  static constexpr int kStripPixels = 1024;

  /// Strips have about `strip_pixels`, or one row if that is more.
  explicit Pipeline(int strip_pixels = kStripPixels) : strip_pixels_(strip_pixels) {}

  /// A step may read the planes of those before it. None may be added after the first run.
  Step& add(std::string name);

  /// See Step::key.
  void run(const Window& window, int key = 0);

  /// The name and margin of each step that runs, in order.
  [[nodiscard]] std::vector<std::pair<std::string, int>> plan();

 private:
  /// Finds what is wanted and every margin, from the sinks back.
  void settle();
  [[nodiscard]] int rows_of_strip(const Window& window) const;

  int strip_pixels_;
  std::vector<std::unique_ptr<Step>> steps_;
  std::vector<Step*> wanted_;
  int margin_ = 0;  ///< The widest.
};

/// A window of an image.
struct ImagePlanes {
  Plane<float> bands;         ///< As in a Patch: meaningless where not valid, and not a number in a gap.
  Plane<std::uint8_t> valid;  ///< 0 or 1.
};

}  // namespace potters
