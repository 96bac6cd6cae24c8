#include "app/cli/config.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <numeric>
#include <sstream>

#include "base/core/error.hpp"
#include "base/files/text_file.hpp"

namespace potters::cli {
namespace {

std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      diagonal =
          std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter == b[j - 1] ? 0 : 1)}));
    }
  }
  return row.back();
}

class ConfigReader {
 public:
  ConfigReader(const std::string& path, const Command& command, const std::vector<Command>& commands)
      : path_(path), command_(command), commands_(commands) {}

  void read(const toml::table& table, OptionTexts& values) const {
    OptionTexts own;
    std::map<std::string, const toml::table*> sections;
    for (const auto& [key, node] : table) {
      std::string name = fold(key.str());
      std::ranges::replace(name, '_', '-');
      const auto option = std::ranges::find(command_.options.all, name, &Option::name);
      // `run` is a command, and an option of others.
      const bool is_section = node.is_table() && std::ranges::count(commands_, name, &Command::name) > 0;
      if (option != command_.options.all.end() && (!is_section || option->arity == Option::Arity::repeated)) {
        std::ranges::copy(texts_of(node, *option), std::back_inserter(own[name]));
      } else if (!is_section) {
        const auto nearest = std::ranges::min_element(command_.options.all, {},
                                                      [&](const Option& o) { return edit_distance(o.name, name); });
        throw fault(node, fmt::format("\"{}\" is not an option of `potters {}`; the nearest is \"{}\"", key.str(),
                                      command_.name, nearest->name));
      } else {
        sections[name] = node.as_table();
      }
    }
    for (auto& [name, texts] : own) values[name] = std::move(texts);
    for (const std::string& name : {command_.speaks_for, command_.name}) {
      if (sections.contains(name)) read(*sections[name], values);
    }
  }

 private:
  [[nodiscard]] Error fault(const toml::node& node, const std::string& what) const {
    return bad_input("{}: line {}: {}", path_, node.source().begin.line, what);
  }

  [[nodiscard]] std::string text_of(const toml::node& node) const {
    if (const auto* text = node.as_string()) return text->get();
    if (const auto* integer = node.as_integer()) return fmt::to_string(integer->get());
    if (const auto* number = node.as_floating_point()) return fmt::to_string(number->get());
    if (const auto* flag = node.as_boolean()) return fmt::to_string(flag->get());
    if (const auto* date = node.as_date())
      return fmt::format("{:04}-{:02}-{:02}", date->get().year, date->get().month, date->get().day);
    throw fault(node, "expected text, a number, true or false");
  }

  [[nodiscard]] std::vector<std::string> texts_of(const toml::node& node, const Option& option) const {
    std::vector<std::string> texts;
    if (node.is_array() && option.arity >= Option::Arity::many) {
      for (const toml::node& element : *node.as_array()) {
        const bool group = element.is_array() && option.arity == Option::Arity::groups;
        if (group) std::ranges::copy(texts_of(element, option), std::back_inserter(texts));
        texts.push_back(group ? Option::kEndOfGroup : text_of(element));
      }
    } else if (node.is_table() && option.arity == Option::Arity::repeated) {
      // In the file's order, which for seasons is the order of the bands.
      std::map<toml::source_position, std::string> entries;
      for (const auto& [key, value] : *node.as_table())
        entries[value.source().begin] = fmt::format("{}={}", key.str(), text_of(value));
      for (const auto& [place, text] : entries) texts.push_back(text);
    } else {
      texts.push_back(text_of(node));
    }
    return texts;
  }

  const std::string& path_;
  const Command& command_;
  const std::vector<Command>& commands_;
};

}  // namespace

OptionTexts read_config(const std::string& path, const Command& command, const std::vector<Command>& commands) {
  const DecodedText decoded = read_text_file(path);
  OptionTexts values;
  try {
    ConfigReader(path, command, commands).read(toml::parse(decoded.text), values);
  } catch (const toml::parse_error& error) {
    const bool backslashes = error.description().find("escape") != std::string_view::npos;
    throw bad_input("{}: line {}: {}{}", path, error.source().begin.line, error.description(),
                    backslashes ? "; write a path with backslashes in 'single quotes'" : "");
  }
  return values;
}

}  // namespace potters::cli
