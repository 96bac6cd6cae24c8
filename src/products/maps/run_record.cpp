#include "products/maps/run_record.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <stdexcept>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/files/staging.hpp"

namespace potters {

namespace {

/// Takes a key's value out of an object, so that what is left can be carried as it is.
Json take_key(Json& object, const char* key) {
  Json value = object.value(key, Json());
  object.erase(key);
  return value;
}

template <typename Value>
std::optional<Value> unless_null(const Json& value) {
  return value.is_null() ? std::nullopt : std::optional(value.get<Value>());
}

template <typename Value>
void put_known(Json& object, const char* key, const std::optional<Value>& value) {
  if (value) object[key] = *value;
}

ClassRecord class_record_from(Json entry) {
  ClassRecord record{class_from(entry), take_key(entry, "pixels"),
                     unless_null<double>(take_key(entry, "hectares"))};
  for (const Json& place : take_key(entry, "places"))
    record.places.push_back(
        {place.at("column"), place.at("row"), unless_null<std::array<double, 2>>(place.value("degrees", Json()))});
  for (const char* key : {"code", "name", "new", "colour", "superclass"}) entry.erase(key);
  record.fit = std::move(entry);
  return record;
}

Json class_record_json(const ClassRecord& record) {
  Json entry = describe_class(record.land);
  entry["pixels"] = record.pixels;
  put_known(entry, "hectares", record.hectares);
  entry.update(record.fit);
  for (const ExamplePlace& place : record.places)
    put_known(entry["places"].emplace_back(Json{{"column", place.column}, {"row", place.row}}), "degrees",
              place.degrees);
  return entry;
}

/// What the jobs that follow a fit have added.
void take_later_steps(Json& summary, RunRecord& record) {
  if (summary.contains("prior") && summary["prior"].contains("changed_share")) {
    record.change.emplace().changed_share = take_key(summary["prior"], "changed_share");
    for (const Json& own : take_key(summary["prior"], "largest_transitions"))
      record.change->largest.push_back(
          {own.at("from"), own.at("to"), own.at("pixels"), unless_null<double>(own.value("hectares", Json()))});
  }
  if (const Json own = take_key(summary, "sieved"); !own.is_null())
    record.sieved = {own.at("min_pixels"), own.at("changed_pixels"),
                     unless_null<double>(own.value("earlier_accuracy", Json()))};
  for (const Json& own : take_key(summary, "relabelled"))
    record.relabelled.emplace_back(own.at("from"), own.at("to"));
}

void put_later_steps(Json& summary, const RunRecord& record) {
  if (record.change) {
    summary["prior"]["changed_share"] = record.change->changed_share;
    Json& listed = summary["prior"]["largest_transitions"] = Json::array();
    for (const auto& [from, to, pixels, hectares] : record.change->largest)
      put_known(listed.emplace_back(Json{{"from", from}, {"to", to}, {"pixels", pixels}}), "hectares", hectares);
  }
  if (record.sieved) {
    summary["sieved"] = {{"min_pixels", record.sieved->min_pixels},
                         {"changed_pixels", record.sieved->changed_pixels}};
    put_known(summary["sieved"], "earlier_accuracy", record.sieved->earlier_accuracy);
  }
  for (const auto& [from, to] : record.relabelled) summary["relabelled"].push_back({{"from", from}, {"to", to}});
}

}  // namespace

std::string ExamplePlace::picture() const { return fmt::format("place_{}_{}.png", column, row); }

Json describe_class(const LandClass& entry) {
  return {{"code", entry.code},
          {"name", entry.label()},
          {"new", entry.is_new},
          {"colour", colour_text(entry.colour)},
          {"superclass", entry.superclass}};
}

LandClass class_from(const Json& entry) {
  return {entry.at("code"), entry.at("name"),
          std::stoi(entry.at("colour").get<std::string>().substr(1), nullptr, 16), entry.value("superclass", ""),
          entry.at("new")};
}

RunRecord RunRecord::from(Json summary, const std::string& origin) {
  try {
    RunRecord record{take_key(summary, "version"),      take_key(summary, "width"),
                     take_key(summary, "height"),       unless_null<double>(take_key(summary, "width_metres")),
                     take_key(summary, "valid_pixels"), take_key(summary, "sweeps"),
                     take_key(summary, "converged")};
    for (Json& entry : take_key(summary, "classes")) record.classes.push_back(class_record_from(std::move(entry)));
    take_key(summary, "interactions").get_to(record.interactions);
    if (record.classes.empty() || record.interactions.size() != record.classes.size() ||
        std::ranges::any_of(record.interactions,
                            [&](const auto& row) { return row.size() != record.classes.size(); }))
      throw std::length_error("its classes and interactions do not agree");
    record.confidence = take_key(summary, "confidence");
    record.verdict = {unless_null<double>(take_key(summary, "expected_accuracy")),
                      take_key(summary, "needs_labels") == true,
                      unless_null<std::string>(take_key(summary, "verdict")).value_or("")};
    take_later_steps(summary, record);
    if (const Json own = take_key(summary, "keys"); !own.is_null())
      record.keys = {own.at("files"), own.at("contents"), own.at("outputs")};
    for (const Json& own : take_key(summary, "inputs"))
      record.recipe.inputs.push_back({own.at("option"), own.at("path"),
                                      unless_null<std::int64_t>(own.value("bytes", Json())),
                                      own.value("modified", "")});
    record.details = std::move(summary);
    return record;
  } catch (const std::exception& error) {
    throw bad_input("{}: is not the summary of a run: {}", origin, error.what());
  }
}

RunRecord RunRecord::read(const fs::path& folder) {
  constexpr std::size_t kMostBytes = 100'000'000;
  RunRecord record = from(read_json(folder / kSummaryFile), folder / kSummaryFile);
  if (fs::is_regular_file(folder / kSettingsFile) && !is_users_own(folder / kSettingsFile))
    record.recipe.settings = read_file(folder / kSettingsFile, kMostBytes);
  return record;
}

RunRecord RunRecord::read(const fs::path& folder, const Legend& of_map) {
  RunRecord record = read(folder);
  if (record.classes.size() != of_map.size())
    throw bad_input("{}: is not the summary of the map beside it", (folder / kSummaryFile).string());
  return record;
}

Json RunRecord::json() const {
  Json summary{{"version", version},
               {"valid_pixels", valid_pixels},
               {"width", width},
               {"height", height},
               {"sweeps", sweeps},
               {"converged", converged},
               {"confidence", confidence},
               {"expected_accuracy", or_null(verdict.expected_accuracy)},
               {"needs_labels", verdict.needs_labels},
               {"verdict", verdict.text}};
  put_known(summary, "width_metres", width_metres);
  for (const ClassRecord& entry : classes) summary["classes"].push_back(class_record_json(entry));
  summary["interactions"] = interactions;
  summary.update(details);
  put_later_steps(summary, *this);
  for (const InputRecord& input : recipe.inputs) {
    Json& entry = summary["inputs"].emplace_back(Json{{"option", input.option}, {"path", input.path}});
    put_known(entry, "bytes", input.bytes);
    if (!input.modified.empty()) entry["modified"] = input.modified;
  }
  if (keys) summary["keys"] = {{"files", keys->files}, {"contents", keys->contents}, {"outputs", keys->outputs}};
  return summary;
}

void RunRecord::write(const fs::path& folder) const {
  write_json(folder / kSummaryFile, json());
  if (!recipe.settings.empty()) write_file(folder / kSettingsFile, recipe.settings);
}

Legend RunRecord::legend() const {
  Legend all;
  for (const ClassRecord& entry : classes) all.push_back(entry.land);
  return all;
}

Legend RunRecord::mapped_legend() const {
  Legend mapped;
  for (const ClassRecord& entry : classes) {
    if (entry.pixels > 0) mapped.push_back(entry.land);
  }
  return mapped;
}

Map RunRecord::map() const {
  Map result{valid_pixels, sweeps, converged};
  for (const ClassRecord& entry : classes)
    result.classes.push_back({entry.land.code, entry.land.label(), entry.land.is_new, entry.pixels});
  return result;
}

std::string RunRecord::usual_title() const {
  if (is_of_series()) return "Land cover of " + details["series"].value("name", "");
  const Json images = details.value("/settings/image"_json_pointer, Json());
  if (!images.is_array() || images.empty() || !images.front().is_string()) return "Land cover";
  return fmt::format("Land cover of {}{}", fs::path(images.front().get<std::string>()).filename().string(),
                     images.size() > 1 ? fmt::format(" and {} more", images.size() - 1) : "");
}

}  // namespace potters
