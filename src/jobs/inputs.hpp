#pragma once

#include <memory>
#include <string>

#include "files/files.hpp"
#include "geo/image.hpp"
#include "labels/labels.hpp"
#include "model/trained_model.hpp"
#include "parallel/context.hpp"

// Opening a job's inputs. Each function is collective: a file that one rank cannot open fails on all.

namespace potters {

std::unique_ptr<Image> open_image(Context& context, const ImageInput& input);
/// With its bands in the order of `band_names`, which are those of `model_name`.
std::unique_ptr<Image> open_target(Context& context, const ImageInput& input,
                                   const std::vector<std::string>& band_names, const std::string& model_name);
/// Throws if they plainly miss the image.
std::unique_ptr<Labels> open_labels(Context& context, const LabelInput& input, const Image& image);
TrainedModel open_model(Context& context, const std::string& path);

/// Throws if one of the names that a job will write in `folder` is one of its inputs.
void protect_inputs(Context& context, const std::vector<std::string>& inputs, const fs::path& folder,
                    const std::vector<std::string>& names);

}  // namespace potters
