#include "app/options/recipe.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/stat.h>
#include <algorithm>
#include <cctype>
#include <limits>

#include "base/core/text.hpp"
#include "base/core/time_text.hpp"
#include "base/core/unicode.hpp"
#include "base/files/staging.hpp"
#include "potters/version.hpp"

namespace potters {

namespace {

std::string toml_of(const Option& option, const Json& value) {
  if (value.is_string()) return quote_toml(decode_text(without_secrets(option.from_anywhere(value))).text);
  // TOML's whole numbers are signed.
  if (value.is_number_unsigned() && value.get<std::uint64_t>() > std::numeric_limits<std::int64_t>::max())
    return quote_toml(value.dump());
  if (!value.is_array()) return value.dump();
  std::vector<std::string> elements;
  for (const Json& element : value) elements.push_back(toml_of(option, element));
  return elements.size() > 1 && option.is_path() ? fmt::format("[\n  {},\n]", fmt::join(elements, ",\n  "))
                                                 : fmt::format("[{}]", fmt::join(elements, ", "));
}

InputRecord describe_input(const std::string& option, const std::string& path) {
  InputRecord input{option, without_secrets(path)};
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) return input;
  if (S_ISREG(status.st_mode)) input.bytes = status.st_size;
  input.modified = utc_text(status.st_mtime, "%Y-%m-%dT%H:%M:%SZ");
  return input;
}

}  // namespace

Recipe write_recipe(const std::string& command, const Options& options) {
  Recipe recipe;
  recipe.settings = fmt::format(
      "# {}\n# Of release {}. To make the same rasters again:\n#   potters {} --config {} --out FOLDER\n"
      "# Any token or password is left out, as \"...\", and must be put back.\n\n",
      kOwnSettingsMark, kVersion, command, kSettingsFile);
  for (const Option& option : options.all) {
    const Json value = option.get();
    recipe.settings += value.is_null() ? fmt::format("# {} is not set\n", option.name)
                                       : fmt::format("{} = {}\n", option.name, toml_of(option, value));
    for (const std::string& text : option.texts()) {
      if (const std::string path = option.input_in(option.from_anywhere(text)); !path.empty())
        recipe.inputs.push_back(describe_input(option.name, path));
    }
  }
  return recipe;
}

std::string later_step(const std::string& command, const std::vector<std::string>& arguments) {
  std::string line = "potters " + command;
  for (const std::string& word : arguments) line += ' ' + quote_shell(decode_text(without_secrets(word)).text);
  std::ranges::replace_if(
      line, [](unsigned char c) { return std::iscntrl(c) != 0; }, ' ');
  return fmt::format("\n# Then, in this folder:\n#   {}\n", line);
}

}  // namespace potters
