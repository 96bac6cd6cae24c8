#include "method/zones/aligner.hpp"

#include <algorithm>
#include <set>

#include "base/core/numbers.hpp"
#include "method/kernel/planes.hpp"
#include "method/kernel/probabilities.hpp"

namespace potters {

Aligner::Aligner(const Zoning& zoning, const Radiometry& radiometry, const Window& extent)
    : zoning_(zoning),
      cells_{0, 0, divide_up(extent.width, zoning.cell_size), divide_up(extent.height, zoning.cell_size)} {
  if (!zoning.districts.empty()) fitter_.emplace(radiometry, static_cast<int>(zoning.zones.front().gain.size()));
}

Window Aligner::cells_of(const Window& w) const {
  const auto cell = [&](int x, int y) {
    return Window{std::clamp(x / zoning_.cell_size, 0, cells_.width - 1),
                  std::clamp(y / zoning_.cell_size, 0, cells_.height - 1), 1, 1};
  };
  return cell(w.x, w.y).hull(cell(w.right() - 1, w.bottom() - 1));
}

std::set<int> Aligner::codes_near(const Window& window) const {
  std::set<int> near;
  for_each_pixel(cells_of(window).grown(1).intersection(cells_),
                 [&](int x, int y) { near.insert(zoning_.code_at(x, y)); });
  return near;
}

void Aligner::apply_to_sample(const Window& window, std::span<const int> places, Patch& pixels) const {
  if (!fitter_) return apply_codes({0}, false, pixels);
  constexpr int kAtSeam = -1;
  const Window cells = cells_of(window);
  std::vector<int> of_cells;
  for_each_pixel(cells, [&](int x, int y) {
    const std::set<int> near = codes_near({x * zoning_.cell_size, y * zoning_.cell_size, 1, 1});
    const bool one_zone = *near.begin() / Zoning::kCodesOfZone == *near.rbegin() / Zoning::kCodesOfZone;
    of_cells.push_back(one_zone ? zoning_.code_at(x, y) : kAtSeam);
  });
  std::vector<int> codes;
  for (const int place : places) {
    const Window cell = cells_of({window.x + place % window.width, window.y + place / window.width, 1, 1});
    const int code = of_cells[cells.index(cell.x, cell.y)];
    if (code == kAtSeam) pixels.valid[codes.size()] = 0;
    codes.push_back(std::max(code, 0));
  }
  apply_codes(codes, false, pixels);
}

std::vector<int> Aligner::choose_codes(const Patch& bands) const {
  const Window& w = bands.window;
  const Window own = cells_of(w);
  const std::set<int> near = codes_near(w);
  std::vector<int> codes(near.begin(), near.end());
  if (codes.size() == 1) return codes;

  // A code's prior in a cell is its share of the cells around, so what a pixel may choose does not depend on the
  // patch.
  Patch priors(own, count(codes));
  for_each_pixel(own, [&](int x, int y) {
    for_each_pixel(Window{x, y, 1, 1}.grown(1).intersection(cells_), [&](int i, int j) {
      ++priors.band(static_cast<int>(std::ranges::lower_bound(codes, zoning_.code_at(i, j)) -
                                     codes.begin()))[own.index(x, y)];
    });
  });
  std::vector<int> cell_of;
  for_each_pixel(w, [&](int x, int y) {
    const Window cell = cells_of({x, y, 1, 1});
    cell_of.push_back(static_cast<int>(own.index(cell.x, cell.y)));
  });

  Patch votes(w, count(codes));
  votes.valid = bands.valid;
  for (int z = 0; z < count(codes); ++z) {
    const std::vector<float> density = fitter_->log_density(bands, zoning_.line_of(codes[z]));
    std::vector<float> log_priors;
    for (const float prior : priors.band(z)) log_priors.push_back(prior > 0 ? std::log(prior) : -1e6F);
    const std::span<float> plane = votes.band(z);
    for (std::size_t p = 0; p < plane.size(); ++p) plane[p] = density[p] + log_priors[cell_of[p]];
  }
  softmax(votes);
  const Patch ranks = rank_classes(pool(votes, kMargin), count(codes));
  std::vector<int> chosen;
  for (const float z : ranks.band(kBestClass)) chosen.push_back(codes[static_cast<int>(z)]);
  return chosen;
}

void Aligner::apply_codes(const std::vector<int>& codes, bool second, Patch& bands) const {
  std::map<int, Alignment> lines;
  // In runs of one code.
  for (std::size_t first = 0, last = 0; first < bands.valid.size(); first = last) {
    const int code = codes[first];
    for (last = codes.size() == 1 ? bands.valid.size() : first; last < codes.size() && codes[last] == code;) ++last;
    const Alignment& line = lines.contains(code) ? lines[code] : lines[code] = zoning_.line_of(code, second);
    for (int b = 0; b < bands.bands && line.applied; ++b) {
      const auto gain = static_cast<float>(line.gain[b]);
      const auto offset = static_cast<float>(line.offset[b]);
      for (float& value : bands.band(b).subspan(first, last - first)) value = gain * value + offset;
    }
  }
}

std::vector<std::uint16_t> Aligner::apply(Patch& bands, Patch* second) const {
  std::vector<int> codes{0};
  if (fitter_) {
    codes = choose_codes(bands);
    bands = bands.cropped(bands.window.grown(-kMargin));
  }
  if (second != nullptr) apply_codes(codes, true, *second = bands);
  apply_codes(codes, false, bands);
  std::vector<std::uint16_t> zones(codes.size());
  std::ranges::transform(codes, zones.begin(), [](int code) { return code / Zoning::kCodesOfZone; });
  return zones;
}

}  // namespace potters
