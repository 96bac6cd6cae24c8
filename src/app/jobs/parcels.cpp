#include "app/jobs/inputs.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/shared_folders.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "geo/output/annotated_layer.hpp"
#include "geo/output/qgis_style.hpp"
#include "potters/potters.hpp"
#include "products/delivery/parcel_classes.hpp"

namespace potters {
namespace {

VectorLayer open_parcels(const ParcelsJob& job, const GeoGrid& grid, Log& log) {
  std::optional<VectorLayer> layer = VectorLayer::read(job.parcels, job.layer, job.encoding, "--parcel-layer");
  if (!layer) throw bad_input("{}: cannot be opened as a file of polygons", job.parcels);
  if (const auto warning = Rasteriser::settle_crs(*layer, grid, "map")) log.warn(*warning);
  return *layer;
}

std::vector<AnnotatedLayer::Field> parcel_fields() {
  using enum AnnotatedLayer::Field::Type;
  return {{"map_code", integer},
          {"map_class", text},
          {"map_probability", real},
          {"map_purity", real},
          {"map_pixels", integer}};
}

std::vector<std::string> parcel_cells(const ParcelClass& parcel, const Legend& legend) {
  if (parcel.pixels == 0) return {"", "", "", "", "0"};
  return {fmt::to_string(legend[parcel.mapped].code), legend[parcel.mapped].label(),
          fmt::format("{:.4f}", parcel.probability), fmt::format("{:.4f}", parcel.purity),
          fmt::to_string(parcel.pixels)};
}

}  // namespace

ParcelsResult parcels(const ParcelsJob& job) {
  Context context(job.execution);
  const Communicator& comm = context.comm;
  require_new_geopackage(comm, job.out);
  const RunFolder run(comm, job.run);
  std::optional<RunProbabilities> probabilities;
  VectorLayer layer;
  comm.agree([&] {
    probabilities.emplace(run);
    layer = open_parcels(job, run.grid(), context.log);
  });
  Staging staging = Staging::for_file(comm, job.out);
  const Progress progress(context.log, Progress::beside(job.out), {"inputs", "counting", "polygons"});
  for (const char* stage : {"inputs", "counting", "polygons"})
    Progress::expect(stage, 20e-6 * static_cast<double>(layer.size));
  find_scratch(context, folder_of(job.out));

  ParcelClasses classes(context, run, *probabilities, layer);
  if (!classes.touch_the_map())
    throw bad_input("{}: no parcel lies on a valid pixel of the map. They lie at {}; the map at {}", job.parcels,
                    layer.bounds().describe(), run.grid().describe());

  Progress::enter("polygons");
  const Pass pass("polygons", layer.size);
  const fs::path path = staging / fs::path(job.out).filename();
  std::optional<AnnotatedLayer> file;
  comm.on_root([&] { file.emplace(layer, run.grid().crs, path, "parcels", parcel_fields()); });
  ParcelsResult result;
  std::int64_t mapped = 0;
  while (true) {
    std::vector<Feature> batch;
    comm.on_root([&] { batch = file->next_batch(); });
    const std::int64_t size = comm.total(count(batch));
    if (size == 0) break;
    std::vector<std::int64_t> serials;
    for (const Feature& feature : batch) serials.push_back(feature.serial);
    const std::vector<ParcelClass> found = classes.take(comm, serials);
    comm.on_root([&] {
      for (int i = 0; i < count(batch); ++i) file->add(batch[i], parcel_cells(found[i], run.legend()));
    });
    mapped += std::ranges::count_if(found, [](const ParcelClass& parcel) { return parcel.pixels > 0; });
    result.parcels += size;
    pass.advance(size);
  }
  comm.on_root([&] {
    file->close();
    write_polygon_style(run.legend(), "map_code", path, job.out);
  });
  staging.commit();
  result.mapped = comm.total(mapped);
  return result;
}

}  // namespace potters
