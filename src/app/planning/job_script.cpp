#include "app/planning/job_script.hpp"

#include <cmath>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/files/text_file.hpp"

namespace potters {
namespace {

constexpr const char* kSharedSteps =
#include "slurm_steps.inc"
    ;

/// #SBATCH lines cannot read a file, so the site's account, partition and quality of service are copied into them.
std::string site_directives(const std::string& site) {
  std::string directives;
  for (const std::string& line : split(read_text_file(site).text, '\n')) {
    for (const char* setting : {"ACCOUNT", "PARTITION", "QOS"}) {
      const std::string prefix = fmt::format("export SBATCH_{}=", setting);
      if (!trim(line).starts_with(prefix)) continue;
      std::string value(trim(line.substr(line.find('=') + 1, line.find(" #") - line.find('=') - 1)));
      std::erase_if(value, [](char c) { return c == '"' || c == '\''; });
      if (value.empty()) continue;
      if (quote_shell(value) != value)
        throw bad_input("{}: SBATCH_{} must be a plain word, and is {}", site, setting, value);
      directives += fmt::format("#SBATCH --{}={}\n", fold(setting), value);
    }
  }
  return directives;
}

}  // namespace

std::string job_script(const Sizing& sizing, const NodeShape& node, const std::string& site,
                       const std::vector<std::string>& arguments) {
  constexpr double kMemoryMargin = 1.15;
  const double minutes = std::ceil(std::max(30.0, 3 * sizing.seconds.total() / 60));
  const double mebibytes =
      std::ceil(kMemoryMargin * static_cast<double>(sizing.rank_bytes) * node.ranks / (1 << 20)) + 64;
  std::string words;
  for (const std::string& word : arguments) words += (word.starts_with("--") ? " \\\n  " : " ") + quote_shell(word);
  return fmt::format(
      R"(#!/bin/bash
# Written by `potters plan`. Submit it with sbatch.
#SBATCH --job-name=potters-segment
#SBATCH --nodes={}
#SBATCH --ntasks-per-node={}
#SBATCH --cpus-per-task={}
#SBATCH --mem={}M
#SBATCH --time={}
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
{}set -eu
POTTERS={}
{}
{}
potters_until_done{}
)",
      sizing.nodes, node.ranks, node.threads, mebibytes, minutes, site.empty() ? "" : site_directives(site),
      quote_shell(fs::read_symlink("/proc/self/exe").string()),
      site.empty()
          ? ""
          : fmt::format("# shellcheck disable=SC1091\nsource {}\n", quote_shell(fs::absolute(site).string())),
      kSharedSteps, words);
}

}  // namespace potters
