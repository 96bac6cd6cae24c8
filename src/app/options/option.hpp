#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/files/json_file.hpp"
#include "potters/registry.hpp"

namespace potters {

/// One option, declared once. The parser, the config reader, `--help`, the manual, forms, the summary,
/// settings.toml, a checkpoint's identity and `plan`'s script all work from this.
struct Option : OptionInfo {
  enum class Arity {
    flag,
    one,
    many,      ///< A list. The command line's replaces a config's.
    repeated,  ///< Entries, which the command line adds to a config's.
    groups
  };

  /// What a stopped or a finished run may be taken up with. An option that does not say is taken to shape the fit.
  enum class Bearing {
    fit,     ///< Only the same value.
    input,   ///< It says where an input is, or how to read it; any value that reads the same.
    maps,    ///< Any value, but the maps are made again,
    report,  ///< or only what follows them.
    none     ///< Any value: it changes no result.
  };

  /// Follows each group among the values of an option that takes groups.
  static constexpr const char* kEndOfGroup = "%%";

  Arity arity = Arity::one;

  bool is_positional = false;
  Bearing bearing = Bearing::fit;
  bool is_keyed = false;
  std::function<void(const std::vector<std::string>&)> set;
  std::function<Json()> get;  ///< The value that it has now; null for none.
  /// For one whose texts have a path within them: where that starts in a text, and its length.
  std::function<std::pair<std::size_t, std::size_t>(const std::string&)> find_path;

  Option& required() {
    is_required = true;
    return *this;
  }
  Option& output() {
    is_output = true;
    return *this;
  }
  Option& of_kind(Kind own) {
    kind = own;
    return *this;
  }
  /// Its entries are KEY=VALUE, and a key takes one value.
  Option& keyed() {
    is_keyed = true;
    return *this;
  }
  Option& reads(std::function<Json()> getter) {
    get = std::move(getter);
    return *this;
  }

  /// The one rule for an option that is given twice, on the command line or in configs: lists take both, and
  /// anything else must be the same both times. Throws otherwise.
  void check_repeats(const std::vector<std::string>& texts) const;
  /// Its value as it would be typed.
  [[nodiscard]] std::vector<std::string> texts() const;
  /// One of those, as it must be typed in any other working folder.
  [[nodiscard]] std::string from_anywhere(const std::string& text) const;
  /// The file that such a text names; empty for none.
  [[nodiscard]] std::string input_in(const std::string& text) const;
  [[nodiscard]] bool is_path() const { return kind >= Kind::image; }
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
  Option& add(const std::string& name, const std::string& placeholder, Pairs& entries, const std::string& help);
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
    return option.reads([&value, words] { return words[static_cast<int>(value)]; });
  }

  [[nodiscard]] Option& operator[](const std::string& name);
  void remove(const std::string& name);
  /// Sets some by name. Throws std::invalid_argument, with the name, for one that is not among them.
  void set(const OptionTexts& texts) const;
  /// The reverse, which holds in any working folder.
  [[nodiscard]] OptionTexts texts() const;

  /// Every value, under its option's name with underscores.
  [[nodiscard]] Json values() const;
  /// Gives those of the names that are among them that bearing.
  void set_bearing(Option::Bearing bearing, std::initializer_list<const char*> names);
  /// The values of that bearing, by flag, as a checkpoint stores them.
  [[nodiscard]] std::map<std::string, std::string> identity(Option::Bearing bearing = Option::Bearing::fit) const;
  /// The arguments that make `defaults`, which are the same options, into these. They hold in any working folder.
  [[nodiscard]] std::vector<std::string> arguments(const Options& defaults) const;

  std::vector<Option> all;
  /// Once all are set: passes on the values that several members of the job share.
  std::function<void()> share = [] {};
};

/// The number that an option's text spells; throws, naming the option, otherwise.
double to_number(const std::string& option, const std::string& text);
int to_integer(const std::string& option, const std::string& text);
/// Bytes, with K, M, G or T for powers of 1024, as SLURM has them.
std::int64_t to_size(const std::string& option, const std::string& text);
/// "name=value", parted at the last "=".
std::pair<std::string, std::string> to_pair(const std::string& option, const std::string& text);

}  // namespace potters
