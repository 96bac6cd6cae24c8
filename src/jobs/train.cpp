#include "files/staging.hpp"
#include "jobs/inputs.hpp"
#include "potters/potters.hpp"
#include "storage/archive_file.hpp"
#include "storage/model_file.hpp"
#include "training/trainer.hpp"

namespace potters {

void train(const TrainJob& job) {
  Context context(job.execution);
  check_training_options(job.options);
  const auto image = open_image(context, job.image);
  const auto labels = open_labels(context, job.labels, *image);
  std::vector<std::string> inputs = job.image.paths;
  inputs.insert(inputs.end(), {job.labels.path, job.labels.legend});
  protect_inputs(context, inputs, folder_of(job.model), {fs::path(job.model).filename()});
  Staging staging = Staging::for_file(context.comm, job.model);
  const TrainedModel model = train_model(context, *image, *labels, job.options);
  context.comm.on_root([&] { save_archive(to_archive(model), staging / fs::path(job.model).filename()); });
  staging.commit();
}

}  // namespace potters
