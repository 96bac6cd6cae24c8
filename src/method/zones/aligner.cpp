#include "method/zones/aligner.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/numbers.hpp"
#include "method/features/class_steps.hpp"
#include "method/kernel/blending.hpp"

namespace potters {

const BandScaling& ScalingTable::operator[](int code) {
  constexpr std::size_t kMostKept = 256;
  if (const auto found = known_.find(code); found != known_.end()) return found->second;
  if (known_.size() >= kMostKept) known_.clear();
  const Alignment alignment = zoning_.alignment_of(code, view_);
  return known_
      .emplace(code, alignment.applied ? alignment : Alignment::identity(static_cast<int>(alignment.gain.size())))
      .first->second;
}

void ScalingTable::for_each_stretch(std::span<const int> codes,
                                    const std::function<void(PixelSpan, const BandScaling&)>& visit) {
  for (int first = 0, last = 0; first < count(codes); first = last) {
    while (last < count(codes) && codes[last] == codes[first]) ++last;
    visit({first, last - first}, (*this)[codes[first]]);
  }
}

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
  constexpr int kAtSeam = -1;
  const Window cells = fitter_ ? cells_of(window) : Window{0, 0, 1, 1};
  std::vector<int> of_cells;
  for_each_pixel(cells, [&](int x, int y) {
    const std::set<int> near = codes_near({x * zoning_.cell_size, y * zoning_.cell_size, 1, 1});
    const bool one_zone = *near.begin() / Zoning::kCodesOfZone == *near.rbegin() / Zoning::kCodesOfZone;
    of_cells.push_back(one_zone ? zoning_.code_at(x, y) : kAtSeam);
  });
  std::vector<int> codes(places.size());
  for (std::size_t i = 0; i < places.size() && fitter_; ++i) {
    const Window cell = cells_of({window.x + places[i] % window.width, window.y + places[i] / window.width, 1, 1});
    codes[i] = of_cells[cells.index(cell.x, cell.y)];
    if (codes[i] == kAtSeam) pixels.valid[i] = codes[i] = 0;
  }
  ScalingTable scalings(zoning_, View::first);
  scalings.for_each_stretch(codes, [&](PixelSpan span, const BandScaling& scaling) {
    for (int b = 0; b < pixels.bands; ++b) {
      for (float& value : pixels.band(b).subspan(span.first, span.size))
        value = scaling.gains[b] * value + scaling.offsets[b];
    }
  });
}

/// The codes that stand in one window, and each pixel's votes for them: their posterior probabilities.
class Aligner::Ballot {
 public:
  explicit Ballot(const Aligner& aligner)
      : aligner_(aligner), scorer_(*aligner.fitter_), scalings_(aligner.zoning_, View::first) {}

  [[nodiscard]] const std::vector<int>& codes() const { return codes_; }

  /// A code's prior in a cell is its share of the cells around, so what a pixel may choose does not depend on the
  /// window.
  void open(const Window& region) {
    const std::set<int> near = aligner_.codes_near(region);
    codes_.assign(near.begin(), near.end());
    cells_ = aligner_.cells_of(region);
    counts_.assign(codes_.size() * cells_.area(), 0);
    for_each_pixel(cells_, [&](int x, int y) {
      for_each_pixel(Window{x, y, 1, 1}.grown(1).intersection(aligner_.cells_), [&](int i, int j) {
        const auto place = std::ranges::lower_bound(codes_, aligner_.zoning_.code_at(i, j)) - codes_.begin();
        ++counts_[cells_.index(x, y) * count(codes_) + place];
      });
    });
  }

  void vote(const WindowView<const float>& strip, FloatRun votes) {
    constexpr float kRuledOut = -1e30F;
    const int pixels = votes.pixels;
    std::uint8_t* const contested = contested_.reshape(1, pixels).values;
    for (int c = 0; c < count(codes_); ++c) {
      // Where a code has no rival, its density does not matter.
      std::fill_n(contested, pixels, 0);
      std::fill_n(votes.band(c), pixels, 0);
      for_each_stretch(strip.window, [&](PixelSpan span, std::span<const int> counts) {
        if (counts[c] > 0 && std::ranges::count(counts, 0) + 1 < count(counts))
          std::copy_n(strip.valid + span.first, span.size, contested + span.first);
      });
      if (std::count(contested, contested + pixels, 1) > 0)
        scorer_.log_density(strip.values, contested, scalings_[codes_[c]], votes.band(c));
      for_each_stretch(strip.window, [&](PixelSpan span, std::span<const int> counts) {
        const float prior = counts[c] > 0 ? std::log(static_cast<float>(counts[c])) : kRuledOut;
        for (float& vote : std::span(votes.band(c) + span.first, span.size)) vote += prior;
      });
    }
    softmax(votes, 1, strip.valid, votes);
  }

 private:
  /// Calls `visit(span, each code's count)` for the part of each row of a strip in each cell.
  template <typename Visit>
  void for_each_stretch(const Window& strip, Visit&& visit) const {
    const int size = aligner_.zoning_.cell_size;
    const Window cells = aligner_.cells_of(strip);
    for (int y = strip.y; y < strip.bottom(); ++y) {
      const int row = aligner_.cells_of({strip.x, y, 1, 1}).y;
      for (int column = cells.x, x = strip.x; column < cells.right(); ++column) {
        const int end = column + 1 == cells.right() ? strip.right() : (column + 1) * size;
        visit(PixelSpan{static_cast<int>(strip.index(x, y)), end - x},
              std::span(counts_).subspan(cells_.index(column, row) * codes_.size(), codes_.size()));
        x = end;
      }
    }
  }

  const Aligner& aligner_;
  AlignmentFitter::Scorer scorer_;
  ScalingTable scalings_;
  std::vector<int> codes_;
  Window cells_;
  std::vector<int> counts_;  ///< For each of those cells and each code, the cells around that have it.
  RunBuffer<std::uint8_t> contested_;
};

Plane<int> Aligner::add_codes(Pipeline& pipeline, const ImagePlanes& image) const {
  if (!fitter_) return {};
  Step& voting = pipeline.add("zone votes");
  const auto bands = voting.reads(image.bands);
  const auto valid = voting.reads(image.valid);
  const auto votes = voting.makes();
  auto& ballot = voting.keeps<Ballot>(*this);
  voting.on_window = [=, &ballot](const Window& region) {
    ballot.open(region);
    votes.set_bands(ballot.codes().size() > 1 ? count(ballot.codes()) : 0);
  };
  voting.on_strip = [=, &ballot](const Window& strip) {
    if (votes.bands() > 0) ballot.vote({strip, bands(strip), valid(strip).values}, votes(strip));
  };

  const Likeliest likeliest = add_likeliest(pipeline, add_square_sums(pipeline, votes, kBorder));
  Step& choice = pipeline.add("zone codes");
  const auto winners = choice.reads(likeliest.classes);
  const auto codes = choice.makes<int>();
  choice.on_strip = [=, &ballot](const Window& strip) {
    if (votes.bands() == 0) return fill_run(codes(strip), ballot.codes().front());
    const float* places = winners(strip).values;
    std::transform(places, places + strip.area(), codes(strip).values,
                   [&](float place) { return ballot.codes()[static_cast<int>(place)]; });
  };
  return codes;
}

}  // namespace potters
