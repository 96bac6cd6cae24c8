#include "app/cli/parser.hpp"

#include <fmt/ranges.h>
#include <CLI/CLI.hpp>

#include "app/cli/config.hpp"
#include "app/cli/manual.hpp"
#include "base/core/error.hpp"
#include "base/parallel/communicator.hpp"
#include "potters/version.hpp"

namespace potters::cli {
namespace {

bool asks_help(const std::vector<std::string>& arguments) {
  return arguments.front() == "help" ||
         std::ranges::count(arguments, "--help") + std::ranges::count(arguments, "-h") > 0;
}

Action printing(std::string text) {
  return [text = std::move(text)] { return text; };
}

OptionTexts parse_command_line(const Command& command, const std::vector<std::string>& arguments) {
  CLI::App app;
  app.set_help_flag();
  std::map<std::string, const CLI::Option*> declared{{"config", app.add_option("--config")->take_all()}};
  for (const Option& option : command.options.all) {
    const std::string name = (option.is_positional ? "" : "--") + option.name;
    CLI::Option* parsed = option.arity == Option::Arity::flag ? app.add_flag(name) : app.add_option(name);
    const bool takes_all = option.arity >= Option::Arity::many;
    if (option.arity == Option::Arity::groups) parsed->inject_separator();
    if (takes_all) parsed->expected(1, -1)->allow_extra_args();
    parsed->take_all();
    declared[option.name] = parsed;
  }
  try {
    app.parse(std::vector(arguments.rbegin(), arguments.rend() - 1));
  } catch (const CLI::ParseError& error) {
    throw bad_input("{}; see `potters {} --help`", error.what(), command.name);
  }
  OptionTexts values;
  for (const auto& [name, parsed] : declared) {
    if (parsed->count() == 0) continue;
    values[name] = parsed->results();
    if (parsed->get_inject_separator()) std::ranges::replace(values[name], std::string(), Option::kEndOfGroup);
  }
  return values;
}

void apply_values(const Command& command, OptionTexts typed, const std::vector<Command>& commands) {
  OptionTexts stored;
  for (const std::string& path : typed["config"]) {
    for (const auto& [name, texts] : read_config(path, command, commands))
      std::ranges::copy(texts, std::back_inserter(stored[name]));
  }
  command.require_options([&](const std::string& name) { return typed.contains(name) || !stored[name].empty(); });
  for (const Option& option : command.options.all) {
    const bool is_typed = typed.contains(option.name);
    try {
      option.check_repeats(stored[option.name]);
      if (!is_typed || option.arity == Option::Arity::repeated) option.set(stored[option.name]);
    } catch (const Error& error) {
      throw bad_input("{}: {}", fmt::join(typed["config"], " and "), error.what());
    }
    option.check_repeats(typed[option.name]);
    option.set(typed[option.name]);
    if (option.is_required && option.is_output && option.texts().front().empty())
      throw bad_input("--{}: the name is empty", option.name);
  }
  command.options.share();
}

}  // namespace

bool only_prints(const std::vector<std::string>& arguments) {
  return arguments.empty() || arguments.front().starts_with('-') || asks_help(arguments);
}

Action parse_arguments(const std::vector<std::string>& arguments, const std::vector<Command>& commands) {
  if (arguments.empty()) throw bad_input("no command was given\n\n{}", overview(commands));
  const std::string& first = arguments.front();
  if (first == "--version" || first == "-V") return printing(fmt::format("potters {}\n", kVersion));
  if (first == "--manual=man") return printing(man_page(commands));
  if (first == "--manual=json") return printing(json_reference(commands));
  if (first == "--manual=markdown") return printing(markdown_reference(commands));
  const auto command = std::ranges::find(commands, first == "help" ? arguments.back() : first, &Command::name);
  if (asks_help(arguments)) return printing(command == commands.end() ? overview(commands) : help_text(*command));
  if (command == commands.end()) throw bad_input("\"{}\" is not a command; see `potters --help`", first);
  Communicator::world().agree([&] { apply_values(*command, parse_command_line(*command, arguments), commands); });
  return [action = command->action] { return action().text; };
}

}  // namespace potters::cli
