#include "products/maps/map_outputs.hpp"

#include <fmt/ranges.h>

#include <cmath>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "products/maps/pictures.hpp"

namespace potters {
namespace {

using File = const std::string&;
using Facts = const MapFacts&;
using enum MapOutput::Written;
using enum MapOutput::Kind;

int large(Facts /*map*/) { return kMapPixels; }
int medium(Facts /*map*/) { return kPreviewPixels; }
int one_of_many(Facts map) { return std::min(70'000, 2'000'000 / count(map.legend)); }

Picture draw_classes(Facts map, const Patch& small, int band) { return class_picture(small, band, map.legend); }
Picture draw_fractions(Facts /*map*/, const Patch& small, int band) { return fraction_picture(small, band); }

RasterLayer zones_layer(File file, Facts map) {
  RasterLayer layer = RasterLayer::of_numbers(file, "zone", map.zones);
  layer.categories = [zones = map.zones] {
    Legend legend;
    for (int z = 0; z < zones; ++z) legend.push_back({z + 1, fmt::format("zone {}", z + 1), zone_colour(z)});
    return legend;
  };
  return layer;
}

RasterLayer marks_layer(File file, const std::string& meaning) {
  RasterLayer layer = RasterLayer::of_numbers(file, meaning, 1);
  layer.categories = [meaning] { return Legend{{1, meaning, 0xd1603d}}; };
  return layer;
}

/// The values of rules.tif.
Legend legend_of_rules(Facts map) {
  Legend legend{{0, "no rule", 0xeeeeee}};
  for (int r = 0; r < count(map.rules); ++r) legend.push_back({r + 1, map.rules[r], zone_colour(r)});
  return legend;
}

// clang-format off
constexpr MapOutput kOutputs[]{
    {"classes", &MapPlanes::classes, always, classified,
     [](File file, Facts map) { return RasterLayer::of_classes(file, "class", map.legend); },
     {.pixels = large, .draw = draw_classes}},
    {"second", &MapPlanes::second, by_default, classified,
     [](File file, Facts map) { return RasterLayer::of_classes(file, "second class", map.legend); },
     {.pixels = large, .draw = draw_classes}},
    {"confidence", &MapPlanes::confidence, by_default, classified,
     [](File file, Facts) { return RasterLayer::of_fractions(file, {"confidence"}); },
     {.pixels = large, .draw = draw_fractions}},
    {"entropy", &MapPlanes::entropy, by_default, classified,
     [](File file, Facts map) {
       return RasterLayer::of_fractions(file, {"entropy (nats)"}, std::log(std::max(2, count(map.legend))));
     }},
    {"probabilities", &MapPlanes::probabilities, on_request, classified,
     [](File file, Facts map) { return RasterLayer::of_fractions(file, class_labels(map.legend)); },
     {one_of_many, [](Facts map, int k) { return fmt::format("class_{}", map.legend[k].code); }, draw_fractions}},
    {"novelty", &MapPlanes::novelty, by_default, note,
     [](File file, Facts) { return RasterLayer::of_fractions(file, {"novelty"}); },
     {.pixels = medium, .draw = draw_fractions}},
    {"zones", &MapPlanes::zones, by_default, note, zones_layer,
     {.pixels = medium, .draw = [](Facts, const Patch& small, int band) { return zone_picture(small, band); }}},
    {"observed", &MapPlanes::observed, by_default, note,
     [](File file, Facts map) { return RasterLayer::of_numbers(file, "bands that are data", map.bands); },
     {.pixels = medium, .draw = [](Facts map, const Patch& small, int band) {
        return fraction_picture(small, band, static_cast<float>(map.bands));
      }}},
    {"change", &MapPlanes::change, by_default, note,
     [](File file, Facts map) { return RasterLayer::of_fractions(file, {map.change}); },
     {.pixels = medium, .draw = draw_fractions}},
    {"prior_classes", &MapPlanes::prior_classes, always, note,
     [](File file, Facts map) { return RasterLayer::of_classes(file, "class of the prior", *map.prior_legend); },
     {medium, [](Facts, int) { return std::string("prior"); },
      [](Facts map, const Patch& small, int band) { return class_picture(small, band, *map.prior_legend); }}},
    {"labelled", &MapPlanes::labelled, always, note, [](File file, Facts) { return marks_layer(file, "had a label"); }},
    {"rules", &MapPlanes::rules, always, note,
     [](File file, Facts map) { return RasterLayer::of_classes(file, "rule that decided", legend_of_rules(map)); },
     {.pixels = medium,
      .draw = [](Facts map, const Patch& small, int b) { return class_picture(small, b, legend_of_rules(map)); }}},
    {"allowed_classes", &MapPlanes::allowed, always, classified,
     [](File file, Facts map) {
       return RasterLayer{.file = file, .bands = class_labels(map.legend), .type = RasterLayer::Type::byte,
                          .nodata = 255, .most = 1};
     }},
    {"filled", &MapPlanes::filled, always, note, [](File file, Facts) { return marks_layer(file, "filled from other years"); }},
    {"sets", &MapPlanes::sets, always, classified,
     [](File file, Facts map) { return RasterLayer::of_counts(file, class_labels(map.legend), 1); }},
    {"set_size", &MapPlanes::set_size, always, classified,
     [](File file, Facts map) { return RasterLayer::of_counts(file, {"classes in the set"}, count(map.legend)); }}};
// clang-format on

std::vector<std::string> file_names(bool only_notes) {
  std::vector<std::string> names;
  for (const MapOutput& output : kOutputs) {
    if (!only_notes || output.kind == note)
      std::ranges::copy(RasterLayer::file_names(output.file()), std::back_inserter(names));
  }
  return names;
}

/// From places in a legend to its codes.
Plane<float> add_codes(Pipeline& pipeline, Plane<float> classes, const Legend& legend) {
  std::vector<float> codes;
  for (const LandClass& entry : legend) codes.push_back(static_cast<float>(entry.code));
  const auto absent = static_cast<float>(codes.size());
  codes.push_back(NAN);
  Step& step = pipeline.add("codes");
  const auto places = step.reads(classes);
  const auto coded = step.makes();
  step.on_strip = [=](const Window& strip) {
    const float* own = places(strip).values;
    std::transform(own, own + strip.area(), coded(strip).values,
                   [&](float place) { return codes[static_cast<int>(std::min(absent, place))]; });
  };
  return coded;
}

}  // namespace

std::span<const MapOutput> map_outputs() { return kOutputs; }

std::vector<const MapOutput*> written_outputs(const MapPlanes& planes, const std::vector<std::string>& wanted,
                                              bool with_probabilities) {
  std::vector<const MapOutput*> written;
  for (const MapOutput& output : kOutputs) {
    const bool is_asked = output.written == on_request
                              ? with_probabilities
                              : wanted.empty() || std::ranges::count(wanted, output.name) > 0;
    if (planes.*output.plane && (output.written == always || is_asked)) written.push_back(&output);
  }
  return written;
}

std::vector<std::string> optional_rasters() {
  std::vector<std::string> names;
  for (const MapOutput& output : kOutputs) {
    if (output.written != always) names.emplace_back(output.name);
  }
  return names;
}

void require_known_rasters(const std::vector<std::string>& wanted) {
  const std::vector<std::string> known = optional_rasters();
  for (const std::string& name : wanted) {
    if (name != "classes" && std::ranges::count(known, name) == 0)
      throw bad_input("--write: there is no raster \"{}\"; there are classes, {}", name, fmt::join(known, ", "));
  }
}

void add_painter(Pipeline& pipeline, const ImagePlanes& plane, const RasterLayer& layer,
                 const std::vector<Canvas*>& canvases) {
  const Plane<float> stored = layer.legend.empty() ? plane.bands : add_codes(pipeline, plane.bands, layer.legend);
  Step& sink = pipeline.add(layer.file);
  sink.on_strip = [&canvases, values = sink.reads(stored), valid = sink.reads(plane.valid)](const Window& strip) {
    for (Canvas* canvas : canvases) canvas->paint({strip, values(strip), valid(strip).values});
  };
}

std::vector<std::string> map_file_names() { return file_names(false); }

std::vector<std::string> note_file_names() { return file_names(true); }

}  // namespace potters
