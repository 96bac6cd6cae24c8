#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "geo/rasters/area.hpp"
#include "products/maps/run_folder.hpp"

namespace potters {

/// A pixel of a map that could be labelled.
struct Candidate {
  int x = 0;
  int y = 0;
  int mapped = 0;  ///< Places in the legend.
  int second = 0;
  float confidence = 0;
  float novelty = 0;
  float purity = 0;   ///< The share of the 5 × 5 pixels around it that have its class.
  double pixels = 0;  ///< That it stands for.
  bool labelled = false;
  bool changed = false;       ///< From the prior map's class, if the sample is by change.
  double stratum_pixels = 0;  ///< Of all the land that it was drawn from.
  std::string reason;
  double weight = 0;  ///< In a sample for assessment: the pixels that it stands for there.
};

/// The land that places may lie on.
struct Reach {
  std::vector<Area> within;  ///< Any of these, on the map's grid; all land if there is none.
  std::vector<int> avoided;  ///< Places in the legend.
};

/// A random sample of each of the map's classes, in random order, and one of the pixels that it had labels for.
/// `by_change`, each class has two: where it differs from the prior map's, and where it does not. Collective.
std::vector<Candidate> sample_map(const Communicator& comm, const RunFolder& run, int of_class, std::uint64_t seed,
                                  bool by_change, const Reach& reach);

/// The places whose labels would improve the map most: some in each new class and in novel land, and the rest among
/// the pairs of classes that it confuses, by their doubtful area. They keep away from edges, from each other and
/// from earlier labels.
std::vector<Candidate> choose_to_label(const std::vector<Candidate>& sample, const Legend& legend, int number);

/// The size of a sample, stratified by class, that gives the overall accuracy to ± `margin` at 95%, with the
/// confidence standing in for each class's accuracy (Olofsson et al. 2014, equation 13).
int size_for_margin(const std::vector<Candidate>& sample, int classes, double margin);

/// A random sample of each class, in proportion to its area but with a few of each at least, and of the labelled
/// land in proportion. Changed land gets half of the rest.
std::vector<Candidate> choose_to_assess(const std::vector<Candidate>& sample, int classes, int number);

}  // namespace potters
