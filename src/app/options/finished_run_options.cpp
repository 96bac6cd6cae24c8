// The options of the jobs that work on a finished map or a stored file.

#include "app/options/job_options.hpp"

#include "app/options/option_groups.hpp"

namespace potters {

namespace {

void add_reading_options(Options& options, Execution& execution) {
  add_scratch_option(options, execution);
  add_thread_options(options, execution);
}

void add_byline_options(Options& options, std::string& title, std::string& author) {
  options.add("title", "TEXT", title, "The page's title. By default it names the image.");
  options.add("author", "TEXT", author, "Who made the map.");
}

}  // namespace

Options options_of(AssessJob& job) {
  Options options;
  options.add("map", "FILE", job.map, "A raster of classes, from potters or from any other program.")
      .of_kind(Option::Kind::image)
      .required();
  add_labels_option(options, "truth", job.truth, "The true classes: a raster, polygons or points.").required();
  add_truth_options(options, job.truth, job.options.recode);
  options.add("second", "FILE", job.options.second, "The second classes. By default second.tif beside classes.tif.")
      .of_kind(Option::Kind::image);
  options
      .add("confidence", "FILE", job.options.confidence,
           "The confidence. By default confidence.tif beside classes.tif.")
      .of_kind(Option::Kind::image);
  options.add("out", "DIR", job.options.out, "Also write the text, JSON, CSV and a right-or-wrong map here.")
      .output();
  add_reading_options(options, job.execution);
  return options;
}

Options options_of(SuggestJob& job) {
  Options options;
  add_run_option(options, job.run);
  options.add("out", "FILE", job.out, "The places to label: a .gpkg, .csv, .kml or .gpx that does not exist yet.")
      .output()
      .required();
  options.add("count", "N", job.count, "How many. Default: 20, or with --random as many as --margin takes.");
  options.flag("random", job.random, "Draw a sample for `potters assess` instead, at random within each class.");
  options.flag(
      "by-change", job.by_change,
      "Draw half of that sample where the class differs from the prior's, to measure change. Implies --random.");
  options.add("margin", "SHARE", job.margin,
              "Size that sample for this 95% margin of the accuracy. Implies --random. Default: 0.05.");
  options.flag("blind", job.blind, "Leave out all that would tell the map's guess to whoever labels the places.");
  options.add("within", "AREA", job.within,
              "Keep to land that can be reached: files of polygons, or boxes as west,south,east,north in degrees.");
  options.add("avoid", "CLASS", job.avoid,
              "Keep off the land that the map gives these classes or superclasses, such as water.");
  options.add("seed", "S", job.seed, "The seed of the draw. Default: 0.");
  add_thread_options(options, job.execution);
  return options;
}

Options options_of(CalibrateJob& job) {
  Options options;
  add_run_option(options, job.run, "The folder of a run that wrote --probabilities.");
  add_labels_option(options, "points", job.points, "Labels at random places in the target: points, or a raster.")
      .required();
  options.add("coverage", "SHARE", job.coverage, "The share of the pixels whose set should hold their true class.");
  options.add("out", "DIR", job.out, "The folder for the results. By default `calibrated` in the run's.").output();
  add_truth_options(options, job.points, job.recode);
  add_reading_options(options, job.execution);
  return options;
}

Options options_of(RelabelJob& job) {
  Options options;
  add_run_option(options, job.run);
  options
      .add("recode", "CLASS=NAME", job.recode,
           "Give a class this name, or merge it into the class that has this name or code.")
      .keyed();
  options.flag("superclasses", job.superclasses, "Then give each pixel its class's superclass.");
  options.add("legend", "FILE.csv", job.legend,
              "A table of code,name[,colour][,superclass], for the new names and the superclasses.");
  options.add("out", "DIR", job.out, "The folder for the results. By default the run's own.").output();
  add_thread_options(options, job.execution);
  return options;
}

Options options_of(AreasJob& job) {
  Options options;
  add_run_option(options, job.run);
  add_region_options(options, job.regions);
  options.add("out", "FILE.csv", job.out, "The table to write. By default it is printed.").output();
  add_labels_option(options, "truth", job.truth, "A random sample of true classes, for estimates with intervals.");
  options.add("earlier-field", "NAME", job.earlier_field,
              "The attribute of --truth with the true class at the prior's date. Without it, gain and loss take "
              "the prior as true.");
  options.flag("transitions", job.transitions,
               "List the hectares from each class of the prior to each of the map.");
  options.flag("superclasses", job.superclasses,
               "List superclasses, with intervals of their own, and not classes.");
  add_truth_options(options, job.truth, job.recode);
  add_reading_options(options, job.execution);
  return options;
}

Options options_of(SieveJob& job) {
  Options options;
  add_run_option(options, job.run);
  options.add("out", "DIR", job.out, "Another folder, for the results.").output().required();
  options.add("min-hectares", "HA", job.min_hectares, "The minimum mapping unit.");
  options.add("min-pixels", "N", job.min_pixels, "The same in pixels.");
  add_reading_options(options, job.execution);
  return options;
}

Options options_of(PolygonsJob& job) {
  Options options;
  add_run_option(options, job.run, "The folder of a run, best a sieved one.");
  options.add("out", "FILE.gpkg", job.out, "The GeoPackage to write, which must not exist yet.")
      .output()
      .required();
  add_thread_options(options, job.execution);
  return options;
}

Options options_of(ParcelsJob& job) {
  Options options;
  add_run_option(options, job.run);
  options.add("parcels", "FILE", job.parcels, "Polygons, which may overlap, or be smaller than a pixel.")
      .of_kind(Option::Kind::labels)
      .required();
  options.add("parcel-layer", "NAME", job.layer, "Their layer, if the file has several.");
  options.add("encoding", "NAME", job.encoding,
              "The encoding of their text if it is not Unicode, such as Windows-1250.");
  options.add("out", "FILE.gpkg", job.out, "The GeoPackage to write, which must not exist yet.")
      .output()
      .required();
  add_scratch_option(options, job.execution);
  add_thread_options(options, job.execution);
  return options;
}

Options options_of(PublishJob& job) {
  Options options;
  add_run_option(options, job.run, "The folder of a run, which gets handover.html, item.json and SHA256SUMS.");
  add_byline_options(options, job.title, job.author);
  options.add("licence", "TEXT", job.licence,
              "The terms on which it may be used, best as an SPDX name such as CC-BY-4.0.");
  options.add("date", "DAY", job.date, "The map's date as YYYY-MM-DD, or a range as FIRST/LAST. By default today.");
  options.add("credit", "TEXT", job.credits, "A line of credit, as for the imagery or the labels.").arity =
      Option::Arity::repeated;
  add_region_options(options, job.regions);
  add_labels_option(options, "truth", job.truth,
                    "A random sample of true classes. By default that with which the run was assessed.");
  add_truth_options(options, job.truth, job.recode);
  add_reading_options(options, job.execution);
  return options;
}

Options options_of(ReportJob& job) {
  Options options;
  add_run_option(options, job.run, "The folder of a run. An assessment written there is included.");
  options.add("out", "FILE.html", job.out, "The page to write. By default report.html in that folder.").output();
  add_byline_options(options, job.title, job.author);
  return options;
}

Options options_of(InfoJob& job) {
  Options options;
  options.add("file", "FILE.h5", job.file, "A model, a posterior or a checkpoint.").required().is_positional = true;
  return options;
}

}  // namespace potters
