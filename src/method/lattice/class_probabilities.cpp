#include "method/lattice/class_probabilities.hpp"

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "method/features/class_steps.hpp"
#include "method/kernel/blending.hpp"
#include "method/kernel/probabilities.hpp"

namespace potters {

namespace {

/// With no support anywhere near, large classes are the likelier.
std::vector<float> support_floors(const Vector& shares) {
  constexpr double kFloor = 0.05;
  const Vector floors = kFloor * (shares.array() + 0.1 / static_cast<double>(shares.size()));
  return {floors.begin(), floors.end()};
}

}  // namespace

ClassProbabilities::ClassProbabilities(const Lattice& lattice, const Mixture& mixture,
                                       const std::optional<Calibration>& calibration)
    : lattice_(lattice),
      calibration_(calibration),
      untempering_(static_cast<float>(1 / mixture.likelihood_weight)),
      floors_(support_floors(mixture.shares)),
      plan_(lattice.partition(), calibration ? calibration->radius : 0),
      sources_(plan_.links.size()),
      margins_(plan_.links.size()) {
  POTTERS_CHECK(!calibration || lattice.contents().stores_evidence());
  const int planes = lattice.contents().planes();
  const int rank = lattice.comm().rank();
  // A box holds the planes of inputs, then one of validity.
  HaloExchange exchange(lattice.comm(), plan_, [&](const HaloLink& link) {
    return link.peer == rank ? 0 : sizeof(float) * (planes + 1) * link.region.area();
  });
  lattice.comm().agree([&] {
    for (int t = 0; t < count(plan_.outgoing); ++t) {
      for (const int l : plan_.outgoing[t]) {
        sources_[l] = t;
        if (plan_.links[l].peer == rank) continue;
        const Patch margin = lattice.read(t)->inputs(plan_.links[l].region);
        std::ranges::copy(margin.valid, std::ranges::copy(margin.values, exchange.box<float>(l).begin()).out);
      }
    }
  });
  exchange.begin();
  exchange.end();
  for (int l = 0; l < count(plan_.links); ++l) {
    if (plan_.links[l].sends) continue;
    Patch& margin = margins_[l] = Patch(plan_.links[l].region, planes);
    const std::span<float> box = exchange.box<float>(l);
    std::ranges::copy(box.first(margin.values.size()), margin.values.begin());
    std::ranges::transform(box.last(margin.valid.size()), margin.valid.begin(),
                           [](float valid) { return valid != 0; });
  }
}

ImagePlanes add_responsibilities(Pipeline& pipeline, const Lattice& lattice) {
  Step& step = pipeline.add("responsibilities");
  const auto values = step.makes(lattice.contents().classes);
  const auto valid = step.makes<std::uint8_t>();
  step.on_strip = [=, &lattice, &step](const Window& strip) {
    lattice.read(step.key())->paste_responsibilities({strip, values(strip), valid(strip).values});
  };
  return {values, valid};
}

Plane<float> add_stored_evidence(Pipeline& pipeline, const Lattice& lattice) {
  Step& step = pipeline.add("stored nats");
  const auto nats = step.makes(lattice.contents().classes);
  const auto valid = step.makes<std::uint8_t>();
  step.on_strip = [=, &lattice, &step](const Window& strip) {
    lattice.read(step.key())->paste_inputs({strip, nats(strip), valid(strip).values});
  };
  return nats;
}

Plane<float> ClassProbabilities::add_evidence(Pipeline& pipeline) const {
  struct Surroundings {
    std::vector<Patch> margins;
    bool are_whole = false;
    RunBuffer<std::uint8_t> valid;
  };
  Step& step = pipeline.add("stored evidence");
  const auto probabilities = step.makes(lattice_.contents().classes);
  auto& around = step.keeps<Surroundings>();
  step.on_window = [this, &step, &around](const Window& region) {
    std::int64_t covered = lattice_.window(step.key()).area();
    around.margins.clear();
    for (const int l : plan_.incoming[step.key()]) {
      const HaloLink& link = plan_.links[l];
      around.margins.push_back(link.sends ? lattice_.read(sources_[l])->inputs(link.region) : margins_[l]);
      covered += link.region.area();
    }
    around.are_whole = covered == region.area();
  };
  step.on_strip = [=, this, &step, &around](const Window& strip) {
    const FloatRun values = probabilities(strip);
    const WindowView<float> rows{strip, values, around.valid.reshape(1, values.pixels).values};
    if (!around.are_whole) rows.clear();
    lattice_.read(step.key())->paste_inputs(rows);
    for (const Patch& margin : around.margins) rows.paste(margin.view());
    softmax(values, calibration_->tempered ? 1 : untempering_, rows.valid, values);
  };
  return probabilities;
}

ClassProbabilities::Planes ClassProbabilities::add_to(Pipeline& pipeline, Plane<float> pixel_doubt,
                                                      Plane<float> allowed) const {
  // Finer steps of an estimate that has its doubts would be noise, which does not compress.
  constexpr float kConfidenceStep = 0.01F;
  const auto [free, valid] = add_responsibilities(pipeline, lattice_);
  // Neighbours that pull hard enough could outweigh a rule's evidence.
  const Plane<float> responsibilities = add_obeying(pipeline, free, allowed);
  const Likeliest likeliest = add_likeliest(pipeline, responsibilities);
  if (!calibration_) return {valid, likeliest.classes, responsibilities};

  const Plane<float> pooled = add_square_sums(pipeline, add_evidence(pipeline), calibration_->radius);
  Step& step = pipeline.add("calibration");
  const auto support = step.reads(pooled);
  const auto mapped = step.reads(likeliest.classes);
  const auto responsibility = step.reads(likeliest.values);
  const auto doubt = step.reads(pixel_doubt);
  const auto probabilities = step.makes(support.bands());
  step.on_strip = [=, this](const Window& strip) {
    calibrate_probabilities(support(strip),
                            {mapped(strip).values, responsibility(strip).values, doubt(strip).values, floors_,
                             doubt ? kConfidenceStep : 0},
                            *calibration_, probabilities(strip));
  };
  return {valid, likeliest.classes, probabilities};
}

}  // namespace potters
