#pragma once

#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace potters::cli {

/// One option, declared once. The parser, the config reader, `--help` and the manual all work from this.
struct Option {
  enum class Arity { flag, one, many, repeated, groups };

  /// Follows each group among the values of an option that takes groups.
  static constexpr const char* kEndOfGroup = "%%";

  std::string name;         ///< Without dashes.
  std::string placeholder;  ///< Such as "FILE".
  std::string help;
  std::string default_text;
  Arity arity = Arity::one;
  bool is_required = false;
  bool is_positional = false;
  std::function<void(const std::vector<std::string>&)> set;

  Option& required() {
    is_required = true;
    return *this;
  }
};

/// A command's options, each bound to the variable that it sets. That variable's value is the default.
class Options {
 public:
  Option& add(const std::string& name, const std::string& placeholder, std::string& value, const std::string& help);
  Option& add(const std::string& name, const std::string& placeholder, std::vector<std::string>& values,
              const std::string& help);
  Option& add(const std::string& name, const std::string& placeholder, int& value, const std::string& help);
  Option& add(const std::string& name, const std::string& placeholder, std::uint64_t& value,
              const std::string& help);
  Option& add(const std::string& name, const std::string& placeholder, double& value, const std::string& help);
  Option& add(const std::string& name, const std::string& placeholder, std::optional<double>& value,
              const std::string& help);
  Option& add(const std::string& name, const std::string& placeholder, std::vector<double>& values,
              const std::string& help);
  Option& flag(const std::string& name, bool& value, const std::string& help);
  /// `take` gets each value in turn.
  Option& custom(const std::string& name, const std::string& placeholder, Option::Arity arity,
                 std::function<void(const std::string&)> take, const std::string& help);
  /// Each time it is given it takes several values, which `take` gets together.
  Option& grouped(const std::string& name, const std::string& placeholder,
                  std::function<void(const std::vector<std::string>&)> take, const std::string& help);
  /// `take` gets the index of the word.
  Option& choice(const std::string& name, const std::vector<std::string>& words, std::function<void(int)> take,
                 const std::string& help);

  template <typename Enum>
  requires std::is_enum_v<Enum> Option& choice(const std::string& name, const std::vector<std::string>& words,
                                               Enum& value, const std::string& help) {
    Option& option = choice(
        name, words, [&value](int index) { value = static_cast<Enum>(index); }, help);
    option.default_text = words[static_cast<int>(value)];
    return option;
  }

  std::vector<Option> all;
};

/// What a command does once its options are set. Returns what to print.
using Action = std::function<std::string()>;

struct Command {
  std::string name;
  std::string summary;
  std::string example;
  Options options;
  Action action;
};

/// The number that an option's text spells; throws, naming the option, otherwise.
double to_number(const std::string& option, const std::string& text);
int to_integer(const std::string& option, const std::string& text);
/// "name=value", parted at the last "=".
std::pair<std::string, std::string> to_pair(const std::string& option, const std::string& text);

}  // namespace potters::cli
