#include "app/jobs/inputs.hpp"
#include "base/core/error.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "geo/output/annotated_layer.hpp"
#include "method/training/trainer.hpp"
#include "potters/potters.hpp"
#include "products/audit/audit_page.hpp"

namespace potters {
namespace {

constexpr const char* kAuditFile = "audit.json";
constexpr const char* kAuditedLabels = "labels.gpkg";

/// Its outputs have names that others use too. Collective.
void protect_from_audit(Context& context, const std::vector<std::string>& inputs, const fs::path& out) {
  protect_inputs(context, inputs, out, {kAuditedLabels});
  context.comm.on_root([&] {
    for (const char* name : {kAuditedLabels, "report.html"}) {
      if (fs::exists(out / name) && !fs::exists(out / kAuditFile))
        throw bad_input("{}: is not an earlier audit's, and would be lost; give another --out",
                        (out / name).string());
    }
  });
}

void write_audited(const VectorLayer& labels, const GeoGrid& grid, const Legend& legend, const LabelAudit& audit,
                   const fs::path& path) {
  using enum AnnotatedLayer::Field::Type;
  AnnotatedLayer file(labels, grid.crs, path, "labels",
                      {{"suspicion", real}, {"suggested_code", integer}, {"suggested_class", text}});
  auto next = audit.findings.begin();
  for (std::vector<Feature> batch; !(batch = file.next_batch()).empty();) {
    for (const Feature& feature : batch) {
      if (next == audit.findings.end() || next->mark.serial != feature.serial) {
        file.add(feature, {});
        continue;
      }
      const LandClass& likeliest = legend[next->likeliest];
      file.add(feature, {fmt::format("{:.6f}", next->suspicion),
                         likeliest.made_up ? "" : fmt::to_string(likeliest.code), likeliest.label()});
      ++next;
    }
  }
  file.close();
}

}  // namespace

AuditResult audit(const AuditJob& job) {
  Context context(job.execution);
  const Communicator& comm = context.comm;
  if (!job.labels.further_paths.empty())
    throw bad_input("{}: an audit takes one file of labels", job.labels.further_paths.front());
  Staging staging(comm, job.out, "audit", Staging::Writers::root);
  const Progress progress(context.log, Progress::in_folder(job.out), {"start", "train", "inputs", "fit", "report"});
  find_scratch(context, job.out);
  const TrainingInputs inputs(context, {job.image, job.labels}, {}, Preset::robust);
  const Image& image = *inputs.images.front();
  const Labels& labels = *inputs.labels.front();
  if (labels.is_raster())
    throw bad_input(
        "{}: is a raster, and an audit ranks polygons or points; trace its patches first, as gdal_polygonize.py "
        "does",
        labels.path());
  protect_from_audit(context, inputs.paths, job.out);

  const TrainedModel model = model_of_inputs(context, inputs.open_scenes());
  if (model.classes() < 2)
    throw bad_input("{}: has only one class on the image, so nothing can contradict a label", labels.path());
  Progress::enter("inputs");
  const PlotSample sample(context, image, labels, model);
  Progress::enter("fit");
  const LabelAudit found(comm, sample);
  if (found.findings.empty())
    throw bad_input("{}: no class has two labels on the image, so none can be judged by the others", labels.path());

  Progress::enter("report");
  const VectorLayer& layer = labels.features().layer();
  AuditResult result = audit_result(found, model.legend, layer.size);
  const AuditPictures pictures(comm, image, model, found);
  comm.on_root([&] {
    write_audited(layer, image.grid(), model.legend, found, staging / kAuditedLabels);
    write_file(staging / "report.html", audit_page(labels.path(), image.grid(), model.legend, found, result,
                                                   pictures, context.log.warnings()));
    write_json(staging / kAuditFile, audit_json(result));
  });
  staging.commit({}, kAuditFile);
  return result;
}

}  // namespace potters
