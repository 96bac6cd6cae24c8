#include "app/jobs/info.hpp"
#include "app/jobs/inputs.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/model_file.hpp"
#include "method/training/trainer.hpp"
#include "potters/potters.hpp"

namespace potters {

void train(const TrainJob& job) {
  Context context(job.execution);
  check_training_options(job.options);
  Staging staging = Staging::for_file(context.comm, job.model);
  const Progress progress(context.log, Progress::beside(job.model), {"start", "train"});
  find_scratch(context, folder_of(job.model));
  const TrainingInputs inputs(context, {job.image, job.labels}, job.scenes, job.options.preset, job.layers);
  protect_inputs(context, inputs.paths, folder_of(job.model), {fs::path(job.model).filename()});
  const TrainedModel model = train_model(context, inputs.open_scenes(), job.options);
  context.comm.on_root([&] { save_archive(to_archive(model), staging / fs::path(job.model).filename()); });
  staging.commit();
}

Model::Model(const TrainJob& job) {
  Context context(job.execution);
  check_training_options(job.options);
  const Progress progress(context.log, {}, {"start", "train"});
  find_scratch(context, {});
  const TrainingInputs inputs(context, {job.image, job.labels}, job.scenes, job.options.preset, job.layers);
  archive_ = std::make_shared<Archive>(to_archive(train_model(context, inputs.open_scenes(), job.options)));
}

Model::Model(const std::string& path) {
  Communicator::world().agree([&] {
    archive_ = std::make_shared<Archive>(load_archive(path));
    model_from(*archive_);  // So that damage shows now.
  });
}

void Model::save(const std::string& path) const {
  const Communicator comm = Communicator::world();
  Staging staging = Staging::for_file(comm, path);
  comm.on_root([&] { save_archive(*archive_, staging / fs::path(path).filename()); });
  staging.commit();
}

std::string Model::json() const { return json_text(describe_archive(*archive_)); }

}  // namespace potters
