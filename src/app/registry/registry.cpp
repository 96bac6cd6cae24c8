#include "app/registry/registry.hpp"

#include <algorithm>
#include <memory>

#include "app/options/job_options.hpp"
#include "app/registry/printed_results.hpp"
#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "potters/potters.hpp"

namespace potters {

namespace {

/// Completes a command with the options and the work of its job.
template <typename Job, typename Result>
Command with_job(Result (*work)(const Job&), Command command) {
  const auto job = std::make_shared<Job>();
  const auto as_json = std::make_shared<bool>();
  command.options = options_of(*job);
  if (command.prints_json) command.options.flag("json", *as_json, "Print JSON.");
  for (Option& option : command.options.all) option.is_usual = option.is_required;
  for (const std::string& name : split(command.usual, ' ')) {
    if (!name.empty()) command.options[name].is_usual = true;
  }
  if constexpr (requires { job->segment; }) command.execution = &job->segment.execution;
  if constexpr (requires { job->execution; }) command.execution = &job->execution;
  if constexpr (requires { job->print; }) command.print = &job->print;
  command.action = [work, job, as_json] {
    CommandResult result{"", "{}"};
    if constexpr (std::is_void_v<Result>) {
      work(*job);
    } else if constexpr (requires { printed(work(*job)); }) {
      result = printed(work(*job));
    } else {
      result = printed(work(*job), *job);
    }
    if (*as_json) result.text = result.json;
    return result;
  };
  return command;
}

}  // namespace

std::vector<Command> all_commands() {
  using enum Command::OnSignal;
  return {
      with_job(run, {.name = "run",
                     .summary = "Train, segment and, given --truth, assess. The model is kept as model.h5.",
                     .example = "potters run --external 2020.tif --labels survey.gpkg --target 2024.tif --out map",
                     .usual = "external labels label-field legend target-labels target-field prior truth "
                              "truth-field aoi new-classes probabilities",
                     .on_signal = keeps_work}),
      with_job(
          train,
          {.name = "train",
           .summary = "Learn classes, and which border which, from a labelled image.",
           .example = "potters train --image 2020.tif --labels survey.gpkg --label-field habitat --model model.h5",
           .usual = "image labels label-field legend",
           .on_signal = ends}),
      with_job(segment, {.name = "segment",
                         .summary = "Map an image with a trained model.",
                         .example = "potters segment --model model.h5 --image 2024.tif --out map",
                         .usual = "model target-labels prior truth",
                         .on_signal = keeps_work}),
      with_job(smooth, {.name = "smooth",
                        .summary = "Turn any classifier's probabilities into a map, with the Potts lattice.",
                        .example = "potters smooth --input probabilities.tif --labels survey.gpkg --out map",
                        .usual = "labels legend",
                        .on_signal = keeps_work}),
      with_job(series,
               {.name = "series",
                .summary = "Make yearly maps of one place agree, and say what changed and when.",
                .example = "potters series --input 2022 2023 2024 --images 2022.tif 2023.tif 2024.tif --out years",
                .usual = "images legend truth",
                .on_signal = keeps_work}),
      with_job(suggest, {.name = "suggest",
                         .summary = "Say where to label a map next, to improve it or to assess it.",
                         .example = "potters suggest --run map --count 10 --out round1.gpkg",
                         .usual = "count random blind within avoid"}),
      with_job(relabel, {.name = "relabel",
                         .summary = "Name and merge the classes of a finished map.",
                         .example = "potters relabel --run map --recode 5=Water --recode 6=Water",
                         .usual = "recode superclasses legend out"}),
      with_job(assess, {.name = "assess",
                        .summary = "Compare a map with the truth, and estimate the classes' areas.",
                        .example = "potters assess --map map/classes.tif --truth points.gpkg --out map",
                        .usual = "label-field legend out",
                        .prints_json = true}),
      with_job(simulate, {.name = "simulate",
                          .summary = "Make a labelled external image and a target with known truth.",
                          .example = "potters simulate --out scene --size 512x512 --classes 7 --new-classes 2",
                          .usual = "size classes",
                          .on_signal = ends}),
      with_job(info, {.name = "info",
                      .summary = "Describe a stored model, posterior or checkpoint.",
                      .example = "potters info map/model.h5",
                      .on_signal = ends,
                      .prints_json = true}),
      with_job(trust, {.name = "trust",
                       .summary = "Map an image with trusts of 0.01, 1 and 100, and suggest one for each class.",
                       .example = "potters trust --model model.h5 --image 2024.tif --out study",
                       .usual = "truth"}),
      with_job(calibrate, {.name = "calibrate",
                           .summary = "Refit a map's probabilities to a few labelled points, and give each pixel a "
                                      "conformal set of classes.",
                           .example = "potters calibrate --run map --points visits.gpkg --coverage 0.9",
                           .usual = "label-field coverage out"}),
      with_job(areas,
               {.name = "areas",
                .summary = "Give the hectares of each class in each region.",
                .example = "potters areas --run map --regions parishes.gpkg --truth sample.gpkg --out areas.csv",
                .usual = "regions region-field truth label-field legend superclasses out"}),
      with_job(sieve, {.name = "sieve",
                       .summary = "Merge patches below a minimum mapping unit into their most probable neighbour.",
                       .example = "potters sieve --run map --min-hectares 0.5 --out sieved",
                       .usual = "min-hectares min-pixels"}),
      with_job(polygons,
               {.name = "polygons",
                .summary = "Trace a map's patches as polygons, with their class, hectares and mean confidence.",
                .example = "potters polygons --run sieved --out map.gpkg"}),
      with_job(parcels, {.name = "parcels",
                         .summary = "Give each parcel a class from its pixels' probabilities, with its purity.",
                         .example = "potters parcels --run map --parcels fields.gpkg --out mapped.gpkg"}),
      with_job(audit, {.name = "audit",
                       .summary = "Rank labels by how strongly the image contradicts them.",
                       .example = "potters audit --image 2020.tif --labels survey.gpkg --out audit",
                       .usual = "label-field legend"}),
      with_job(
          publish,
          {.name = "publish",
           .summary = "Write a page for a client, with a map sheet, and a STAC Item and checksums for a catalogue.",
           .example =
               "potters publish --run map --title 'Habitats, 2024' --author 'A consultancy' --licence CC-BY-4.0",
           .usual = "title author licence date credit regions region-field truth label-field legend"}),
      with_job(search,
               {.name = "search",
                .summary = "Find Sentinel-2 scenes in a STAC catalogue.",
                .example =
                    "potters search --bbox=-2.60,56.85,-2.50,56.95 --dates 2024-06-01/2024-08-31 --out items.json",
                .usual = "download",
                .on_signal = ends}),
      with_job(
          composite,
          {.name = "composite",
           .summary = "Make a cloud-free median of scenes for each season, and stack them as one image.",
           .example = "potters composite --items items.json --season summer=2024-06-01/2024-08-31 --out 2024.tif",
           .usual = "items scenes season",
           .on_signal = tells}),
      with_job(plan,
               {.name = "plan",
                .summary = "Size a run for a cluster, and write its job script, which carries `segment`'s options.",
                .example = "potters plan --model model.h5 --image country.vrt --out map --script map.sbatch",
                .usual = "script",
                .on_signal = ends,
                .prints_json = true,
                .speaks_for = "segment"}),
      with_job(report, {.name = "report",
                        .summary = "Write a run's report again.",
                        .example = "potters report --run map",
                        .usual = "out title author",
                        .on_signal = ends}),
  };
}

void Command::require_options(const std::function<bool(const std::string&)>& given) const {
  for (const Option& option : options.all) {
    if (option.is_required && !given(option.name))
      throw bad_input("{} is required; see `potters {} --help`",
                      option.is_positional ? option.placeholder : "--" + option.name, name);
  }
}

std::vector<CommandInfo> commands() {
  std::vector<CommandInfo> described;
  for (const Command& command : all_commands())
    described.push_back(
        {command.name, command.summary, command.example, {command.options.all.begin(), command.options.all.end()}});
  return described;
}

void set_options(AnyJob job, const OptionTexts& texts) {
  std::visit([&](auto own) { options_of(own.get()).set(texts); }, job);
}

CommandResult execute(const std::string& command, const OptionTexts& texts, const Execution& listeners) {
  const std::vector<Command> all = all_commands();
  const auto chosen = std::ranges::find(all, command, &Command::name);
  if (chosen == all.end()) throw bad_input("\"{}\" is not a command", command);
  chosen->options.set(texts);
  chosen->require_options([&](const std::string& name) { return texts.contains(name) && !texts.at(name).empty(); });
  if (chosen->execution != nullptr) {
    chosen->execution->on_warning = listeners.on_warning;
    chosen->execution->on_progress = listeners.on_progress;
  }
  return chosen->action();
}

}  // namespace potters
