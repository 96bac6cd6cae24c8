// Each step of the default's evidence, and the whole from bands to confidence, against support/plain_evidence.hpp.

#include <gtest/gtest.h>

#include <cmath>
#include <map>

#include "base/core/numbers.hpp"
#include "base/parallel/instruction_set.hpp"
#include "method/features/class_steps.hpp"
#include "method/lattice/cavi.hpp"
#include "method/lattice/class_probabilities.hpp"
#include "method/prior/prior_term.hpp"
#include "method/stages/lattice_inputs.hpp"
#include "products/maps/map_planes.hpp"
#include "support/hard_target.hpp"
#include "support/plain_evidence.hpp"
#include "support/plain_sweeps.hpp"

namespace potters::test {

/// The target's bands and zones, and the instruction set. Twenty bands are more than the features keep.
using ReferenceCase = std::tuple<std::pair<int, int>, std::string>;

class Reference : public testing::TestWithParam<ReferenceCase> {
 protected:
  struct Scene {
    explicit Scene(const std::pair<int, int>& shape)
        : target(shape.first, shape.second), plain(target.pixels, target.model, target.fit) {}

    HardTarget target;
    PlainEvidence plain;
  };
  /// Training takes far longer than a test.
  static inline std::map<std::pair<int, int>, Scene> scenes;

  static void TearDownTestSuite() { scenes.clear(); }
  void SetUp() override { use_instruction_set(std::get<1>(GetParam())); }
  void TearDown() override { use_instruction_set(""); }

  /// A plane of all the target's tiles. `choose` adds the steps after the source.
  template <typename Choose>
  Matrix plane(Choose&& choose) {
    Pipeline pipeline(100);
    return collect(pipeline, choose(pipeline, target.survey->add_source(pipeline)));
  }
  template <typename Value>
  Matrix plane_of_evidence(Plane<Value> EvidencePlanes::*which) {
    return plane(
        [&](Pipeline& pipeline, const ImagePlanes& image) { return evidence.add_to(pipeline, image).*which; });
  }
  Matrix probabilities() {
    return plane([&](Pipeline& pipeline, const ImagePlanes& image) {
      return add_probabilities(pipeline, evidence.add_to(pipeline, image).likelihoods, image.valid);
    });
  }

  template <typename Value>
  Matrix collect(Pipeline& pipeline, Plane<Value> wanted) {
    Matrix found(wanted.bands(), target.pixels.pixels());
    Step& sink = pipeline.add("test");
    sink.on_strip = [&, values = sink.reads(wanted)](const Window& strip) {
      for_each_pixel(strip, [&](int x, int y) {
        for (int b = 0; b < found.rows(); ++b)
          found(b, target.pixels.window.index(x, y)) = values.row(strip, y).band(b)[x - strip.x];
      });
    };
    for (int t = 0; const Window& tile : target.survey->partition().windows()) pipeline.run(tile, t++);
    return found;
  }

  /// The valid pixels at which some value differs by more than the `tolerance`.
  [[nodiscard]] int misses(const Matrix& found, const Matrix& expected, double tolerance) const {
    int missed = 0;
    for (int p = 0; p < expected.cols(); ++p) {
      const auto agrees = (found.col(p) - expected.col(p)).array().abs() <= tolerance ||
                          (found.col(p).array().isNaN() && expected.col(p).array().isNaN());
      missed += target.pixels.valid[p] != 0 && !agrees.all() ? 1 : 0;
    }
    return missed;
  }
  static Matrix normalised(const Matrix& values) {
    return values.array().rowwise() / values.colwise().sum().array();
  }

  void add_labels() {
    const PointEvidence seen(target.context.comm, *target.survey, evidence, target.labels->points(), target.model,
                             count(target.fit.legend));
    auto term =
        std::make_unique<PointsTerm>(target.context.comm, *target.labels, seen, *target.model.robust, target.fit);
    ASSERT_TRUE(term->guidance().regional);
    plain.add_labels(*target.labels, *term);
    evidence.add(std::move(term));
  }
  void add_prior() {
    const int classes = count(target.fit.legend);
    const PriorTrust trust(target.context.comm, *target.survey, evidence, *target.prior, classes);
    plain.add_prior(*target.prior, trust);
    evidence.add(std::make_unique<PriorTerm>(
        *target.prior, trust, PriorTerm::Witnesses{std::vector<std::optional<double>>(trust.holds.size())},
        target.fit.legend));
  }

  /// A byte on the edge of two values may round either way, and send its pixel down another branch of a tree.
  static constexpr int kRoundedOtherwise = 3;

  Scene& scene = scenes.try_emplace(std::get<0>(GetParam()), std::get<0>(GetParam())).first->second;
  HardTarget& target = scene.target;
  PlainEvidence plain = scene.plain;
  /// The cloud's pattern takes the way of common ones, and all others that of rare ones.
  GapModel gaps{target.model.projection, target.model.robust->band_covariance, std::set<MissingBands>{{1}}};
  Evidence evidence{target.model, target.fit, gaps, target.pixels.window};
};

TEST_P(Reference, ZonesFeaturesAndTexture) {
  EXPECT_EQ(plain.zones.maxCoeff() + 1, count(target.fit.zoning.zones));
  EXPECT_EQ(misses(plane_of_evidence(&EvidencePlanes::zone), plain.zones, 0), 0);
  EXPECT_EQ(misses(plane_of_evidence(&EvidencePlanes::features), plain.first.features, 1e-4), 0);
  const Matrix inputs = plane_of_evidence(&EvidencePlanes::forest_inputs);
  EXPECT_EQ(misses(inputs, plain.first.inputs, 1), 0);
  EXPECT_LT(misses(inputs, plain.first.inputs, 0), target.pixels.pixels() / 50);
}

TEST_P(Reference, MixturesOverCommonAndRareGaps) {
  const FeatureMap feature_map(gaps, target.model.robust->radiometry, target.fit.zoning, target.pixels.window);
  const ClassMixtures mixtures(target.fit.ascent.mixture, *target.model.robust);
  const auto of_mixtures = [&](Plane<float> ClassMixtures::Planes::*which) {
    return plane([&](Pipeline& pipeline, const ImagePlanes& image) {
      return mixtures.add_to(pipeline, feature_map.add_to(pipeline, image).first).*which;
    });
  };
  const Matrix nats = of_mixtures(&ClassMixtures::Planes::likelihoods).array().log().matrix().rowwise() +
                      of_mixtures(&ClassMixtures::Planes::log_scale).row(0);
  // The product keeps a trace of variance along what a gap hides, which is worth a few thousandths of a nat.
  EXPECT_EQ(misses(nats, plain.first.mixtures.array().log(), 6e-3), 0);
  EXPECT_EQ(misses(of_mixtures(&ClassMixtures::Planes::novelty), plain.first.novelty, 1e-3), 0);
}

TEST_P(Reference, ForestAndBothViews) {
  EXPECT_GT(misses(normalised(plain.first.likelihoods), normalised(plain.likelihoods), 0.01), 500);
  EXPECT_LE(misses(probabilities(), normalised(plain.likelihoods), 5e-4), kRoundedOtherwise);
  EXPECT_EQ(misses(plane_of_evidence(&EvidencePlanes::doubt), plain.doubt, 1e-6), 0);
}

TEST_P(Reference, Labels) {
  add_labels();
  EXPECT_LE(misses(probabilities(), normalised(plain.likelihoods), 5e-3), kRoundedOtherwise);
  EXPECT_EQ(misses(plane_of_evidence(&EvidencePlanes::doubt), plain.doubt, 1e-6), 0);
}

TEST_P(Reference, PriorMap) {
  add_prior();
  EXPECT_GT((plain.change.array() > 0.5).count(), 50);
  EXPECT_EQ(misses(plane_of_evidence(&EvidencePlanes::change), plain.change, 2e-3), 0);
  EXPECT_LE(misses(probabilities(), normalised(plain.likelihoods), 2e-3), kRoundedOtherwise);
  EXPECT_EQ(misses(plane_of_evidence(&EvidencePlanes::doubt), plain.doubt, 2e-3), 0);
}

TEST_P(Reference, FromBandsToConfidence) {
  constexpr int kSweeps = 3;
  add_labels();
  add_prior();
  const Mixture& mixture = target.fit.ascent.mixture;
  const Calibration& calibration = target.model.robust->calibration;
  const Matrix c = PlainSweeps(plain.tempered(), mixture.interactions, kSweeps).c;

  Patch nats = Patch::like(target.pixels, mixture.classes());
  Eigen::Map<Eigen::MatrixXf>(nats.values.data(), nats.pixels(), nats.bands) =
      plane([&](Pipeline& pipeline, const ImagePlanes& image) {
        return model_inputs(evidence, mixture)(pipeline, image).values;
      })
          .transpose()
          .cast<float>();
  Lattice lattice(target.context.comm, target.survey->partition(), TileContents::of_evidence(nats.bands), {});
  for (int t = 0; t < lattice.tile_count(); ++t) lattice.set_tile(t, nats.cropped(lattice.window(t)));
  Cavi cavi(lattice, nats.valid_pixels(), 0, {.max_sweeps = kSweeps}, target.context.timings);
  Ascent ascent = cavi.begin_alone(mixture);
  for (int sweep = 0; sweep < kSweeps; ++sweep) cavi.sweep(ascent);

  const ClassProbabilities calibrated(lattice, mixture, calibration);
  const Matrix confidence = plane([&](Pipeline& pipeline, const ImagePlanes& image) {
    const auto [valid, mapped, all] = calibrated.add_to(pipeline, evidence.add_to(pipeline, image).doubt);
    return add_ranks(pipeline, {all, valid}, mapped).confidence;
  });
  // It is written as the middle of a step of 0.01.
  EXPECT_LE(misses(confidence, plain.confidence(c, calibration), 0.007), kRoundedOtherwise);
}

INSTANTIATE_TEST_SUITE_P(InstructionSets, Reference,
                         testing::Combine(testing::Values(std::pair(4, 1), std::pair(5, 2), std::pair(20, 2)),
                                          testing::ValuesIn(instruction_sets())),
                         [](const testing::TestParamInfo<ReferenceCase>& own) {
                           return std::to_string(std::get<0>(own.param).first) + "_bands_" + std::get<1>(own.param);
                         });

}  // namespace potters::test
