#include "products/maps/map_tally.hpp"

#include <cmath>
#include <map>
#include <numeric>

#include "base/core/numbers.hpp"
#include "base/core/wide_loops.hpp"

namespace potters {
namespace {

/// The first sums, in thousandths. Each class's pixels follow, then each one's area, then each zone's pixels.
/// A rule's sum has the negative of its number.
enum Total { kOfConfidence, kOfNovelty, kTotals };
constexpr int kThousand = 1000;

POTTERS_WIDE_LOOPS int sum_thousandths(ConstFloatRun values, const std::uint8_t* valid) {
  int sum = 0;
  for (int p = 0; p < values.pixels; ++p)
    sum += ((static_cast<int>(values.values[p] * (2 * kThousand)) + 1) >> 1) & -valid[p];
  return sum;
}

/// The valid pixels that have a value.
POTTERS_WIDE_LOOPS int count_equal(ConstFloatRun values, const std::uint8_t* valid, float value) {
  int pixels = 0;
  for (int p = 0; p < values.pixels; ++p) pixels += valid[p] & int{values.values[p] == value};
  return pixels;
}

}  // namespace

class Tallier::TileSums {
 public:
  void begin(const Window& window, std::vector<double> areas, int classes) {
    window_ = window;
    areas_ = std::move(areas);
    of_classes_.assign(std::size_t{kTurns} * classes, {});
    of_zones_.clear();
    of_rules_.clear();
    totals = {};
  }

  void add_classes(const Window& strip, const float* classes, const std::uint8_t* valid) {
    const double* areas = &areas_[window_.index(strip.x, strip.y)];
    for (std::int64_t p = 0, size = strip.area(); p < size; ++p) {
      std::array<double, 2>& part = of_classes_[static_cast<int>(classes[p]) * kTurns + (p & (kTurns - 1))];
      const double counted = valid[p];
      part = {part[0] + counted, part[1] + counted * areas[p]};
    }
  }

  void add_zones(ConstFloatRun zones, const std::uint8_t* valid) {
    // Few strips have more than one.
    auto left = std::count(valid, valid + zones.pixels, 1);
    seen_.clear();
    for (int p = 0; left > 0; ++p) {
      if (valid[p] == 0 || std::ranges::count(seen_, zones.values[p]) > 0) continue;
      const int pixels = count_equal(zones, valid, seen_.emplace_back(zones.values[p]));
      of_zones_[static_cast<int>(zones.values[p]) - 1] += pixels;
      left -= pixels;
    }
  }

  void add_rules(ConstFloatRun numbers, const std::uint8_t* valid) {
    for (int p = 0; p < numbers.pixels; ++p) {
      if (valid[p] != 0 && numbers.values[p] > 0) ++of_rules_[static_cast<int>(numbers.values[p])];
    }
  }

  [[nodiscard]] std::vector<PartialSum> list() const {
    const int classes = count(of_classes_) / kTurns;
    std::vector<PartialSum> sums{{kOfConfidence, totals[kOfConfidence]}, {kOfNovelty, totals[kOfNovelty]}};
    for (int k = 0; k < classes; ++k) {
      std::array<double, 2> sum{};
      for (const auto& [pixels, area] : std::span(of_classes_).subspan(k * kTurns, kTurns))
        sum = {sum[0] + pixels, sum[1] + area};
      if (sum[0] > 0)
        sums.insert(sums.end(),
                    {{kTotals + k, std::llround(sum[0])}, {kTotals + classes + k, square_centimetres(sum[1])}});
    }
    for (const auto& [zone, pixels] : of_zones_) sums.push_back({kTotals + 2 * classes + zone, pixels});
    for (const auto& [number, pixels] : of_rules_) sums.push_back({-number, pixels});
    return sums;
  }

  std::array<std::int64_t, kTotals> totals{};

 private:
  static constexpr int kTurns = 8;  ///< A stretch of one class would otherwise wait for each addition.

  Window window_;
  std::vector<double> areas_;
  std::vector<std::array<double, 2>> of_classes_;
  std::map<int, std::int64_t> of_zones_;
  std::map<int, std::int64_t> of_rules_;
  std::vector<float> seen_;
};

Tallier::Tallier(const GeoGrid& grid, int classes, int zones, int rules)
    : ground_(grid), classes_(classes), zones_(zones), sums_(kTotals + 2 * classes), overruled_(rules) {}

void Tallier::add_sink(Pipeline& pipeline, const MapPlanes& planes, std::vector<PartialSum>& sums) const {
  Step& sink = pipeline.add("tally");
  const auto validity = sink.reads(planes.valid);
  const auto classes = sink.reads(planes.classes);
  const auto confidence = sink.reads(planes.confidence);
  const auto novelty = sink.reads(planes.exact_novelty);
  const auto zones = sink.reads(planes.zones);
  const auto overruled = sink.reads(planes.overruled);
  auto& own = sink.keeps<TileSums>();
  sink.on_window = [this, &own](const Window& window) { own.begin(window, ground_.areas(window), classes_); };
  sink.on_strip = [=, &own](const Window& strip) {
    const std::uint8_t* valid = validity(strip).values;
    own.add_classes(strip, classes(strip).values, valid);
    own.totals[kOfConfidence] += sum_thousandths(confidence(strip), valid);
    own.totals[kOfNovelty] += sum_thousandths(novelty(strip), valid);
    if (zones) own.add_zones(zones(strip), valid);
    if (overruled) own.add_rules(overruled(strip), valid);
  };
  sink.on_done = [&own, &sums] { sums = own.list(); };
}

void Tallier::add(const std::vector<PartialSum>& sums) {
  for (const auto& [index, amount] : sums) {
    if (index < 0) {
      overruled_.at(-index - 1) += amount;
    } else if (index < count(sums_)) {
      sums_[index] += amount;
    } else {
      zone_pixels_.add(index - count(sums_), std::array{static_cast<double>(amount)});
    }
  }
}

MapTally Tallier::finish(const Communicator& comm) {
  comm.sum(sums_);
  if (!overruled_.empty()) comm.sum(overruled_);
  const auto pixels = sums_.begin() + kTotals;
  const auto areas = pixels + classes_;
  std::vector<PartialSum> kept;
  for (const auto& [zone, total] : std::move(zone_pixels_).collect(comm))
    kept.push_back({zone, std::llround(total[0])});
  std::vector<std::int64_t> of_zones(comm.is_root() ? zones_ : 0);
  for (const auto& [zone, amount] : comm.gather_on(0, kept)) of_zones.at(zone) = amount;
  const std::int64_t whole = kThousand * std::reduce(pixels, areas);
  return {{pixels, areas},
          {areas, sums_.end()},
          of_zones,
          ratio(sums_[kOfConfidence], whole),
          ratio(sums_[kOfNovelty], whole),
          {},
          {},
          overruled_};
}

}  // namespace potters
