#include "method/rules/rule_set.hpp"

#include <algorithm>
#include <mutex>

#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "geo/legend/label_meaning.hpp"
#include "geo/legend/superclasses.hpp"

namespace potters {

namespace {

/// "column 12, row 40 (x 500125, y 4999595)"
std::string describe_place(const GeoGrid& grid, int column, int row) {
  const std::array<double, 6>& t = grid.transform;
  const double x = t[0] + (column + 0.5) * t[1] + (row + 0.5) * t[2];
  const double y = t[3] + (column + 0.5) * t[4] + (row + 0.5) * t[5];
  return fmt::format("column {}, row {}{}", column, row,
                     grid.georeferenced() ? fmt::format(" (x {:.9g}, y {:.9g})", x, y) : "");
}

/// The first valid pixel on which the rules leave no class, or -1. `lands` has each one's pixels.
int find_classless(const std::vector<RuleSet::Rule>& rules, const std::vector<Patch>& lands,
                   std::vector<std::uint8_t> valid, const Legend& known) {
  std::vector<std::uint8_t> ruled_out(valid.size());
  for (const LandClass& entry : known) {
    std::ranges::fill(ruled_out, 0);
    for (int r = 0; r < count(rules); ++r) {
      if (rules[r].rules_out(entry))
        std::ranges::transform(ruled_out, lands[r].valid, ruled_out.begin(), std::bit_or{});
    }
    std::ranges::transform(valid, ruled_out, valid.begin(), std::bit_and{});
  }
  const auto found = std::ranges::find(valid, 1);
  return found == valid.end() ? -1 : static_cast<int>(found - valid.begin());
}

}  // namespace

std::string RuleSet::Rule::describe() const {
  return fmt::format("rule {} (--{} {})", number, fixes ? "fix" : "forbid", without_secrets(rule_text(input)));
}

bool RuleSet::Rule::rules_out(const LandClass& entry) const {
  return (!entry.is_new && std::ranges::count(codes, entry.code) > 0) != fixes;
}

RuleSet::RuleSet(Context& context, const MapRules& given, const GeoGrid& grid) : grid_(grid) {
  constexpr int kMostRules = 250;
  if (count(given.fix) + count(given.forbid) > kMostRules)
    throw bad_input("--fix and --forbid: take at most {} rules; join the files of a class", kMostRules);
  std::vector<std::string> warnings;
  context.comm.agree([&] {
    for (const bool fixes : {true, false}) {
      for (const RuleInput& input : fixes ? given.fix : given.forbid)
        rules_.push_back({.number = count(rules_) + 1,
                          .fixes = fixes,
                          .input = input,
                          .land = std::make_unique<RuleLand>(input, grid, context.scratch, warnings)});
    }
  });
  for (const std::string& warning : warnings) context.log.warn(warning);
}

void RuleSet::name_classes(const Legend& known) {
  for (Rule& rule : rules_) {
    rule.codes.clear();
    for (const int k : classes_named(known, rule.input.name, rule.fixes ? "--fix" : "--forbid"))
      rule.codes.push_back(known[k].code);
  }
}

void RuleSet::refuse(std::vector<int> holding, const Legend& known, int x, int y) const {
  // Only those that it takes.
  for (const int spared : std::vector(holding.rbegin(), holding.rend())) {
    const auto is_ruled_out = [&](const LandClass& entry) {
      return std::ranges::any_of(holding, [&](int r) { return r != spared && rules_[r].rules_out(entry); });
    };
    if (std::ranges::all_of(known, is_ruled_out)) std::erase(holding, spared);
  }
  std::vector<std::string> names;
  for (const int r : holding) names.push_back(rules_[r].describe());
  throw bad_input("{}: {} at {}", fmt::join(names, " and "),
                  rules_[holding.front()].fixes ? "contradict each other"
                  : holding.size() > 1          ? "leave no class"
                                                : "leaves no class",
                  describe_place(grid_, x, y));
}

void RuleSet::scan(Context& context, const Survey& survey, const Legend& known) {
  name_classes(known);
  const Partition& tiles = survey.partition();
  for (Rule& rule : rules_) rule.laid = rule.land->lay({context, tiles, 0});
  std::vector<std::int64_t> pixels(rules_.size());
  std::uint64_t checksum = 0;
  std::mutex mutex;
  const auto scan_tile = [&](int t) {
    const Window window = tiles.window(t);
    const std::vector<std::uint8_t> valid = survey.validity(tiles.own()[t]);
    std::vector<Patch> lands;
    Checksum own;
    for (const Rule& rule : rules_) {
      Patch& land = lands.emplace_back(rule.laid->read(window));
      land.values = {};
      own.add(land.valid).add(rule.codes);
      const int covered = std::transform_reduce(valid.begin(), valid.end(), land.valid.begin(), 0);
      const std::lock_guard lock(mutex);
      pixels[rule.number - 1] += covered;
    }
    if (const int p = find_classless(rules_, lands, valid, known); p >= 0) {
      std::vector<int> holding;
      for (int r = 0; r < count(lands); ++r) {
        if (lands[r].valid[p] != 0) holding.push_back(r);
      }
      refuse(holding, known, window.x + p % window.width, window.y + p / window.width);
    }
    const std::lock_guard lock(mutex);
    checksum ^= own.add(std::vector{tiles.own()[t]}).value();
  };
  context.comm.agree([&] { parallel_for(count(tiles.own()), scan_tile); });
  context.comm.sum(pixels);
  checksum_ = context.comm.parity(checksum);
  for (Rule& rule : rules_) {
    rule.pixels = pixels[rule.number - 1];
    if (rule.pixels == 0)
      context.log.warn(fmt::format("{}: holds on no valid pixel of {}", rule.describe(), survey.name()));
  }
}

std::int64_t RuleSet::held_bytes() const {
  std::int64_t bytes = 0;
  for (const Rule& rule : rules_) bytes += rule.laid ? rule.laid->held_bytes() + rule.land->held_bytes() : 0;
  return bytes;
}

RulePlanes RuleSet::add_to(Pipeline& pipeline, const Legend& legend) const {
  RulePlanes planes;
  for (const Rule& rule : rules_) planes.holds.push_back(rule.laid->add_source(pipeline).valid);
  Step& step = pipeline.add("allowed classes");
  std::vector<Input<std::uint8_t>> holds;
  for (const Plane<std::uint8_t> plane : planes.holds) holds.push_back(step.reads(plane));
  const auto allowed = step.makes(count(legend));
  step.on_strip = [=, this, &legend](const Window& strip) {
    const FloatRun out = allowed(strip);
    fill_run(out, 1);
    for (int r = 0; r < count(rules_); ++r) {
      const std::uint8_t* own = holds[r](strip).values;
      if (std::find(own, own + out.pixels, 1) == own + out.pixels) continue;
      for (int k = 0; k < out.bands; ++k) {
        if (rules_[r].rules_out(legend[k]))
          std::transform(own, own + out.pixels, out.band(k), out.band(k),
                         [](int here, float may) { return here != 0 ? 0 : may; });
      }
    }
  };
  planes.allowed = allowed;
  return planes;
}

std::vector<std::string> files_of(const MapRules& rules) {
  std::vector<std::string> files;
  for (const std::vector<RuleInput>& list : {rules.fix, rules.forbid}) {
    for (const RuleInput& rule : list) files.push_back(rule.path);
  }
  return files;
}

}  // namespace potters
