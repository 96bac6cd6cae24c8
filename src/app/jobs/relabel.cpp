#include "potters/potters.hpp"

#include <algorithm>
#include <cmath>

#include "app/jobs/inputs.hpp"
#include "app/jobs/run_files.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/files/staging.hpp"
#include "base/parallel/progress.hpp"
#include "geo/labels/legend_file.hpp"
#include "geo/legend/label_meaning.hpp"
#include "products/assessment/assessment.hpp"

#include "products/maps/map_writer.hpp"
#include "products/maps/run_folder.hpp"
#include "products/maps/run_probabilities.hpp"

#include "app/options/recipe.hpp"
#include "geo/legend/superclasses.hpp"

namespace potters {
namespace {

struct Relabelling {
  Legend legend;
  std::vector<int> places;  ///< Of each old class in it.
};

/// For each class, the one whose name and code it takes, if the entries only make classes change places. Entries
/// are otherwise followed in turn, so one that names a class which a later one moves could mean two things.
std::vector<int> exchanges_of(const Legend& old, const RelabelJob& job) {
  std::map<int, int> targets;
  for (const auto& [from, to] : job.recode) targets[find_class(old, from, "--recode")] = index_of_label(old, to);
  const auto in_cycle = [&](int k) {
    int at = k;
    for (int steps = 0; steps < count(targets) && targets.contains(at); ++steps) {
      if ((at = targets[at]) == k) return true;
    }
    return false;
  };
  std::vector<int> exchanges(old.size(), -1);
  for (auto entry = job.recode.begin(); entry != job.recode.end(); ++entry) {
    const int k = find_class(old, entry->first, "--recode");
    if (in_cycle(k)) {
      exchanges[k] = targets[k];
      continue;
    }
    const auto moves_target = [&](const auto& other) { return index_of_label(old, other.first) == targets[k]; };
    const auto later =
        std::find_if(in_cycle(targets[k]) ? job.recode.begin() : entry + 1, job.recode.end(), moves_target);
    if (later == job.recode.end()) continue;
    throw bad_input(
        "--recode {0}={1}: and {2}={3} could mean a merger or a chain of names. To merge all, give {0}={3}; to "
        "pass a "
        "name on, put {2}={3} first",
        entry->first, entry->second, later->first, later->second);
  }
  return exchanges;
}

Relabelling plan_relabelling(const Legend& old, const RelabelJob& job, Log& log) {
  std::vector<std::string> warnings;
  const Legend given = job.legend.empty() ? Legend() : read_legend_file(job.legend, "", warnings);
  for (const std::string& warning : warnings) log.warn(warning);
  const std::vector<int> exchanges = exchanges_of(old, job);
  Legend becomes = old;
  for (const auto& [from, to] : job.recode) {
    if (exchanges[find_class(old, from, "--recode")] >= 0) continue;
    LandClass& entry = becomes[find_class(old, from, "--recode")];
    if (trim(to).empty()) throw bad_input("--recode {}=: the new name is empty", from);
    // A class's own name in another spelling is a new name.
    int twin = index_of_label(becomes, to);
    if (twin >= 0 && becomes[twin].code == entry.code && !parse_integer(to)) twin = -1;
    const int listed = index_of_label(given, to);
    if (const std::string question = ask_of_near_miss(old, to); twin < 0 && listed < 0 && !question.empty())
      log.warn(fmt::format("--recode {}={}: gives a new name, and merges nothing{}", from, to, question));
    LandClass result = twin >= 0 ? becomes[twin] : entry;
    if (twin < 0) {
      result.name = listed >= 0 ? given[listed].name : std::string(trim(to));
      result.is_new = false;
    }
    if (twin < 0 && listed >= 0) {
      result.superclass = given[listed].superclass;
      if (given[listed].colour != LandClass::kNoColour) result.colour = given[listed].colour;
      if (index_of_code(old, given[listed].code) < 0) result.code = given[listed].code;
      result.made_up = result.code != given[listed].code;
    }
    const int code = entry.code;
    std::ranges::replace(becomes, code, result, &LandClass::code);
  }

  for (int k = 0; k < count(old); ++k) {
    if (exchanges[k] >= 0) becomes[k] = old[exchanges[k]];
  }
  for (LandClass& entry : becomes) {
    const int listed = entry.name.empty() ? index_of_code(given, entry.code) : index_of_name(given, entry.name);
    if (listed >= 0 && !entry.is_new && !given[listed].superclass.empty())
      entry.superclass = given[listed].superclass;
  }
  if (job.superclasses) {
    if (!has_superclasses(becomes))
      throw bad_input("{}: its classes have no superclasses; give them in a --legend", job.run);
    const Superclasses upper(becomes);
    for (int k = 0; k < count(becomes); ++k) becomes[k] = upper.legend[upper.places[k]];
  }
  Relabelling plan;
  for (const LandClass& entry : becomes) {
    if (index_of_code(plan.legend, entry.code) < 0) plan.legend.push_back(entry);
  }
  std::ranges::sort(plan.legend, {}, &LandClass::code);
  for (const LandClass& entry : becomes) plan.places.push_back(index_of_code(plan.legend, entry.code));
  return plan;
}

/// Sums the bands of the classes that become one.
Patch merge_bands(const Patch& parts, const Relabelling& plan) {
  Patch sums(parts.window, count(plan.legend));
  sums.valid = parts.valid;
  for (int k = 0; k < parts.bands; ++k)
    std::ranges::transform(sums.band(plan.places[k]), parts.band(k), sums.band(plan.places[k]).begin(),
                           std::plus{});
  return sums;
}

/// A merged class takes the description of the part that gave it its code, or else of its first.
void relabel_record(RunRecord& record, const Legend& old, const Relabelling& plan, bool by_superclass) {
  std::vector<int> parts(plan.legend.size(), -1);
  for (int k = 0; k < count(old); ++k) {
    int& part = parts[plan.places[k]];
    if (part < 0 || old[k].code == plan.legend[plan.places[k]].code) part = k;
  }
  const std::vector<ClassRecord> classes = std::exchange(record.classes, {});
  const std::vector<std::vector<double>> interactions = std::exchange(record.interactions, {});
  for (int k = 0; k < count(parts); ++k) {
    ClassRecord& entry = record.classes.emplace_back(classes[parts[k]]);
    entry.land = plan.legend[k];
    if (!entry.land.is_new) entry.fit.erase("nearest_known");
    if (!entry.land.is_new) entry.places.clear();
    std::vector<double>& row = record.interactions.emplace_back();
    for (const int other : parts) row.push_back(interactions[parts[k]][other]);
  }
  for (int k = 0; k < count(old); ++k) {
    const LandClass& now = plan.legend[plan.places[k]];
    if (by_superclass && old[k].label() != now.label()) record.relabelled.emplace_back(old[k].label(), now.label());
  }
  if (record.sieved) record.sieved->earlier_accuracy.reset();
}

/// In its own folder, a run keeps the settings that made its map.
void add_to_recipe(Recipe& recipe, RelabelJob job, bool in_place) {
  if (!in_place) return recipe.add(recipe_of("relabel", job));
  RelabelJob usual{.execution = job.execution};
  if (!recipe.settings.empty())
    recipe.settings += later_step("relabel", options_of(job).arguments(options_of(usual)));
}

}  // namespace

Map relabel(const RelabelJob& job) {
  Context context(job.execution);
  if (job.recode.empty() && !job.superclasses && job.legend.empty())
    throw bad_input("--recode is required, or else --superclasses or --legend");
  const fs::path folder = job.run;
  const RunFolder run(context.comm, folder);
  Relabelling plan;
  RunRecord record;
  std::optional<RunProbabilities> probabilities;
  context.comm.agree([&] {
    plan = plan_relabelling(run.legend(), job, context.log);
    record = RunRecord::read(folder, run.legend());
    probabilities.emplace(run);
  });

  const fs::path out = job.out.empty() ? folder : fs::path(job.out);
  Staging staging(context.comm, out, "segment");
  const Progress progress(context.log, Progress::in_folder(out), {"start", "maps", "assembly", "report"});

  const auto merged = [&](const Window& window, int /*tile*/) {
    return merge_bands(probabilities->read(window), plan);
  };
  const auto merged_rules = [&](const Window& window, int /*tile*/) {
    Patch allowed = merge_bands(probabilities->allowed()->read(window), plan);
    for (float& parts : allowed.values) parts = std::min(parts, 1.0F);
    return allowed;
  };
  const auto merged_classes = [&](const Window& window, int /*tile*/) {
    std::vector<int> places = run.places(run.classes().read(window));
    for (int& place : places) place = plan.places[std::max(place, 0)];
    return places;
  };
  const auto add_steps = [&](Pipeline& pipeline) {
    // A merged class has the pixels of its parts, though their sum may now be the likeliest elsewhere too.
    const Plane<float> mapped = add_vector_source<float>(pipeline, "merged classes", merged_classes);
    const Plane<float> allowed = probabilities->allowed()
                                     ? add_patch_source(pipeline, count(plan.legend), merged_rules).bands
                                     : Plane<float>();
    return add_ranks(pipeline, add_patch_source(pipeline, count(plan.legend), merged), mapped, allowed);
  };
  const MapTally tally = write_maps(
      context, {run.grid(), run.tiles(), {plan.legend}, add_steps, probabilities->stored()}, staging.folder());

  Progress::enter("report");
  record.relabelled.insert(record.relabelled.end(), job.recode.begin(), job.recode.end());
  relabel_record(record, run.legend(), plan, job.superclasses);
  update_record(record, tally, run.grid());
  write_transitions(context.comm, staging.folder(), folder, record);
  std::vector<std::string> outdated = outdated_names(out);
  context.comm.on_root([&] {
    const bool in_place = fs::equivalent(folder, out);
    for (const std::string& name : in_place ? note_file_names() : std::vector<std::string>())
      std::erase(outdated, name);
    if (!in_place) copy_notes(folder, staging.folder());
    add_to_recipe(record.recipe, job, in_place);
    copy_previews(record, folder, staging.folder());
    write_run_files(record, staging.folder());
  });
  commit_run(staging, out, outdated, context.log);
  return record.map();
}

}  // namespace potters
