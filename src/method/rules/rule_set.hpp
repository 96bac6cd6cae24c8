#pragma once

#include <memory>
#include <string>
#include <vector>

#include "geo/labels/rule_land.hpp"
#include "method/sampling/survey.hpp"

namespace potters {

/// A pipeline's planes of the rules.
struct RulePlanes {
  std::vector<Plane<std::uint8_t>> holds;  ///< Of each rule.
  Plane<float> allowed;                    ///< A band a class: 0 where a rule has ruled it out, and else 1.
};

/// The user's rules, on an image's grid. Each rules out some classes on some land: one that forbids, those that it
/// names, and one that fixes, all others.
class RuleSet {
 public:
  struct Rule {
    /// "rule 2 (--forbid Crops=heights.tif:2500..)"
    [[nodiscard]] std::string describe() const;
    [[nodiscard]] bool rules_out(const LandClass& entry) const;

    int number = 0;
    bool fixes = false;
    RuleInput input;
    std::vector<int> codes;   ///< Of the classes that it names.
    std::int64_t pixels = 0;  ///< The valid ones on which it holds.
    std::unique_ptr<RuleLand> land;
    std::unique_ptr<LaidImage> laid;
  };

  /// Opens the files. Collective.
  RuleSet(Context& context, const MapRules& given, const GeoGrid& grid);

  /// Finds their classes among those that are known before the fit. Throws if there is no such class.
  void name_classes(const Legend& known);
  /// Does that, and lays them on the land. Throws, with the rules and a place, if they leave a valid pixel none of
  /// those classes. Collective; it comes before all that follows.
  void scan(Context& context, const Survey& survey, const Legend& known);

  [[nodiscard]] const std::vector<Rule>& rules() const { return rules_; }
  [[nodiscard]] std::uint64_t checksum() const { return checksum_; }
  [[nodiscard]] std::int64_t held_bytes() const;

  /// For a pipeline whose windows are this rank's tiles. It and the legend must outlive that.
  [[nodiscard]] RulePlanes add_to(Pipeline& pipeline, const Legend& legend) const;

 private:
  /// For a pixel on which some rules hold, and leave no class.
  [[noreturn]] void refuse(std::vector<int> holding, const Legend& known, int x, int y) const;

  GeoGrid grid_;
  std::vector<Rule> rules_;
  std::uint64_t checksum_ = 0;
};

/// Every file of those options.
std::vector<std::string> files_of(const MapRules& rules);

}  // namespace potters
