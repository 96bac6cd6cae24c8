#include "support/hard_target.hpp"

#include <cmath>

#include "app/jobs/inputs.hpp"
#include "base/core/random.hpp"
#include "method/records/robust.hpp"
#include "method/training/trainer.hpp"

namespace potters::test {
namespace {

constexpr int kKnownClasses = 3;
constexpr Window kExternalWindow{0, 0, 64, 64};
constexpr Window kTargetWindow{0, 0, 53, 30};
constexpr int kFirstHazyColumn = 27;
constexpr double kHazeGain = 0.8;
constexpr double kHazeOffset = 2.5;

int class_at(int x, int y, int classes) { return Random(2, Purpose::scene_layout, x / 9, y / 7).below(classes); }

Vector class_spectrum(int k, int bands) {
  Random random(1, Purpose::scene_classes, k);
  return Vector::NullaryExpr(bands, [&] { return 10 + 2.5 * random.normal() / std::sqrt(bands); });
}

/// Overlapping classes, with correlated noise that grows from class to class.
Patch draw_scene(const Window& window, int bands, int classes) {
  Patch scene(window, bands);
  for_each_pixel(window, [&](int x, int y) {
    Random random(classes, Purpose::scene_noise, x, y);
    const int k = class_at(x, y, classes);
    const Vector mean = class_spectrum(k, bands);
    const double shared = random.normal();
    for (int b = 0; b < bands; ++b)
      scene.band(b)[window.index(x, y)] = static_cast<float>(mean[b] + shared + (0.7 + 0.1 * k) * random.normal());
  });
  return scene;
}

/// `code_at(x, y)` is 0 for none.
template <typename CodeAt>
Patch draw_codes(const Window& window, CodeAt code_at) {
  Patch codes(window, 1);
  for_each_pixel(window,
                 [&](int x, int y) { codes.values[window.index(x, y)] = static_cast<float>(code_at(x, y)); });
  return codes;
}

Patch draw_target(int bands, bool is_hazy) {
  Patch target = draw_scene(kTargetWindow, bands, kKnownClasses + 1);
  for_each_pixel(kTargetWindow, [&](int x, int y) {
    Random random(1, Purpose::sample, x, y);
    const bool is_hole = random.uniform() < 0.03 || Window{44, 20, 9, 6}.contains(x, y);
    for (int b = 0; b < bands; ++b) {
      float& value = target.band(b)[kTargetWindow.index(x, y)];
      if (is_hazy && x >= kFirstHazyColumn) value = static_cast<float>(kHazeGain * value + kHazeOffset + 2);
      if (is_hole || (b == 1 && y < 9 && x > 10) || (b > 0 && random.uniform() < 0.2 / bands)) value = NAN;
    }
  });
  return target;
}

Zoning zoning_by_hand(int bands, int zones) {
  const Alignment clear = Alignment::identity(bands);
  const Alignment hazy{true, 0.6, Vector::Constant(bands, 1 / kHazeGain),
                       Vector::Constant(bands, -(kHazeOffset + (zones > 1 ? 2 : 0)) / kHazeGain)};
  if (zones == 1) return {.zones = {clear}, .second_views = {{hazy, 0.4, true}}};
  Zoning zoning{.zones = {clear, hazy}, .cell_size = 8, .second_views = {{hazy, 0.2, true}, {clear, 0.35, false}}};
  for (int cell = 0; cell < Zoning::kDistrictCells * Zoning::kDistrictCells; ++cell) {
    const int x = cell % Zoning::kDistrictCells * zoning.cell_size;
    zoning.districts[{0, 0}].push_back(x < kFirstHazyColumn ? 0 : Zoning::kCodesOfZone + (x < 48 ? 0 : 1));
  }
  return zoning;
}

Fit fit_by_hand(const TrainedModel& model, int zones) {
  const int bands = model.projection.bands();
  const int d = model.projection.dimensions();
  const Gaussian unknown{0, 1, model.projection.apply(Matrix(class_spectrum(kKnownClasses, bands))),
                         Matrix::Identity(d, d)};
  Fit fit{.legend = model.legend,
          .projection = model.projection,
          .ascent = {robust_mixture(model, {{.gaussians = {unknown}, .share = 0.2, .price = 0.5}},
                                    static_cast<double>(kTargetWindow.area()), {std::vector(kKnownClasses, 5.0)})},
          .zoning = zoning_by_hand(bands, zones),
          .disagreement = 0.15};
  add_new_classes(fit.legend, 1);
  for (int k = 0; k < model.robust->forest.classes; ++k) fit.forest_classes.push_back(k < kKnownClasses ? k : -1);
  for (Component& component : fit.ascent.mixture.components) component.posterior.mean[0] += 0.2;
  return fit;
}

}  // namespace

HardTarget::HardTarget(int bands, int zones) : context({.threads = 1, .tile_size = 16, .quiet = true}) {
  const auto known_code = [](int x, int y) {
    return (class_at(x, y, kKnownClasses + 1) + 1) % (kKnownClasses + 1);
  };
  const LabelledScene external{{.paths = {as_file("external", draw_scene(kExternalWindow, bands, kKnownClasses))}},
                               {.path = as_file("labels", draw_codes(kExternalWindow, [](int x, int y) {
                                                  return 1 + class_at(x, y, kKnownClasses);
                                                }))}};
  model = train_model(context, TrainingInputs(context, external, {}, Preset::robust).open_scenes(), {});
  fit = fit_by_hand(model, zones);

  image_ = open_image(context, {.paths = {as_file("target", draw_target(bands, zones > 1))}}, Preset::robust);
  pixels = image_->read(kTargetWindow);
  const TileGrid grid(kTargetWindow.width, kTargetWindow.height, context.execution.tile_size);
  std::vector<WeightedTile> tiles;
  for (const TileId tile : grid.tiles_in(kTargetWindow)) tiles.push_back({tile, 1});
  survey.emplace(context.comm, *image_, Partition(grid, tiles), ScratchSpace());
  survey->prepare_passes(true);

  const Patch points =
      draw_codes(kTargetWindow, [&](int x, int y) { return (x + 2 * y) % 5 == 0 ? known_code(x, y) : 0; });
  labels.emplace(context, std::vector<LabelInput>{{.path = as_file("points", points)}}, *image_, model.legend);
  labels->scan(context, *survey);

  const Patch earlier =
      draw_codes(kTargetWindow, [&](int x, int y) { return y > 15 && x < 18 ? 2 : known_code(x, y); });
  prior.emplace(context, LabelInput{.path = as_file("prior", earlier)}, ImageInput(), *image_, model.legend);
  prior->scan(context, *survey);
  prior->match(fit.legend, context.log);
}

std::string HardTarget::as_file(const std::string& name, Patch patch) {
  const auto held = std::make_shared<Patch>(std::move(patch));
  std::string path = name + "_" + std::to_string(reinterpret_cast<std::uintptr_t>(this)) + ".tif";
  files_.emplace_back(path, Array{.values = held->values.data(),
                                  .owner = held,
                                  .bands = std::vector<ArrayBand>(held->bands),
                                  .rows = held->window.height,
                                  .columns = held->window.width,
                                  .nodata = 0});
  return path;
}

}  // namespace potters::test
