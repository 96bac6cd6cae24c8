#include "geo/labels/sample_record.hpp"

#include <fmt/ranges.h>
#include <algorithm>
#include <unordered_set>

#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/vectors/feature_list.hpp"

namespace potters {

namespace {

enum DesignField { kWeightField, kStratumField, kClusterField, kReasonField, kDesignFields };

struct DesignNames {
  const char* option;
  std::string LabelInput::*given;
  std::vector<std::string> usual;
};

const std::array<DesignNames, kReasonField>& design_names() {
  static const std::array<DesignNames, kReasonField> kNames{
      {{"--weight-field",
        &LabelInput::weight_field,
        {"weight", "sample_weight", "sampling_weight", "design_weight"}},
       {"--stratum-field", &LabelInput::stratum_field, {"stratum", "strata", "stratum_id"}},
       {"--cluster-field",
        &LabelInput::cluster_field,
        {"cluster", "cluster_id", "plot", "plot_id", "plotid", "psu", "psu_id", "transect", "transect_id"}}}};
  return kNames;
}

bool names_field(const DesignNames& names, const std::string& field, const LabelInput& input) {
  const std::string& given = input.*names.given;
  return given.empty() ? std::ranges::count(names.usual, fold(field)) > 0
                       : given != "none" && fold(given) == fold(field);
}

bool has_guesses(const VectorLayer& layer) {
  return std::ranges::any_of(layer.fields, [](const std::string& field) {
    return fold(field) == kSuggestionFields[1] || fold(field) == kSuggestionFields[2];
  });
}

/// The place of each among the layer's fields, or -1.
std::array<int, kDesignFields> find_design(const VectorLayer& layer, const LabelInput& input, int class_field) {
  const auto find = [&](const auto& is_wanted) {
    for (int f = 0; f < count(layer.fields); ++f) {
      if (is_wanted(f)) return f;
    }
    return -1;
  };
  std::array<int, kDesignFields> places{};
  for (int d = 0; d < kReasonField; ++d) {
    const DesignNames& names = design_names()[d];
    const std::string& given = input.*names.given;
    places[d] = find(
        [&](int f) { return names_field(names, layer.fields[f], input) && (f != class_field || !given.empty()); });
    if (places[d] < 0 && !given.empty() && given != "none")
      throw bad_input("{}: has no field \"{}\" for {}; its fields are {}", layer.path, given, names.option,
                      fmt::join(layer.fields, ", "));
  }
  const auto named = [&](const char* name) { return find([&](int f) { return fold(layer.fields[f]) == name; }); };
  places[kReasonField] = has_guesses(layer) || named(kPlaceNumberField) >= 0 ? named(kSuggestionFields[3]) : -1;
  return places;
}

/// Positive, but 0 for no text.
int number_of_name(const std::string& text) {
  return text.empty() ? 0 : static_cast<int>(Checksum().add(fold(text)).value() >> 34) + 1;
}

/// With a decimal point or a comma. 0 if it is none.
float weight_in(std::string text) {
  constexpr double kRange = 1e15;
  std::ranges::replace(text, ',', '.');
  const double weight = parse_number(text).value_or(0);
  return weight > 1 / kRange && weight < kRange ? static_cast<float>(weight) : 0;
}

}  // namespace

void SampleKind::add(const SampleKind& other) {
  has_weights = has_weights && other.has_weights;
  has_strata = has_strata || other.has_strata;
  is_drawn = is_drawn && other.is_drawn;
  is_chosen = is_chosen || other.is_chosen;
  is_confined = is_confined || other.is_confined;
  has_lines = has_lines || other.has_lines;
  has_polygons = has_polygons || other.has_polygons;
  clusters += other.clusters;
}

bool SampleRecord::is_of_design(const std::string& field, const LabelInput& input) {
  return std::ranges::any_of(design_names(),
                             [&](const DesignNames& names) { return names_field(names, field, input); });
}

SampleRecord::SampleRecord(const VectorLayer& layer, const LabelInput& input, int class_field,
                           const std::function<bool(const std::string&)>& is_used) {
  const auto note_shape = [&](const Feature& feature) {
    kind.has_lines |= feature.shape && dimension_of(feature.shape) == 1;
    kind.has_polygons |= feature.shape && dimension_of(feature.shape) == 2;
  };
  layer.for_each({{}, true}, note_shape, VectorLayer::kMostInSmall);

  const std::array places = find_design(layer, input, class_field);
  if (std::ranges::max(places) < 0) return;
  FeatureRequest request{{class_field}};
  for (const int f : places) {
    if (f >= 0 && std::ranges::count(request.fields, f) == 0) request.fields.push_back(f);
  }
  const bool is_suggested = has_guesses(layer);
  FeatureList weightless;
  std::unordered_set<int> clusters;
  layer.for_each(request, [&](const Feature& feature) {
    if (!is_used(feature.values.front())) return;
    const auto value = [&](DesignField d) {
      return places[d] < 0 ? ""
                           : feature.values[std::ranges::find(request.fields, places[d]) - request.fields.begin()];
    };
    const std::string reason = fold(value(kReasonField));
    const Draw draw{number_of_name(value(kStratumField)), number_of_name(value(kClusterField)),
                    weight_in(value(kWeightField)), reason.ends_with(kOnLabelledLand)};
    draws[feature.id] = draw;
    if (draw.weight == 0) weightless.add(feature.id);
    if (draw.cluster != 0) clusters.insert(draw.cluster);
    kind.has_strata |= draw.stratum != 0;
    kind.is_confined |= reason.find(kWithinReach) != std::string::npos;
    // Without the guesses, only potters' own words show that a file is one of its.
    if (is_suggested ? !reason.empty() : reason.starts_with(kDrawnAtRandom) || reason == kChosenBlind)
      (reason.starts_with(kDrawnAtRandom) || draw.weight > 0 ? kind.is_drawn : kind.is_chosen) = true;
  });
  kind.clusters = std::ssize(clusters);
  kind.has_weights = weightless.empty();
  if (kind.has_weights || places[kWeightField] < 0) return;
  const std::string fault = fmt::format("{}: the field \"{}\" has no weight above 0 in {}", layer.path,
                                        layer.fields[places[kWeightField]], weightless.describe());
  if (!input.weight_field.empty()) throw Error(Status::bad_input, fault);
  if (weightless.size() < std::ssize(draws)) warnings.push_back(fault + ", so none is used");
}

}  // namespace potters
