#include "method/prior/prior_trust.hpp"

#include <algorithm>
#include <mutex>

#include "base/core/exact_sums.hpp"
#include "base/core/numbers.hpp"
#include "method/evidence/sampled_evidence.hpp"
#include "method/features/class_steps.hpp"
#include "method/records/tuning.hpp"

namespace potters {
namespace {

/// A sampled pixel that both the prior map and the evidence have an opinion of.
struct Sighting {
  float sureness = 0;
  int mapped = 0;
  int prior = 0;

  auto operator<=>(const Sighting&) const = default;  // NOLINT(modernize-use-nullptr): clang-tidy 14 misreads it.
};

/// The surest first. Also sets each class's mean probability. Collective.
std::vector<Sighting> sample_sightings(const Communicator& comm, const Survey& survey, const Evidence& evidence,
                                       const PriorMap& prior, Vector& shares) {
  std::vector<Sighting> sightings;
  ExactSums sums(shares.size());
  std::mutex mutex;
  const auto add_block = [&](const Patch& probabilities) {
    const std::vector<int> classes = prior.read(probabilities.window);
    std::vector<float> own(probabilities.bands);
    std::vector<double> totals(own.size());
    std::vector<Sighting> found;
    for (int p = 0; p < probabilities.pixels(); p += 3) {
      if (probabilities.valid[p] == 0 || classes[p] == PriorMap::kNoClass || prior.members(classes[p]).empty())
        continue;
      probabilities.get(p, own);
      std::ranges::transform(totals, own, totals.begin(), std::plus{});
      const auto best = std::ranges::max_element(own);
      found.push_back({*best, static_cast<int>(best - own.begin()), classes[p]});
    }
    const std::lock_guard lock(mutex);
    sums.add(0, totals);
    sightings.insert(sightings.end(), found.begin(), found.end());
  };
  std::vector<Window> blocks = own_sampled_blocks(survey, tuning::kSampledBlocks / 2);
  std::erase_if(blocks, [&](const Window& block) { return !prior.labels().may_cover(block); });
  run_pipelines(comm, survey, blocks, [&](Pipeline& pipeline, const ImagePlanes& image) {
    const Plane<float> probabilities =
        add_probabilities(pipeline, evidence.add_to(pipeline, image).likelihoods, image.valid);
    add_patch_sink(pipeline, {probabilities, image.valid}, add_block);
  });
  comm.sum(sums);
  shares = to_vector(sums.values()).array() + 1;
  shares /= shares.sum();
  sightings = comm.gather_all(sightings);
  std::ranges::sort(sightings, std::greater{});
  return sightings;
}

}  // namespace

PriorTrust::PriorTrust(const Communicator& comm, const Survey& survey, const Evidence& evidence,
                       const PriorMap& prior, int classes) {
  const int own_classes = count(prior.legend());
  Vector of_classes(classes);
  const std::vector<Sighting> sightings = sample_sightings(comm, survey, evidence, prior, of_classes);
  Matrix stands_for = Matrix::Zero(classes, own_classes);
  for (int m = 0; m < own_classes; ++m) stands_for(prior.members(m), m).setOnes();

  // What the map says of each class's surest pixels, and what it would say by chance.
  Matrix confusion = Matrix::Zero(classes, own_classes);
  Vector by_chance = Vector::Constant(own_classes, 1);
  for (int i = 0; i < count(sightings); ++i) {
    ++by_chance[sightings[i].prior];
    if (i < tuning::kSurestShare * count(sightings)) ++confusion(sightings[i].mapped, sightings[i].prior);
  }
  by_chance /= by_chance.sum();
  const auto beyond = [](double agreement, double chance) {
    return std::clamp(ratio(agreement - chance, 1 - chance), 0.0, 1.0);
  };
  // With nothing to judge by, it is as likely to hold as not.
  const double lucky = ratio(confusion.rowwise().sum().dot(stands_for * by_chance), confusion.sum());
  overall = sightings.empty() ? 0.5 : beyond(confusion.cwiseProduct(stands_for).sum() / confusion.sum(), lucky);

  // A class with few sure pixels is taken to fare as the rest do.
  Matrix joint = confusion;
  for (int k = 0; k < classes; ++k) {
    const Vector usual = overall * stands_for.row(k).transpose() / std::max(1.0, stands_for.row(k).sum()) +
                         (1 - overall) * by_chance;
    joint.row(k) += (1 + tuning::kSurestShare * confusion.sum()) * usual.transpose();
    joint.row(k) *= ratio(of_classes[k], joint.row(k).sum());
  }
  for (int m = 0; m < own_classes; ++m) {
    shares.push_back(of_classes.dot(stands_for.col(m)));
    holds.push_back(beyond(ratio(joint.col(m).dot(stands_for.col(m)), joint.col(m).sum()), shares[m]));
  }
}

}  // namespace potters
