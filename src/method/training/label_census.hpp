#pragma once

#include <array>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <vector>

#include "base/core/exact_sums.hpp"
#include "base/grid/patch.hpp"
#include "base/parallel/reservoir.hpp"
#include "method/model/moments.hpp"
#include "method/model/pseudo_likelihood.hpp"

namespace potters {

/// What training needs to know of the labelled pixels, in the order of the classes' codes.
struct LabelStatistics {
  std::vector<int> codes;
  std::vector<Moments> moments;  ///< Of the bands.
  std::vector<Matrix> samples;   ///< A bounded sample of each class's spectra, one a column.
  std::vector<std::vector<Window>> sample_places;
  std::vector<Neighbourhood> neighbourhoods;
  std::vector<int> codes_on_nodata;  ///< Of the classes that were seen only on pixels that are not valid.
};

/// Sampled pixels' spectra, one a column.
Matrix as_columns(const std::vector<Reservoir::Entry>& sample, int bands);

/// Gathers LabelStatistics tile by tile, while the classes are still unknown.
class LabelCensus {
 public:
  /// Sums the moments of `summed_bands`, which are all or none, and samples up to `sample_size` pixels of each
  /// class. `path` is the labels', for errors.
  LabelCensus(int bands, int summed_bands, int sample_size, std::string path)
      : bands_(bands), summed_bands_(summed_bands), sample_size_(sample_size), path_(std::move(path)) {}

  /// Counts the pixels of `tile`. The image and the codes cover it and a margin of one pixel; codes on pixels that
  /// are not valid become unlabelled. From any thread.
  void add(const Window& tile, const Patch& image, std::vector<int>& codes);

  /// Collective.
  [[nodiscard]] LabelStatistics gather(const Communicator& comm);

 private:
  /// A pixel's code, then its neighbours' in ascending order.
  using Pattern = std::array<int, 9>;
  struct ClassTally {
    ClassTally(int bands, int summed_bands, int sample_size)
        : sums(packed_size(summed_bands)), sample(sample_size, bands) {}
    ExactSums sums;
    Reservoir sample;
  };

  ClassTally& tally(int code);
  void add_spectra(const Window& tile, const Patch& image, const std::vector<int>& codes);
  void add_patterns(const Window& tile, const std::vector<int>& codes);
  [[nodiscard]] std::vector<Neighbourhood> gather_patterns(const Communicator& comm,
                                                           const std::vector<int>& codes) const;

  int bands_;
  int summed_bands_;
  int sample_size_;
  std::string path_;

  std::mutex mutex_;
  std::map<int, ClassTally> classes_;
  std::map<Pattern, std::int64_t> patterns_;
  std::set<int> on_nodata_;
};

}  // namespace potters
