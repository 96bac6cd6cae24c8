#include "geo/rasters/tile_checks.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "base/parallel/threads.hpp"

namespace potters {

namespace {

/// The median size of the values in the first of a few small windows that has any but 0; or else 0.
double usual_size(const Stack& tile) {
  constexpr int kEdge = 32;
  const Window& w = tile.footprint();
  for (const auto& [across, down] : {std::pair(4, 4), {1, 1}, {7, 7}, {1, 7}, {7, 1}}) {
    const Patch patch =
        tile.read(w.intersection({w.x + w.width / 8 * across, w.y + w.height / 8 * down, kEdge, kEdge}));
    std::vector<double> sizes;
    for (std::size_t i = 0; i < patch.values.size(); ++i) {
      if (patch.valid[i % patch.valid.size()] != 0 && std::abs(patch.values[i]) > 0)
        sizes.push_back(std::abs(patch.values[i]));
    }
    if (!sizes.empty()) return quantile(sizes, 0.5);
  }
  return 0;
}

/// The constant by which one tile exceeds another in a small window; 0 unless it is large, and far above the spread
/// that two dates would have.
double step_between(const Stack& one, const Stack& other, const Window& common) {
  constexpr int kReach = 32;
  constexpr int kLeastValues = 200;
  const Window probe =
      Window{common.x + common.width / 2, common.y + common.height / 2, 1, 1}.grown(kReach).intersection(common);
  const Patch a = one.read(probe);
  const Patch b = other.read(probe);
  std::vector<double> steps;
  std::vector<double> sizes;
  for (std::size_t i = 0; i < a.values.size(); ++i) {
    const std::size_t p = i % a.valid.size();
    if (a.valid[p] == 0 || b.valid[p] == 0 || !(std::abs(a.values[i] * b.values[i]) > 0)) continue;
    steps.push_back(a.values[i] - b.values[i]);
    sizes.push_back(std::abs(b.values[i]));
  }
  if (count(steps) < kLeastValues) return 0;
  const double step = quantile(steps, 0.5);
  const double spread = quantile(steps, 0.75) - quantile(steps, 0.25);
  return std::abs(step) > std::max(2 * spread, 0.2 * quantile(sizes, 0.5)) ? step : 0;
}

}  // namespace

std::string compare_units(const Communicator& comm, const std::vector<Stack>& tiles, const TileOpener& open) {
  std::vector<double> sizes(tiles.size());
  comm.agree([&] {
    parallel_for(count(tiles), [&](int t) {
      if (t % comm.size() == comm.rank() && !tiles[t].footprint().empty()) sizes[t] = usual_size(open(t));
    });
  });
  comm.overlay(std::as_writable_bytes(std::span(sizes)));
  std::vector<int> order;
  for (int t = 0; t < count(sizes); ++t) {
    if (sizes[t] > 0) order.push_back(t);
  }
  std::ranges::stable_sort(order, {}, [&](int t) { return sizes[t]; });
  const int usual = order.size() == 2 ? std::ranges::min(order) : order.empty() ? 0 : order[order.size() / 2];
  const auto storage = [&](int t) {
    const BandInfo& band = tiles[t].rasters().front().bands().front();
    return std::pair(band.whole_numbers, band.scale);
  };
  // Snow is some tens of times as bright as water, so less than that tells only between files that are stored
  // unlike.
  std::erase_if(order, [&](int t) {
    return std::max(sizes[t] / sizes[usual], sizes[usual] / sizes[t]) < (storage(t) == storage(usual) ? 50 : 8);
  });
  if (order.empty()) return "";
  return fmt::format(
      "{}{}: has values of about {:.3g}, and {} of about {:.3g}, so they seem to be in different units, "
      "and one will be mapped wrongly; tag it with a scale, as by gdal_edit.py -scale",
      tiles[order.front()].name(), order.size() > 1 ? fmt::format(" (and likewise {} more)", order.size() - 1) : "",
      sizes[order.front()], tiles[usual].name(), sizes[usual]);
}

std::string compare_overlaps(const Communicator& comm, const std::vector<Stack>& tiles, const TileOpener& open) {
  const auto shared = [&](int t, const Stack& other) {
    return tiles[t].footprint().intersection(other.footprint());
  };
  const auto neighbour_of = [&](int t) {
    const auto most = std::max_element(tiles.begin(), tiles.begin() + t, [&](const Stack& a, const Stack& b) {
      return shared(t, a).area() < shared(t, b).area();
    });
    return static_cast<int>(most - tiles.begin());
  };
  std::vector<double> steps(tiles.size());
  comm.agree([&] {
    parallel_for(count(tiles), [&](int t) {
      if (t == 0 || t % comm.size() != comm.rank()) return;
      const int other = neighbour_of(t);
      if (const Window common = shared(t, tiles[other]); !common.empty())
        steps[t] = step_between(open(t), open(other), common);
    });
  });
  comm.overlay(std::as_writable_bytes(std::span(steps)));
  const auto t =
      static_cast<int>(std::ranges::find_if(steps, [](double step) { return step != 0; }) - steps.begin());
  if (t == count(steps)) return "";
  const auto more = count(steps) - std::ranges::count(steps, 0) - 1;
  return fmt::format(
      "{}{}: differs by {:+.4g} from {} where they overlap, so one seems to have another offset, as Sentinel-2 has "
      "had since 2022, and will be mapped wrongly; tag it, as by gdal_edit.py -offset",
      tiles[t].name(), more > 0 ? fmt::format(" (and likewise {} more)", more) : "", steps[t],
      tiles[neighbour_of(t)].name());
}

}  // namespace potters
