#include "products/assessment/class_match.hpp"

#include <algorithm>

#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/legend/superclasses.hpp"

namespace potters {
namespace {

constexpr int kMostAssessedClasses = 1000;
constexpr std::array kUsualFills{0, -1, -128, 255, -999, -9999, -32768, 65535};

/// The classes that occur, as `describe` knows them.
template <typename Describe>
Legend occurring(const std::vector<Outcome>& outcomes, std::initializer_list<int Outcome::*> members,
                 const std::string& path, Describe describe) {
  std::set<int> codes;
  for (const Outcome& outcome : outcomes) {
    for (const auto member : members) codes.insert(outcome.*member);
  }
  codes.erase(kUnlabelled);
  if (count(codes) > kMostAssessedClasses)
    throw bad_input("{}: has more than {} classes", path, kMostAssessedClasses);
  Legend legend;
  for (const int code : codes) legend.push_back(describe(code));
  return legend;
}

/// A map that has no superclasses takes those of the truth's legend.
Legend with_superclasses(Legend described, const Labels& labels) {
  if (has_superclasses(described) || !has_superclasses(labels.legend())) return described;
  for (LandClass& entry : described) {
    const int k = entry.name.empty() ? index_of_code(labels.legend(), entry.code)
                                     : index_of_name(labels.legend(), entry.name);
    if (k >= 0 && !entry.is_new) entry.superclass = labels.legend()[k].superclass;
  }
  return described;
}

}  // namespace

void ClassMatch::place_truths(const Legend& truths, const Legend& described) {
  const bool is_coarser = names_only_superclasses(described, truths);
  const Superclasses upper(truths);
  classes = is_coarser ? upper.legend : truths;
  for (int k = 0; k < count(truths); ++k) of_truth[truths[k].code] = is_coarser ? upper.places[k] : k;
  if (is_coarser) remarks.emplace_back("The map is of superclasses, so each true class counts as its superclass.");
}

void ClassMatch::place_superclasses(const Legend& truths, const Legend& described, const std::string& path,
                                    Log& log) {
  const bool is_coarser = names_only_superclasses(truths, described);
  std::vector<std::string> joined;
  std::vector<std::string> mixed;
  for (int k = 0; k < count(truths); ++k) {
    const std::vector<int> members = members_of(described, truths[k].name);
    // A class may share its name with its superclass, and is then the class unless the truth has no others.
    const bool is_class = index_of_name(described, truths[k].name) >= 0 || !truths[k].superclass.empty();
    if (members.empty() || (is_class && !is_coarser)) continue;
    classes[k].superclass = described[members.front()].superclass;
    const auto is_named = [&](int m) {
      return is_subclass(described[m]) && index_of_name(truths, described[m].name) >= 0;
    };
    const bool is_mixed = std::ranges::any_of(members, is_named);
    (is_mixed ? mixed : joined).push_back(truths[k].name);
    for (const int m : members) {
      if (is_mixed) borne_out_.emplace(k, described[m].code);
      if (!is_mixed) of_map.try_emplace(described[m].code, k);
    }
  }
  if (!joined.empty())
    remarks.push_back(
        fmt::format("The truth names only the superclass for {}, so the classes within each are not told apart.",
                    fmt::join(joined, ", ")));
  if (mixed.empty()) return;
  remarks.push_back(
      fmt::format("Some of the truth names only the superclass for {}. Any of its classes counts as right there, "
                  "which flatters their figures, but not those by superclass.",
                  fmt::join(mixed, ", ")));
  log.warn(fmt::format("{}: {}", path, remarks.back()));
}

int ClassMatch::truth_at(int truth, int mapped) const {
  const int k = of_truth.at(truth);
  return borne_out_.contains({k, mapped}) ? of_map.at(mapped) : k;
}

ClassMatch ClassMatch::by_superclass() const {
  const Superclasses upper(classes);
  ClassMatch match = *this;
  match.classes = upper.legend;
  match.borne_out_.clear();
  for (std::map<int, int>* side : {&match.of_truth, &match.of_map}) {
    for (auto& [code, k] : *side) k = upper.places[k];
  }
  return match;
}

ClassMatch::ClassMatch(const Comparison& comparison, const std::vector<Outcome>& outcomes, const Pairs& recode,
                       Log& log) {
  const Labels& labels = comparison.truth();
  const Legend described = with_superclasses(comparison.map().legend(), labels);
  const Legend mapped =
      occurring(outcomes, {&Outcome::mapped, &Outcome::second}, comparison.map().path(), [&](int code) {
        const int k = index_of_code(described, code);
        return k < 0 ? LandClass{.code = code} : described[k];
      });
  place_truths(
      occurring(outcomes, {&Outcome::truth}, labels.path(), [&](int code) { return labels.describe(code); }),
      described);
  const Legend truths = classes;

  // Names in two languages match nowhere; the codes are then all there is to go by.
  const bool names_meet = std::ranges::any_of(described, [&](const LandClass& c) {
    return index_of_name(truths, c.name) >= 0 || index_of_name(truths, c.superclass) >= 0;
  });
  if (!names_meet && recode.empty() && labels.invented_codes()) {
    throw bad_input(
        "{}: none of its class names is one of {}'s, and it has no codes; give them in a --legend, or pair them "
        "with --recode",
        labels.path(), comparison.map().path());
  }
  if (!names_meet && recode.empty() && std::ranges::any_of(described, &LandClass::made_up) &&
      std::ranges::all_of(described, [](const LandClass& c) { return c.made_up || c.is_new; })) {
    throw bad_input(
        "{}: names none of the map's classes, whose codes potters made up for want of any; name its codes in a "
        "--legend, or pair them with --recode",
        labels.path());
  }
  const auto true_class = [&](const LandClass& entry) {
    if (entry.is_new) return -1;
    if (const int k = index_of_name(truths, entry.name); k >= 0) return k;
    const int k =
        index_of_code(truths, entry.made_up ? parse_integer(entry.name).value_or(kUnlabelled) : entry.code);
    if (k >= 0 && truths[k].made_up) return -1;
    if (k < 0 || truths[k].name.empty()) return k;
    if (!names_meet && !entry.name.empty())
      log.warn(fmt::format("{}: shares no class name with the map, so classes are matched by code", labels.path()));
    return !names_meet || (entry.name.empty() && index_of_name(described, truths[k].name) < 0) ? k : -1;
  };

  for (const auto& [from, to] : recode) {
    const Legend& choices = described.empty() ? mapped : described;
    const int k = find_class(truths, to, "--recode");
    if (truths[k].made_up && index_of_name(truths, to) < 0)
      throw bad_input("--recode {}={}: {} has no codes, so give the class's name", from, to, labels.path());
    of_map[choices[find_class(choices, from, "--recode")].code] = k;
  }
  place_superclasses(truths, described, labels.path(), log);
  for (const LandClass& entry : mapped) {
    if (of_map.contains(entry.code)) continue;
    const int k = true_class(entry);
    of_map[entry.code] = k >= 0 ? k : count(classes);
    if (k < 0) {
      if (entry.name.empty() && !comparison.map().bands().front().nodata &&
          std::ranges::count(kUsualFills, entry.code) > 0) {
        log.warn(
            fmt::format("{0}: has no nodata value, so its {1} counts as a class, and as wrong; if it is fill, tag "
                        "it with gdal_edit.py -a_nodata {1}",
                        comparison.map().path(), entry.code));
      }
      classes.push_back(entry);
      if (entry.superclass.empty() && !entry.is_new)
        classes.back().superclass = labels.describe(entry.code).superclass;
      continue;
    }
    if (classes[k].name.empty()) classes[k].name = entry.name;
    if (classes[k].superclass.empty()) classes[k].superclass = entry.superclass;
  }
  for (const LandClass& entry : truths) {
    const bool renamed = names_meet && !entry.name.empty() && index_of_code(described, entry.code) >= 0 &&
                         !described[index_of_code(described, entry.code)].name.empty();
    if (!(entry.made_up || renamed) || index_of_name(described, entry.name) >= 0 || !recode.empty() ||
        !members_of(described, entry.name).empty())
      continue;
    log.warn(fmt::format("{}: {} is none of the map's, so it counts as wrong unless --recode pairs it{}",
                         labels.path(), entry.describe(),
                         entry.made_up ? "" : ask_of_near_miss(described, entry.name)));
  }
  // Truth that has only names is shown with the map's codes.
  for (LandClass& entry : classes) {
    const int k = entry.made_up ? index_of_name(described, entry.name) : -1;
    if (k >= 0) entry.code = described[k].code;
    if (k >= 0) entry.made_up = false;
  }
}

}  // namespace potters
