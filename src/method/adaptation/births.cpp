#include "method/adaptation/births.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/core/numbers.hpp"
#include "base/numerics/quantiles.hpp"
#include "base/parallel/routing.hpp"
#include "method/adaptation/birth_proposal.hpp"
#include "method/records/tuning.hpp"
#include "method/sampling/districts.hpp"

namespace potters {
namespace {

/// A regular sample of a district's squares, one in `step` × `step` pixels, as a row of aligned pixels.
DistrictSampling square_sampling(const Survey& image, const FeatureMap& feature_map, int step) {
  const auto shape = [step](const Window& district) {
    return Window{0, 0, divide_up(district.width, step) * divide_up(district.height, step) * Squares::kPixels, 1};
  };
  const auto places = [step](const Window& district, const Window& part) {
    DistrictSampling::Places found;
    const Window squares{0, 0, divide_up(district.width, step), divide_up(district.height, step)};
    const Window near{(part.x - district.x) / step, (part.y - district.y) / step, part.width / step + 2,
                      part.height / step + 2};
    for_each_pixel(near, [&](int i, int j) {
      const Window square{district.x + i * step, district.y + j * step, Squares::kEdge, Squares::kEdge};
      for_each_pixel(square.intersection(part), [&](int x, int y) {
        found.from.push_back(static_cast<int>(part.index(x, y)));
        found.to.push_back(static_cast<int>(squares.index(i, j) * Squares::kPixels + square.index(x, y)));
      });
    });
    return found;
  };
  return {image.bands(), shape, places, [&](const Window& part, std::span<const int> from) {
            return feature_map.aligned_sample(image, part, from);
          }};
}

Newcomer newcomer_of_kind(const RobustModel& robust, int kind, double price) {
  Newcomer newcomer{.price = price, .kind = kind};
  std::ranges::copy_if(robust.unlabelled, std::back_inserter(newcomer.gaussians),
                       [&](const Gaussian& g) { return g.owner == kind; });
  for (const Gaussian& gaussian : newcomer.gaussians) newcomer.share += gaussian.weight;
  for (Gaussian& gaussian : newcomer.gaussians) gaussian.weight /= newcomer.share;
  return newcomer;
}

/// The search of one district.
class DistrictBirths {
 public:
  DistrictBirths(const SquareSample& sample, double least_pixels, const TrainedModel& model, const Densities& known)
      : sample_(sample),
        robust_(*model.robust),
        all_pixels_(std::max(sample.pixels.sum(), least_pixels)),
        present_(robust_.gaussians),
        known_(known) {
    const Patch densities = known_.evaluate(sample.features);
    best_ = largest_of(densities);
    const Vector priors = model.shares().array().log();
    known_logits_ = sample.means(largest_of(densities, std::vector<float>(priors.begin(), priors.end())));
  }

  /// Takes up the kinds of land that lie unlabelled in the external image, where they win enough squares.
  void try_kinds(std::vector<Newcomer>& found) {
    std::vector<float> with_kinds = best_;
    std::vector<Patch> densities;
    for (int kind = 0; kind < robust_.unlabelled_kinds(); ++kind) {
      densities.push_back(density_of(newcomer_of_kind(robust_, kind, 0).gaussians));
      raise(with_kinds, densities.back());
    }
    // A shifted image is unlike everything, even in the half of it that fits best.
    std::vector<double> fits;
    const Vector means = sample_.means(with_kinds);
    for (int s = 0; s < sample_.size(); ++s) {
      if (sample_.pixels[s] > 0) fits.push_back(means[s]);
    }
    const Vector& usual = robust_.typicality.squares.log_densities;
    const double expected =
        usual.size() > 0 ? quantile(to_std(usual), 0.75) : robust_.typicality.low + robust_.typicality.spread;
    shift_ = std::max(0.0, expected - quantile(fits, 0.75));

    for (int kind = 0; kind < count(densities); ++kind) {
      // One that other samples seldom bear out may be a known class's fringe, onto which a shift moves much land.
      const double doubt = (1 - robust_.coverage) / std::pow(robust_.kind_support[kind], 2);
      Newcomer newcomer = newcomer_of_kind(robust_, kind, tuning::kShiftPrice * shift_ * doubt);
      const double prior = std::log(newcomer.share) - newcomer.price;
      newcomer.share = (sample_.means(densities[kind].values).array() + prior > known_logits_.array())
                           .select(sample_.pixels, 0)
                           .sum() /
                       all_pixels_;
      if (newcomer.share < tuning::kLeastKindShare) continue;
      raise(best_, densities[kind]);
      present_.insert(present_.end(), newcomer.gaussians.begin(), newcomer.gaussians.end());
      found.push_back(std::move(newcomer));
    }
  }

  /// Grows a class over the squares that nothing explains yet. Returns whether there may be more. What the whole
  /// district lacks is a shift, and no sign of a class.
  bool try_birth(std::vector<Newcomer>& found) {
    const double low = robust_.typicality.low - tuning::kShiftDepth * shift_;
    const Vector means = sample_.means(best_);
    std::vector<int> bad;
    for (int s = 0; s < sample_.size(); ++s) {
      if (sample_.pixels[s] > 0 && means[s] < low) bad.push_back(s);
    }
    if (sample_.pixels(bad).sum() < tuning::kLeastNewShare * all_pixels_) return false;
    std::ranges::stable_sort(bad, {}, [&](int s) { return means[s]; });
    const Squares misfits = sample_.moments(bad, means);
    std::optional<Gaussian> gaussian = propose_birth(misfits, low, all_pixels_, present_, robust_);
    if (!gaussian) return false;

    // The worst squares are a biased part of the class, so it is fitted again to all that it wins.
    Features won = sample_.features;
    Patch density;
    double share = 0;
    for (int round = 0; round < 3; ++round) {
      gaussian->weight = 1;
      const Densities own({*gaussian}, 1, robust_.tails);
      density = own.evaluate(sample_.features, &known_);
      const std::vector<bool> members = squares_won(sample_.means(density.values), means, low);
      for (int p = 0; p < density.pixels(); ++p)
        won.values.valid[p] = members[p / Squares::kPixels] ? density.valid[p] : 0;
      share = won.values.valid_pixels() / all_pixels_;
      gaussian = fit_newcomer(own.moments(won.run()).front(), robust_.reference);
    }
    gaussian->weight = 1;
    raise(best_, density);
    if (share >= tuning::kLeastNewShare && stands_apart(*gaussian, present_)) found.push_back({{*gaussian}, share});
    present_.push_back(*gaussian);
    return true;
  }

 private:
  /// Those that it explains better than the `others` do, and not far worse than its own: those are another new
  /// class.
  [[nodiscard]] std::vector<bool> squares_won(const Vector& own, const Vector& others, double low) const {
    const auto leads = [&](int s) { return sample_.pixels[s] > 0 && own[s] - others[s] > tuning::kLeastGain / 2; };
    std::vector<double> fits;
    for (int s = 0; s < sample_.size(); ++s) {
      if (leads(s)) fits.push_back(own[s]);
    }
    const double least =
        fits.empty()
            ? low
            : std::min(low, quantile(fits, 0.75) - std::max(robust_.typicality.spread, tuning::kLeastGain));
    std::vector<bool> won(sample_.size());
    for (int s = 0; s < sample_.size(); ++s) won[s] = leads(s) && own[s] >= least;
    return won;
  }

  [[nodiscard]] Patch density_of(const std::vector<Gaussian>& gaussians) const {
    return Densities::pooled(gaussians, robust_.tails).evaluate(sample_.features, &known_);
  }
  static void raise(std::vector<float>& best, const Patch& density) {
    std::ranges::transform(best, density.values, best.begin(), [](float a, float b) { return std::max(a, b); });
  }

  const SquareSample& sample_;
  const RobustModel& robust_;
  double all_pixels_;
  std::vector<Gaussian> present_;
  const Densities& known_;
  std::vector<float> best_;  ///< Each pixel's log density under the class that explains it best.
  Vector known_logits_;      ///< Each square's, with the priors.
  double shift_ = 0;         ///< The nats a pixel by which the district fits worse than the external image.
};

/// The nats a pixel that a newborn class must win by: what it takes for it to lose the labelled land, which has
/// none of it. A broad one would otherwise swallow ordinary land, wherever the labels made the known classes too
/// narrow.
double price_of(const Gaussian& newcomer, const Squares& external) {
  return external.size() == 0 ? 0 : std::max(0.0, quantile(to_std(external.gains_under(newcomer)), 0.99));
}

/// What one district, or all, found of one class.
struct Finding {
  TileId district = 0;
  int kind = -1;
  double total_share = 0;
  double largest_share = 0;
  double price = 0;  ///< Summed with the shares as weights, as are the moments.
  Moments moments;

  [[nodiscard]] Gaussian gaussian() const { return {0, 1, moments.mean, moments.scatter / moments.count}; }
  template <typename Visit>
  void members(Visit& visit) {
    visit(district, kind, total_share, largest_share, price, moments.count, moments.mean, moments.scatter);
  }
};

/// The kinds of unlabelled land that any district has found. Collective.
std::vector<Finding> sum_kinds(const Communicator& comm, const std::vector<Finding>& mine, int kinds) {
  ExactSums sums(std::size_t{2} * kinds);
  for (const Finding& own : mine) {
    if (own.kind >= 0) sums.add(std::size_t{2} * own.kind, std::array{own.total_share, own.price});
  }
  comm.sum(sums);
  std::vector<Finding> findings;
  for (std::size_t i = 0; i < sums.size(); i += 2) {
    if (sums[i] > 0)
      findings.push_back({.kind = static_cast<int>(i / 2), .total_share = sums[i], .price = sums[i + 1]});
  }
  return findings;
}

/// The `most` largest newborn classes, of which the root has joined those that are alike. Collective.
std::vector<Finding> join_births(const Communicator& comm, std::vector<Finding> births, int most) {
  std::erase_if(births, [](const Finding& own) { return own.kind >= 0; });
  births = gather_records_on_root(comm, std::move(births));
  std::ranges::stable_sort(births, {},
                           [](const Finding& own) { return std::pair(-own.total_share, own.district); });
  std::vector<Finding> findings;
  for (const Finding& own : births) {
    const auto twin = std::ranges::find_if(findings, [&](const Finding& other) {
      return merge_loss(own.gaussian(), other.gaussian()) < tuning::kLeastMergeLoss;
    });
    if (twin == findings.end()) {
      findings.push_back(own);
      continue;
    }
    twin->total_share += own.total_share;
    twin->moments += own.moments;
  }
  std::ranges::stable_sort(findings, std::greater{}, &Finding::total_share);
  findings.resize(std::min(count(findings), most));
  return broadcast_record(comm, std::move(findings));
}

}  // namespace

std::vector<Newcomer> district_births(const SquareSample& sample, double least_pixels, const TrainedModel& model,
                                      const Densities& known, int most) {
  std::vector<Newcomer> found;
  if (sample.pixels.sum() == 0) return found;
  DistrictBirths search(sample, least_pixels, model, known);
  search.try_kinds(found);
  for (int birth = 0; birth < most && search.try_birth(found);) ++birth;
  return found;
}

std::vector<Newcomer> find_new_classes(const Communicator& comm, const Survey& image, const FeatureMap& feature_map,
                                       const TrainedModel& model, int most) {
  if (most == 0) return {};
  const DistrictGrid grid(image.extent());
  const std::vector<TileId> districts = grid.held(comm, image.partition());
  // A district gives some 4,000 squares, and a scrap of one counts as a whole one that is mostly plain.
  const double district_pixels = std::min(ratio(image.valid_pixels(), 1), std::pow(grid.tiles().tile_size(), 2));
  const int step =
      Squares::kEdge *
      static_cast<int>(std::bit_ceil(static_cast<unsigned>(std::ceil(std::sqrt(district_pixels) / 256))));
  const double least_pixels = district_pixels * Squares::kPixels / (step * step) / 2;

  const Densities known(model.robust->gaussians, model.classes(), model.robust->tails);
  std::vector<std::vector<Finding>> found(districts.size());
  sample_districts(comm, image.partition(), districts, square_sampling(image, feature_map, step),
                   [&](int d, Patch pixels) {
                     const SquareSample sample(Features(std::exchange(pixels, {}), feature_map.gaps()));
                     for (const Newcomer& newcomer : district_births(sample, least_pixels, model, known, most)) {
                       const Gaussian& first = newcomer.gaussians.front();
                       const double share = newcomer.share;
                       found[d].push_back({districts[d], newcomer.kind, share, share, share * newcomer.price,
                                           Moments{1, first.mean, first.covariance}.scaled(share)});
                     }
                   });

  std::vector<Finding> mine;
  for (const std::vector<Finding>& own : found) mine.insert(mine.end(), own.begin(), own.end());
  std::vector<Finding> findings = sum_kinds(comm, mine, model.robust->unlabelled_kinds());
  std::ranges::move(join_births(comm, std::move(mine), most), std::back_inserter(findings));
  std::ranges::stable_sort(findings, std::greater{}, &Finding::total_share);
  std::vector<Newcomer> newcomers;
  for (const Finding& finding : findings) {
    if (count(newcomers) == most) break;
    newcomers.push_back(finding.kind >= 0
                            ? newcomer_of_kind(*model.robust, finding.kind, finding.price / finding.total_share)
                            : Newcomer{{finding.gaussian()},
                                       finding.largest_share,
                                       price_of(finding.gaussian(), model.robust->typicality.squares)});
  }
  return newcomers;
}

}  // namespace potters
