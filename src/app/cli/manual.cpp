#include "app/cli/manual.hpp"

#include <fmt/format.h>

#include <array>
#include <set>

#include "base/core/text.hpp"
#include "potters/version.hpp"

namespace potters::cli {
namespace {

constexpr const char* kPurpose = "land-cover maps, with uncertainty, of imagery that has no labels of its own";
constexpr const char* kLaunching =
    "Every command runs plain, on all cores, or under mpirun or srun. Options also come from --config FILE.toml, "
    "whose keys are their names; the command line wins. Given twice, an option that takes a list takes both, and "
    "any other must have the same value.";
constexpr const char* kExitStatus =
    "Exit status: 0 done, 1 failed, 2 bad usage or input, 75 stopped on a signal with a checkpoint written.";

std::string syntax(const Option& option) {
  if (option.is_positional) return option.placeholder;
  return std::string(trim(
      fmt::format("--{} {}{}", option.name, option.placeholder, option.arity == Option::Arity::many ? "..." : "")));
}

std::string meaning(const Option& option) {
  return option.help + (option.arity == Option::Arity::repeated ? " Repeatable." : "") +
         (option.default_text.empty() ? "" : fmt::format(" Default: {}.", option.default_text));
}

std::string usage(const Command& command) {
  std::string line = "potters " + command.name;
  for (const Option& option : command.options.all) {
    if (option.is_required) line += " " + syntax(option);
  }
  return line + " [options]";
}

/// Lines of at most 100 columns, all but the first indented.
std::string wrapped(const std::string& text, std::size_t indent) {
  std::string result;
  std::size_t column = indent;
  for (const std::string& word : split(text, ' ')) {
    const bool breaks = column > indent && column + 1 + word.size() > 100;
    if (!result.empty()) result += breaks ? '\n' + std::string(indent, ' ') : " ";
    column = (breaks ? indent : column + 1) + word.size();
    result += word;
  }
  return result + '\n';
}

std::string escaped(const std::string& text, char special) {
  std::string result;
  for (const char c : text) result += c == special ? std::string{'\\', c} : std::string(1, c);
  return result;
}

std::string roff(const std::string& text) { return "\\&" + escaped(escaped(text, '\\'), '-'); }

}  // namespace

std::string overview(const std::vector<Command>& commands) {
  std::string text = fmt::format("potters: {}\n\nUsage: potters COMMAND [options]\n\n", kPurpose);
  for (const Command& command : commands)
    text += fmt::format("  {:<11}{}", command.name, wrapped(command.summary, 13));
  return fmt::format(
      "{}\nExample:\n  {}\n\n`potters COMMAND --help` lists a command's options, and `potters --version` gives the "
      "release.\n{}{}",
      text, commands.front().example, wrapped(kLaunching, 0), wrapped(kExitStatus, 0));
}

std::string help_text(const Command& command) {
  constexpr std::size_t kColumn = 32;
  std::string text = fmt::format("{}\nUsage: {}\n\n", wrapped(command.summary, 0), usage(command));
  std::vector<Option> options = command.options.all;
  options.push_back({{"config", "FILE.toml", "Take options from a file; the command line wins."}});
  for (const Option& option : options) {
    const std::string left = "  " + syntax(option);
    text +=
        left + (left.size() < kColumn ? std::string(kColumn - left.size(), ' ') : '\n' + std::string(kColumn, ' '));
    text += wrapped(meaning(option), kColumn);
  }
  return fmt::format("{}\nExample:\n  {}\n", text, command.example);
}

std::string man_page(const std::vector<Command>& commands) {
  std::string text = fmt::format(
      ".TH POTTERS 1 \"\" \"potters {}\"\n.nh\n.ad l\n.SH NAME\npotters \\- {}\n.SH SYNOPSIS\n.B potters\nCOMMAND "
      "[options]\n"
      ".SH DESCRIPTION\n{}\n.PP\n{}\n.SH COMMANDS\n",
      kVersion, kPurpose, roff(kLaunching), roff(kExitStatus));
  for (const Command& command : commands) {
    text += fmt::format(".SS {}\n{}\n.PP\n{}\n", command.name, roff(usage(command)), roff(command.summary));
    for (const Option& option : command.options.all)
      text += fmt::format(".TP\n.B {}\n{}\n", roff(syntax(option)), roff(meaning(option)));
    text += fmt::format(".PP\nExample: {}\n", roff(command.example));
  }
  return text + ".SH AUTHORS\nThe method is by Bao Khanh Nguyen, Iain Cameron, Cecilia Balocchi and Torben Sell.\n";
}

std::string json_reference(const std::vector<Command>& commands) {
  constexpr std::array kKinds{"text",  "flag",   "integer", "number", "choice", "field", "layer",
                              "image", "labels", "area",    "run",    "file",   "folder"};
  Json reference{{"version", kVersion}};
  for (const Command& command : commands) {
    Json& entry = reference["commands"].emplace_back(
        Json{{"name", command.name}, {"summary", command.summary}, {"example", command.example}});
    for (const Option& o : command.options.all) {
      entry["options"].push_back({{"name", o.name},
                                  {"placeholder", o.placeholder},
                                  {"help", o.help},
                                  {"default", o.default_text},
                                  {"kind", kKinds.at(static_cast<int>(o.kind))},
                                  {"choices", o.choices},
                                  {"parent", o.parent},
                                  {"list", o.is_list},
                                  {"required", o.is_required},
                                  {"output", o.is_output},
                                  {"usual", o.is_usual}});
    }
  }
  return json_text(reference);
}

std::string markdown_reference(const std::vector<Command>& commands) {
  std::string text = fmt::format(
      "# Commands\n\n<!-- Made by `potters --manual=markdown`; edit src/app/options or src/app/registry instead. "
      "-->\n\n{}\n{}\n"
      "[inputs.md](inputs.md) describes the files that the options name.\n",
      wrapped(kLaunching, 0), wrapped(kExitStatus, 0));
  std::set<std::string> described;
  for (const Command& command : commands) {
    std::string rows;
    std::string repeats;
    for (const Option& option : command.options.all) {
      const std::string row = fmt::format("| `{}` | {} |\n", escaped(syntax(option), '|'), meaning(option));
      if (described.insert(row).second || option.is_required) {
        rows += row;
      } else {
        repeats += fmt::format("{}`--{}`", repeats.empty() ? "Also, as above: " : ", ", option.name);
      }
    }
    text += fmt::format("\n## {}\n\n{}\n    {}\n\n| Option | Meaning |\n|---|---|\n{}{}", command.name,
                        wrapped(command.summary, 0), command.example, rows,
                        repeats.empty() ? "" : '\n' + wrapped(repeats + '.', 0));
  }
  return text;
}

}  // namespace potters::cli
