#include "geo/rasters/tile_coding.hpp"

#include <cmath>
#include <cstring>
#include <limits>

#include "base/core/bytes.hpp"
#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"

namespace potters {
namespace {

/// The nearest whole number of a unit; 0 for a gap, and for what is too large. With no branches, so that loops over
/// it are vectorised.
int count_of(float value, const BandUnit& unit, float per_scale) {
  constexpr float kShifter = 0x1.8p23F;  // Adding it rounds to a whole number.
  const float counted = (value - unit.offset) * per_scale;
  return static_cast<int>((std::abs(counted) < 0x1p21F ? counted : 0) + kShifter - kShifter);
}

struct CountRange {
  int least = std::numeric_limits<int>::max();
  int most = std::numeric_limits<int>::min();
  int misfits = 0;
};

POTTERS_WIDE_LOOPS CountRange range_of(std::span<const float> values, const std::uint8_t* valid, BandUnit unit) {
  const float per_scale = 1 / unit.scale;
  int least = CountRange().least;
  int most = CountRange().most;
  int misfits = 0;
  for (std::size_t p = 0; p < values.size(); ++p) {
    const int own = count_of(values[p], unit, per_scale);
    const int counts = -(valid[p] & int{!std::isnan(values[p])});
    misfits |= counts & int{static_cast<float>(own) * unit.scale + unit.offset != values[p]};
    least = std::min(least, (own & counts) | (CountRange().least & ~counts));
    most = std::max(most, (own & counts) | (CountRange().most & ~counts));
  }
  return least > most ? CountRange{0, 0, 0} : CountRange{least, most, misfits};
}

template <typename Code>
POTTERS_WIDE_LOOPS void encode_row(const float* values, int size, BandUnit unit, int least,
                                   Code* __restrict codes) {
  const float per_scale = 1 / unit.scale;
  for (int i = 0; i < size; ++i)
    codes[i] = static_cast<Code>((count_of(values[i], unit, per_scale) - least) | -int{std::isnan(values[i])});
}

template <typename Code>
POTTERS_WIDE_LOOPS void decode_row(const Code* codes, int size, BandUnit unit, int least,
                                   float* __restrict values) {
  for (int i = 0; i < size; ++i) {
    const float value = static_cast<float>(codes[i] + least) * unit.scale + unit.offset;
    values[i] = int{codes[i]} == std::numeric_limits<Code>::max() ? NAN : value;
  }
}

}  // namespace

TileCoding::TileCoding(const Patch& tile, std::span<const BandUnit> units)
    : window_(tile.window),
      value_bytes_(1),
      has_validity_(tile.valid_pixels() < tile.pixels() ? 1 : 0),
      bands_(tile.bands) {
  for (int b = 0; b < tile.bands && value_bytes_ < 4; ++b) {
    const BandUnit unit = units.empty() ? BandUnit() : units[b];
    const auto [least, most, misfits] = range_of(tile.band(b), tile.valid.data(), unit);
    bands_[b] = {unit, least};
    value_bytes_ = std::max(value_bytes_, misfits != 0 || most - least >= 65535 ? 4 : most - least >= 255 ? 2 : 1);
  }
}

TileCoding::TileCoding(std::span<const std::byte> bytes) {
  ByteReader{bytes}(window_, value_bytes_, has_validity_, bands_);
}

Buffer<std::byte> TileCoding::header() const {
  ByteWriter writer;
  writer(window_, value_bytes_, has_validity_, bands_);
  return writer.take();
}

std::array<Window, 3> TileCoding::strips() const {
  const Window& w = window_;
  const int side = std::min(kStripWidth, w.width / 3);
  return {Window{w.x, w.y, side, w.height},
          {w.x + side, w.y, w.width - 2 * side, w.height},
          {w.right() - side, w.y, side, w.height}};
}

std::int64_t TileCoding::row_bytes(const Window& strip) const {
  return divide_up<std::int64_t>(std::int64_t{strip.width} * (count(bands_) * value_bytes_ + has_validity_), 4) * 4;
}

std::int64_t TileCoding::strip_start(int strip) const {
  std::int64_t start = sizeof window_ + 2 * sizeof(int) + sizeof(std::size_t) + bands_.size() * sizeof(BandCode);
  for (int s = 0; s < strip; ++s) start += window_.height * row_bytes(strips()[s]);
  return start;
}

Buffer<std::byte> TileCoding::encode(const Patch& tile) const {
  Buffer<std::byte> bytes = header();
  assert(std::ssize(bytes) == strip_start(0));
  bytes.resize(size());
  std::byte* row = bytes.data() + strip_start(0);
  for (const Window& strip : strips()) {
    for (int y = strip.y; y < strip.bottom() && !strip.empty(); ++y, row += row_bytes(strip)) {
      const std::int64_t first = window_.index(strip.x, y);
      std::byte* next = row;
      for (int b = 0; b < tile.bands; ++b, next += strip.width * value_bytes_) {
        const float* values = &tile.band(b)[first];
        const auto [unit, least] = bands_[b];
        if (value_bytes_ == 1) encode_row(values, strip.width, unit, least, reinterpret_cast<std::uint8_t*>(next));
        if (value_bytes_ == 2) encode_row(values, strip.width, unit, least, reinterpret_cast<std::uint16_t*>(next));
        if (value_bytes_ == 4) std::memcpy(next, values, sizeof(float) * strip.width);
      }
      std::fill(next, row + row_bytes(strip), std::byte{0});
      if (has_validity_ != 0) std::memcpy(next, &tile.valid[first], strip.width);
    }
  }
  return bytes;
}

void TileCoding::paste(std::span<const std::byte> bytes, const WindowView<float>& target) {
  const TileCoding coding(bytes);
  for (int s = 0; s < 3; ++s) {
    const Window strip = coding.strips()[s];
    const Window common = strip.intersection(target.window);
    if (common.empty()) continue;
    coding.decode({strip.x, common.y, strip.width, common.height},
                  &bytes[coding.strip_start(s) + (common.y - strip.y) * coding.row_bytes(strip)], target);
  }
}

void TileCoding::decode(const Window& strip, const std::byte* rows, const WindowView<float>& target) const {
  assert(target.values.bands == count(bands_));
  const Window common = strip.intersection(target.window);
  const std::ptrdiff_t inset = common.x - strip.x;
  for (int y = common.y; y < common.bottom(); ++y, rows += row_bytes(strip)) {
    const std::int64_t first = target.window.index(common.x, y);
    const std::byte* next = rows;
    for (int b = 0; b < count(bands_); ++b, next += strip.width * value_bytes_) {
      float* values = target.values.band(b) + first;
      const auto [unit, least] = bands_[b];
      if (value_bytes_ == 1)
        decode_row(reinterpret_cast<const std::uint8_t*>(next) + inset, common.width, unit, least, values);
      if (value_bytes_ == 2)
        decode_row(reinterpret_cast<const std::uint16_t*>(next) + inset, common.width, unit, least, values);
      if (value_bytes_ == 4) std::memcpy(values, next + sizeof(float) * inset, sizeof(float) * common.width);
    }
    has_validity_ != 0 ? std::memcpy(target.valid + first, next + inset, common.width)
                       : std::memset(target.valid + first, 1, common.width);
  }
}

}  // namespace potters
