#pragma once

#include <memory>
#include <string>

#include "base/files/files.hpp"
#include "base/parallel/context.hpp"
#include "geo/labels/labels.hpp"
#include "geo/rasters/image.hpp"
#include "method/records/trained_model.hpp"
#include "method/rules/rule_set.hpp"
#include "method/training/scene_pool.hpp"
#include "potters/potters.hpp"

// Opening a job's inputs. Each function is collective: a file that one rank cannot open fails on all.

namespace potters {

/// With the `wanted` bands, if any are given. Only the robust preset keeps pixels with gaps.
std::unique_ptr<Image> open_image(Context& context, ImageInput input, Preset preset,
                                  const WantedBands& wanted = {});
/// An image to map with a model.
std::unique_ptr<Image> open_target(Context& context, const SegmentJob& job, const TrainedModel& model);
/// Throws if they plainly miss the image. See Labels for `reference`.
std::unique_ptr<Labels> open_labels(Context& context, const LabelInput& input, const Image& image,
                                    const Legend& reference = {});
/// Those of a job that maps with a model, matched to it. Null if it needs none.
std::unique_ptr<LayerSet> open_layers(Context& context, const SegmentJob& job, const TrainedModel& model,
                                      const Image& image);

/// Null if there are none.
std::unique_ptr<RuleSet> open_rules(Context& context, const MapRules& rules, const Image& image);

TrainedModel open_model(Context& context, const std::string& path);

/// The labelled scenes of a job: `scenes`, or else `only`. All have the bands of the first.
struct TrainingInputs {
  TrainingInputs(Context& context, const LabelledScene& only, const std::vector<LabelledScene>& scenes,
                 Preset preset, const LayerInput& other_layers = {});

  /// Gives classes that are only words the codes that an earlier map of the `target` has for them.
  void take_codes_from(Context& context, const LabelInput& prior, const Image& target);
  [[nodiscard]] std::vector<OpenScene> open_scenes() const;

  std::vector<LabelledScene> given;
  std::vector<std::unique_ptr<Image>> images;
  std::vector<std::unique_ptr<Labels>> labels;
  std::vector<std::unique_ptr<LayerSet>> layers;
  std::vector<std::string> paths;  ///< Of every file.
};

/// Every name in a run's folder that a new map there replaces or removes.
std::vector<std::string> outdated_names(const fs::path& folder);
/// With the posterior too, for a map that does not follow from the one that is there.
std::vector<std::string> names_of_earlier_run(const fs::path& folder);

/// Throws if one of the names that a job will write in `folder` is one of its inputs.
void protect_inputs(Context& context, const std::vector<std::string>& inputs, const fs::path& folder,
                    const std::vector<std::string>& names);

/// For a job that writes a GeoPackage: throws unless that is the name of a new one.
void require_new_geopackage(const Communicator& comm, const std::string& path);

/// Throws if the name of an output promises a well-known format other than its own, which `what` describes.
void refuse_other_formats(const std::string& path, const std::string& what,
                          const std::vector<std::string>& extensions);

}  // namespace potters
