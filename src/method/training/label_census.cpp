#include "method/training/label_census.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/limits.hpp"
#include "base/core/numbers.hpp"
#include "geo/labels/labels.hpp"

namespace potters {
namespace {

Error too_many_classes(const std::string& path) {
  return bad_input("{}: has more than {} classes, which is the limit; is it a map of class codes?", path,
                   kMaxClasses);
}

}  // namespace

Matrix as_columns(const std::vector<Reservoir::Entry>& sample, int bands) {
  Matrix spectra(bands, sample.size());
  for (int i = 0; i < count(sample); ++i) std::ranges::copy(sample[i].values, spectra.col(i).begin());
  return spectra;
}

void LabelCensus::add(const Window& tile, const Patch& image, std::vector<int>& codes) {
  std::set<int> on_nodata;
  for (int p = 0; p < image.pixels(); ++p) {
    if (image.valid[p] == 0 && codes[p] != kUnlabelled) on_nodata.insert(std::exchange(codes[p], kUnlabelled));
  }
  add_spectra(tile, image, codes);
  add_patterns(tile, codes);
  const std::lock_guard lock(mutex_);
  on_nodata_.merge(on_nodata);
}

LabelCensus::ClassTally& LabelCensus::tally(int code) {
  const std::lock_guard lock(mutex_);
  if (!classes_.contains(code) && count(classes_) == kMaxClasses) throw too_many_classes(path_);
  return classes_.try_emplace(code, bands_, summed_bands_, sample_size_).first->second;
}

void LabelCensus::add_spectra(const Window& tile, const Patch& image, const std::vector<int>& codes) {
  struct Local {
    ClassTally* shared;
    float threshold;
    std::vector<double> sums;
    std::vector<Reservoir::Entry> offers;
  };
  std::map<int, Local> locals;
  auto current = locals.end();
  std::vector<float> spectrum(bands_);
  for_each_pixel(tile, [&](int x, int y) {
    const std::int64_t p = image.window.index(x, y);
    if (codes[p] == kUnlabelled) return;
    if (current == locals.end() || current->first != codes[p]) current = locals.find(codes[p]);
    if (current == locals.end()) {
      ClassTally& shared = tally(codes[p]);
      current = locals
                    .emplace(codes[p],
                             Local{&shared, shared.sample.threshold(), std::vector<double>(shared.sums.size()), {}})
                    .first;
    }
    Local& local = current->second;
    image.get(p, spectrum);
    const std::span<const float> summed = std::span(spectrum).first(summed_bands_);
    add_point(local.sums, std::ranges::any_of(summed, [](float value) { return std::isnan(value); })
                              ? summed.first(0)
                              : summed);
    if (sample_size_ == 0) return;
    const float priority = Reservoir::priority(0, x, y);
    if (priority <= local.threshold) local.offers.push_back({priority, x, y, spectrum});
  });

  for (auto& [code, local] : locals) {
    if (sample_size_ > 0) local.shared->sample.offer(std::move(local.offers));
    const std::lock_guard lock(mutex_);
    local.shared->sums.add(0, local.sums);
  }
}

void LabelCensus::add_patterns(const Window& tile, const std::vector<int>& codes) {
  const Window window = tile.grown(1);
  std::map<Pattern, std::int64_t> patterns;
  Pattern previous{kUnlabelled};
  std::int64_t* counter = nullptr;
  for_each_pixel(tile, [&](int x, int y) {
    const int* at = &codes[window.index(x, y)];
    if (*at == kUnlabelled) return;
    const int* above = at - window.width;
    const int* below = at + window.width;
    Pattern pattern{*at, above[-1], above[0], above[1], at[-1], at[1], below[-1], below[0], below[1]};
    // Most pixels repeat the pattern of the one before.
    if (counter == nullptr || pattern != previous) {
      previous = pattern;
      std::sort(pattern.begin() + 1, pattern.end());
      counter = &patterns[pattern];
    }
    ++*counter;
  });
  const std::lock_guard lock(mutex_);
  for (const auto& [pattern, pixels] : patterns) patterns_[pattern] += pixels;
}

std::vector<Neighbourhood> LabelCensus::gather_patterns(const Communicator& comm,
                                                        const std::vector<int>& codes) const {
  const auto index_of = [&](int code) {
    return code == kUnlabelled ? Neighbourhood::kNone
                               : static_cast<int>(std::ranges::lower_bound(codes, code) - codes.begin());
  };
  std::vector<Neighbourhood> rows;
  for (const auto& [pattern, pixels] : patterns_) {
    Neighbourhood& row = rows.emplace_back(Neighbourhood{index_of(pattern[0]), {}, pixels});
    std::transform(pattern.begin() + 1, pattern.end(), row.neighbours.begin(), index_of);
  }

  return comm.merge_all(rows, [](const std::vector<Neighbourhood>& all) {
    std::map<std::pair<int, std::array<int, 8>>, std::int64_t> merged;
    for (const Neighbourhood& row : all) merged[{row.label, row.neighbours}] += row.pixels;
    std::vector<Neighbourhood> distinct;
    for (const auto& [key, pixels] : merged) distinct.push_back({key.first, key.second, pixels});
    return distinct;
  });
}

LabelStatistics LabelCensus::gather(const Communicator& comm) {
  const auto all_ranks = [&](const std::vector<int>& mine) {
    const std::vector<int> all = comm.distinct(mine);
    return std::set(all.begin(), all.end());
  };
  std::vector<int> mine;
  for (const auto& [code, entry] : classes_) mine.push_back(code);
  const std::set<int> codes = all_ranks(mine);
  if (count(codes) > kMaxClasses) throw too_many_classes(path_);

  LabelStatistics result{.codes = {codes.begin(), codes.end()}};
  std::ranges::set_difference(all_ranks({on_nodata_.begin(), on_nodata_.end()}), codes,
                              std::back_inserter(result.codes_on_nodata));
  for (const int code : codes) {
    ClassTally& entry = tally(code);
    comm.sum(entry.sums);
    result.moments.push_back(Moments::unpack(entry.sums.values(), Vector::Zero(summed_bands_)));

    const std::vector<Reservoir::Entry> sample = entry.sample.gather(comm);
    result.samples.push_back(as_columns(sample, bands_));
    std::vector<Window>& places = result.sample_places.emplace_back();
    for (const Reservoir::Entry& pixel : sample) places.push_back({pixel.x, pixel.y, 1, 1});
  }
  result.neighbourhoods = gather_patterns(comm, result.codes);
  return result;
}

}  // namespace potters
