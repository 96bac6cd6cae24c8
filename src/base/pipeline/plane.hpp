#pragma once

#include <cassert>
#include <map>

#include "base/grid/pixel_run.hpp"

namespace potters {

/// The last few rows of what one step of a Pipeline makes. Steps use it through Input and Output.
///
/// The rows lie in a ring of strips. Within a strip they follow each other with no gap, so that a step which treats
/// all pixels alike sees one run, however narrow the window is.
class PlaneStore {
 public:
  PlaneStore(int value_bytes, int band_count) : bands(band_count), value_bytes_(value_bytes) {}

  /// Makes room for the rows of `region`, in strips of `rows` of which one starts at row `first`.
  void lay_out(const Window& region, int rows, int first);

  /// From the pixel (x, y) to the end of its strip.
  template <typename Value>
  [[nodiscard]] PixelRun<Value> from(int x, int y, int pixels) {
    return {reinterpret_cast<Value*>(address(x, y)), stride_, bands, pixels};
  }
  /// A strip as one run. A reader whose strips are not the maker's gets a copy, which it shares with its likes.
  template <typename Value>
  [[nodiscard]] PixelRun<const Value> run(const Window& strip) {
    if (strip.width == region_.width) return from<const Value>(strip.x, strip.y, static_cast<int>(strip.area()));
    const PixelRun<std::byte> bytes = cropped(strip);
    return {reinterpret_cast<const Value*>(bytes.values), bytes.stride / value_bytes_, bands,
            static_cast<int>(strip.area())};
  }

  int bands;
  bool is_wanted = false;  ///< Whether it leads to a sink.
  int margin = 0;          ///< How far past the window its readers look.
  int history = 0;         ///< The rows before the newest strip that they still need.

 private:
  struct Crop {
    Window strip;
    RunBuffer<std::byte> bytes;
  };

  [[nodiscard]] std::byte* address(int x, int y);
  [[nodiscard]] PixelRun<std::byte> cropped(const Window& strip);

  int value_bytes_;
  Window region_;
  int rows_ = 1;
  int slots_ = 1;
  int origin_ = 0;  ///< A row at or above the region's top, with which slot 0 starts.
  std::ptrdiff_t stride_ = 0;
  RunBuffer<std::byte> memory_;
  std::map<int, Crop> crops_;  ///< By how far the reader's strips lie inside the region.
};

/// Names what a step makes, for later steps to read. It may be absent.
template <typename Value>
class Plane {
 public:
  Plane() = default;
  explicit Plane(PlaneStore& store) : store_(&store) {}

  explicit operator bool() const { return store_ != nullptr; }
  /// 0 if it is absent.
  [[nodiscard]] int bands() const { return store_ != nullptr ? store_->bands : 0; }
  [[nodiscard]] PlaneStore* store() const { return store_; }

 private:
  PlaneStore* store_ = nullptr;
};

/// A step's view of a plane that it reads. All runs are padded. That of an absent plane has no bands.
template <typename Value>
class Input : public Plane<Value> {
 public:
  Input(Plane<Value> plane, int border) : Plane<Value>(plane), border_(border) {}

  /// The pixels of the step's strip.
  [[nodiscard]] PixelRun<const Value> operator()(const Window& strip) const {
    return *this ? this->store()->template run<Value>(strip) : PixelRun<const Value>();
  }
  /// Row y, from the border's left edge to its right one. y lies in the strip or its border.
  [[nodiscard]] PixelRun<const Value> row(const Window& strip, int y) const {
    assert(y >= strip.y - border_ && y < strip.bottom() + border_);
    return this->store()->template from<const Value>(strip.x - border_, y, strip.width + 2 * border_);
  }

 private:
  int border_;
};

/// A step's view of a plane that it makes. All runs are padded, so rows must be written from the top down.
template <typename Value>
class Output : public Plane<Value> {
 public:
  using Plane<Value>::Plane;

  [[nodiscard]] PixelRun<Value> operator()(const Window& strip) const {
    return this->store()->template from<Value>(strip.x, strip.y, static_cast<int>(strip.area()));
  }
  [[nodiscard]] PixelRun<Value> row(const Window& strip, int y) const {
    assert(y >= strip.y && y < strip.bottom());
    return this->store()->template from<Value>(strip.x, y, strip.width);
  }
  /// False if nothing that is asked for depends on it, so the step need not fill it.
  [[nodiscard]] bool is_wanted() const { return this->store()->is_wanted; }
  /// For a plane whose bands differ from window to window. Only in Step::on_window.
  void set_bands(int bands) const { this->store()->bands = bands; }
};

}  // namespace potters
