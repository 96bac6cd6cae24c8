#include "geo/labels/labels.hpp"

#include <fmt/ranges.h>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/labels/legend_file.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/legend/superclasses.hpp"

namespace potters {

Labels::Labels(const LabelInput& input, const GeoGrid& grid, const ScratchSpace& scratch, const Legend& reference)
    : path_(fmt::to_string(fmt::join(input.paths(), " and "))) {
  const std::vector<Legend> given =
      input.legend.empty() ? std::vector<Legend>() : read_legend_choices(input.legend, input.encoding, warnings_);
  for (const std::string& path : input.paths()) {
    const LabelFile& file = *files_.emplace_back(std::make_unique<LabelFile>(path, input, given, grid, scratch));
    if (!input.further_paths.empty() && !file.may_cover(grid.extent()))
      warnings_.push_back(file.explain_absence("the image"));
    for (const LandClass& entry : file.legend()) {
      if (entry.made_up) continue;
      const int k = index_of_code(legend_, entry.code);
      if (k < 0) {
        legend_.push_back(entry);
      } else if (legend_[k].name.empty()) {
        legend_[k].name = entry.name;
      } else if (!entry.name.empty() && label_key(entry.name) != label_key(legend_[k].name)) {
        throw bad_input("{}: code {} has two names, \"{}\" and \"{}\"; give a --legend", path_, entry.code,
                        legend_[k].name, entry.name);
      }
    }
  }
  number_words(reference);
  warn_of_words(!given.empty(), reference);
  join_codes(input.unlabelled == "none");
}

void Labels::lay(const Land& land) {
  for (const auto& file : files_) file->lay(land);
}

std::int64_t Labels::held_bytes() const {
  std::int64_t bytes = 0;
  for (const auto& file : files_) bytes += file->held_bytes();
  return bytes;
}

int Labels::resolve(const std::string& word, const Legend& reference) {
  if (const int k = index_of_label(legend_, word); k >= 0) return k;
  const int known = index_of_label(reference, word);
  if (known < 0 || reference[known].made_up || reference[known].is_new) return -1;
  if (const int k = index_of_name(legend_, reference[known].name); k >= 0) return k;
  int k = index_of_code(legend_, reference[known].code);
  if (k < 0) {
    k = count(legend_);
    legend_.push_back({.code = reference[known].code});
  }
  if (!legend_[k].name.empty()) return -1;  // The labels have codes of their own.
  legend_[k].name = index_of_name(reference, word) == known ? word : reference[known].name;
  return k;
}

void Labels::warn_of_words(bool has_legend, const Legend& reference) {
  for (const auto& file : files_) {
    const Legend& own = file->legend();
    const bool has_codes = !std::ranges::all_of(own, &LandClass::made_up);
    for (int k = 0; k < count(own); ++k) {
      const int settled = own[k].made_up ? index_of_name(legend_, own[k].name) : -1;
      if (settled < 0 || !legend_[settled].made_up || index_of_label(reference, own[k].name) >= 0) continue;
      if (!members_of(reference, own[k].name).empty() || !members_of(legend_, own[k].name).empty()) continue;
      std::string question = ask_of_near_miss(reference, own[k].name);
      if (question.empty()) question = ask_of_near_miss({own.begin(), own.begin() + k}, own[k].name);
      if (!has_codes && question.empty()) continue;
      warnings_.push_back(fmt::format("{}: the class \"{}\" is {}, and takes code {}{}", file->path(), own[k].name,
                                      has_legend  ? "not in the legend"
                                      : has_codes ? "a word among numbers"
                                                  : "one of its own",
                                      legend_[settled].code, question));
    }
  }
}

void Labels::number_words(const Legend& reference) {
  std::map<std::string, LandClass> words;
  std::set<int> declared;
  for (const auto& file : files_) {
    for (const LandClass& entry : file->legend()) {
      if (entry.made_up && resolve(entry.name, reference) < 0) words.emplace(label_key(entry.name), entry);
    }
  }
  // A raster may hold any code, so none is safe to give a word.
  const auto raster = std::ranges::find_if(files_, [](const auto& file) { return file->is_raster(); });
  if (!words.empty() && raster != files_.end()) {
    throw bad_input("{}: the class \"{}\" has no code, and {} has codes; give a --legend", path_,
                    words.begin()->second.name, (*raster)->path());
  }
  int last_code = 0;
  for (const LandClass& entry : legend_) last_code = std::max(last_code, entry.code);
  for (const LandClass& entry : reference) last_code = std::max(last_code, entry.code);
  for (auto& [name, entry] : words) {
    entry.code = ++last_code;
    legend_.push_back(entry);
  }
  for (const auto& file : files_) {
    std::map<int, int>& codes = renumbered_.emplace_back();
    for (const LandClass& entry : file->legend()) {
      if (entry.made_up) codes[entry.code] = legend_.at(resolve(entry.name, reference)).code;
    }
    for (const int code : file->declared_codes()) declared.insert(codes.contains(code) ? codes[code] : code);
  }
  declared_codes_.assign(declared.begin(), declared.end());
}

void Labels::join_codes(bool keeps_all) {
  std::map<std::pair<std::string, std::string>, int> first_codes;
  std::map<int, int> joined;
  for (const LandClass& entry : legend_) {
    if (entry.name.empty()) continue;
    const int first = first_codes.try_emplace({fold(entry.name), fold(entry.superclass)}, entry.code).first->second;
    if (!keeps_all && means_no_class(entry.name)) {
      joined[entry.code] = kUnlabelled;
      (std::ranges::count(declared_codes_, entry.code) > 0 && !is_raster() ? warnings_ : notes_)
          .push_back(fmt::format("{}: {} is taken as unlabelled; --unlabelled none makes it a class", path_,
                                 entry.describe()));
    } else if (first != entry.code) {
      joined[entry.code] = first;
      notes_.push_back(
          fmt::format("{}: {} has the name of code {}, and is one class with it", path_, entry.describe(), first));
    }
  }
  const auto follow = [&](int code) { return joined.contains(code) ? joined[code] : code; };
  for (std::map<int, int>& codes : renumbered_) {
    for (auto& [own, code] : codes) code = follow(code);
    codes.insert(joined.begin(), joined.end());
  }
  std::set<int> declared;
  for (const int code : declared_codes_) declared.insert(follow(code));
  declared.erase(kUnlabelled);
  declared_codes_.assign(declared.begin(), declared.end());
  std::erase_if(legend_, [&](const LandClass& entry) { return joined.contains(entry.code); });
}

void Labels::warn_of_pairs(const Legend& other, const std::vector<int>& codes, Log& log) const {
  std::vector<std::string> pairs;
  for (const int code : codes) {
    const std::string name = describe(code).name;
    const int k = find_in(other, code);
    if (k >= 0 && !name.empty() && !parse_integer(name) && !other[k].name.empty() && index_of_name(other, name) < 0)
      pairs.push_back(fmt::format("{} as {}", name, other[k].name));
  }
  if (!pairs.empty())
    log.warn(fmt::format("{}: shares no class name with the model, so classes are matched by code: {}", path_,
                         fmt::join(pairs, ", ")));
}

bool Labels::invented_codes() const {
  return !declared_codes_.empty() &&
         std::ranges::all_of(declared_codes_, [&](int code) { return describe(code).made_up; });
}

LandClass Labels::describe(int code) const {
  const int k = index_of_code(legend_, code);
  LandClass entry = k < 0 ? LandClass{.code = code} : legend_[k];
  entry.is_new = false;  // An earlier map's new class is a known one as a label.
  return entry;
}

int Labels::find_in(const Legend& other, int code) const {
  const LandClass own = describe(code);
  if (const int k = index_of_name(other, own.name); k >= 0) return k;
  if (const auto number = parse_integer(own.name)) return index_of_code(other, *number);
  const int k = own.made_up ? -1 : index_of_code(other, code);
  if (k < 0 || other[k].is_new || other[k].made_up) return -1;
  // Where other names do meet, two that differ are two classes.
  const bool names_meet =
      std::ranges::any_of(legend_, [&](const LandClass& c) { return index_of_name(other, c.name) >= 0; });
  return names_meet && !own.name.empty() && !other[k].name.empty() ? -1 : k;
}

int Labels::code_of(const Feature& feature) const {
  const int code = features().code_of(feature).value_or(kUnlabelled);
  const auto changed = renumbered_.front().find(code);
  return changed == renumbered_.front().end() ? code : changed->second;
}

std::vector<int> Labels::read(const Window& window, std::span<const std::uint8_t> valid) const {
  if (files_.size() == 1 && renumbered_.front().empty()) return files_.front()->read(window, valid);
  std::vector<int> codes(window.area(), kUnlabelled);
  for (int f = 0; f < count(files_); ++f) {
    const std::vector<int> own = files_[f]->read(window, valid);
    int last = kUnlabelled;
    int code = kUnlabelled;
    for (std::size_t p = 0; p < own.size(); ++p) {
      if (own[p] != last) {
        const auto changed = renumbered_[f].find(last = own[p]);
        code = changed == renumbered_[f].end() ? last : changed->second;
      }
      if (code != kUnlabelled) codes[p] = code;
    }
  }
  return codes;
}

SampleKind Labels::read_record(const LabelInput& input) {
  SampleKind kind = files_.front()->read_record(input);
  for (const auto& file : std::span(files_).subspan(1)) kind.add(file->read_record(input));
  return kind;
}

std::vector<Draw> Labels::read_draws(const Window& window) const {
  std::vector<Draw> draws(window.area());
  for (const auto& file : files_) file->read_draws(window, draws);
  return draws;
}

bool Labels::may_cover(const Window& window) const {
  return std::ranges::any_of(files_, [&](const auto& file) { return file->may_cover(window); });
}

std::string Labels::explain_absence(const std::string& image_name) const {
  return files_.front()->explain_absence(image_name);
}

void Labels::report(const Communicator& comm, Log& log) const {
  constexpr int kMostNotes = 10;
  for (const std::string& warning : warnings_) log.warn(warning);
  for (const std::string& note : spread_out(notes_, kMostNotes)) log.note(note);
  for (const auto& file : files_) file->report(comm, log);
}

}  // namespace potters
