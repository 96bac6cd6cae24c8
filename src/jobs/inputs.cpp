#include "jobs/inputs.hpp"

#include "core/error.hpp"
#include "storage/archive_file.hpp"
#include "storage/model_file.hpp"

namespace potters {

std::unique_ptr<Image> open_image(Context& context, const ImageInput& input) {
  std::unique_ptr<Image> image;
  context.comm.agree([&] { image = std::make_unique<Image>(input); });
  for (const std::string& warning : image->warnings()) context.log.warn(warning);
  return image;
}

std::unique_ptr<Image> open_target(Context& context, const ImageInput& input,
                                   const std::vector<std::string>& band_names, const std::string& model_name) {
  std::unique_ptr<Image> image = open_image(context, input);
  context.comm.agree([&] { image->match_bands(band_names, model_name); });
  for (const std::string& warning : image->warnings()) context.log.warn(warning);
  return image;
}

std::unique_ptr<Labels> open_labels(Context& context, const LabelInput& input, const Image& image) {
  std::unique_ptr<Labels> labels;
  context.comm.agree([&] {
    labels = std::make_unique<Labels>(input, image.grid());
    if (!labels->may_cover(image.extent())) throw Error(Status::bad_input, labels->explain_absence(image.name()));
  });
  return labels;
}

TrainedModel open_model(Context& context, const std::string& path) {
  TrainedModel model;
  context.comm.agree([&] { model = model_from(load_archive(path)); });
  return model;
}

void protect_inputs(Context& context, const std::vector<std::string>& inputs, const fs::path& folder,
                    const std::vector<std::string>& names) {
  context.comm.on_root([&] {
    std::error_code absent;
    for (const std::string& input : inputs) {
      if (std::ranges::any_of(
              names, [&](const std::string& name) { return fs::equivalent(input, folder / name, absent); })) {
        throw bad_input("{}: is an input, and an output would replace it; write somewhere else", input);
      }
    }
  });
}

}  // namespace potters
