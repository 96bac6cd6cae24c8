#include "geo/labels/labels.hpp"

#include <fmt/ranges.h>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"
#include "geo/labels/legend_file.hpp"
#include "geo/legend/label_meaning.hpp"

namespace potters {

Labels::Labels(const LabelInput& input, const GeoGrid& grid, const ScratchSpace& scratch, const Legend& reference)
    : path_(fmt::to_string(fmt::join(input.paths(), " and "))) {
  const Legend given = input.legend.empty() ? Legend() : read_legend_file(input.legend, input.encoding, warnings_);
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

std::vector<int> Labels::read(const Window& window, std::span<const std::uint8_t> valid) const {
  if (files_.size() == 1 && renumbered_.front().empty()) return files_.front()->read(window, valid);
  std::vector<int> codes(window.area(), kUnlabelled);
  for (int f = 0; f < count(files_); ++f) {
    const std::vector<int> own = files_[f]->read(window, valid);
    for (std::size_t p = 0; p < own.size(); ++p) {
      if (own[p] == kUnlabelled) continue;
      const auto changed = renumbered_[f].find(own[p]);
      codes[p] = changed == renumbered_[f].end() ? own[p] : changed->second;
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
  for (const std::string& warning : warnings_) log.warn(warning);
  for (const auto& file : files_) file->report(comm, log);
}

}  // namespace potters
