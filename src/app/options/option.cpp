#include "app/options/option.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"

namespace potters {
namespace {

using Arity = Option::Arity;

/// Zero stands for "automatic" in these options, and their help says so.
template <typename Number>
Option& with_default(Option& option, const Number& value) {
  if (value != 0) option.default_text = fmt::to_string(value);
  return option.reads([&value] { return value; });
}

std::string text_of(const Json& value) {
  if (value.is_string()) return value;
  return value.is_number_float() ? fmt::to_string(value.get<double>()) : value.dump();
}

/// GDAL's own names, such as NETCDF:..., and boxes are no paths.
std::string from_anywhere(const Option& option, const std::string& text) {
  const bool names_file = option.placeholder.starts_with("FILE") || option.placeholder == "IMG" ||
                          option.placeholder == "RASTER" || option.placeholder == "AREA";
  std::error_code unusable;
  return option.placeholder == "DIR" || (names_file && fs::exists(text, unusable)) ? fs::absolute(text).string()
                                                                                   : text;
}

}  // namespace

double to_number(const std::string& option, const std::string& text) {
  const auto number = parse_number(text);
  if (!number) throw bad_input("--{}: \"{}\" is not a number", option, text);
  return *number;
}

int to_integer(const std::string& option, const std::string& text) {
  const std::optional<double> value = parse_number(text);  // As an option, 1e3 is a number.
  const auto number = value ? parse_integer(fmt::to_string(*value)) : std::nullopt;
  if (!number || std::abs(*number) > 2'000'000'000)
    throw bad_input("--{}: \"{}\" is not a whole number of a usable size", option, text);
  return static_cast<int>(*number);
}

std::int64_t to_size(const std::string& option, const std::string& text) {
  std::string digits = fold(text);
  for (const char ending : {'b', 'i'}) {
    if (digits.ends_with(ending)) digits.pop_back();
  }
  const std::size_t unit = digits.empty() ? std::string_view::npos : std::string_view("kmgt").find(digits.back());
  if (unit != std::string_view::npos) digits.pop_back();
  const double bytes = std::ldexp(parse_number(trim(digits)).value_or(0), 10 * static_cast<int>(unit + 1));
  if (bytes < 0x1p20 || bytes > 0x1p60)
    throw bad_input("--{}: \"{}\" is not a size of 1M or more, such as 500M or 4G", option, text);
  return std::llround(bytes);
}

std::pair<std::string, std::string> to_pair(const std::string& option, const std::string& text) {
  const std::size_t sign = text.rfind('=');
  if (sign == std::string::npos) throw bad_input("--{}: \"{}\" has no \"=\"", option, text);
  return {text.substr(0, sign), text.substr(sign + 1)};
}

void Option::check_repeats(const std::vector<std::string>& given) const {
  if (arity >= Arity::many && !is_keyed) return;
  std::map<std::string, std::string> first;
  for (const std::string& text : given) {
    const std::size_t sign = is_keyed ? text.rfind('=') : std::string::npos;
    const std::string key = sign == std::string::npos ? "*" : fold(text.substr(0, sign));
    const std::string& earlier = first.emplace(key, text).first->second;
    if (earlier != text) throw bad_input("--{}: is given twice, as {} and as {}; keep one", name, earlier, text);
  }
}

std::vector<std::string> Option::texts() const {
  const Json value = get ? get() : Json();
  std::vector<std::string> words;
  for (const Json& element : value) words.push_back(text_of(element));  // A single value is a list of itself.
  return words;
}

Option& Options::operator[](const std::string& name) {
  return all.at(std::ranges::find(all, name, &Option::name) - all.begin());
}

void Options::remove(const std::string& name) {
  std::erase_if(all, [&](const Option& option) { return option.name == name; });
}

Json Options::values() const {
  Json values = Json::object();
  for (const Option& option : all) {
    std::string key = option.name;
    std::ranges::replace(key, '-', '_');
    if (option.get) values[key] = option.get();
  }
  return values;
}

void Options::set_bearing(Option::Bearing bearing, std::initializer_list<const char*> names) {
  for (Option& option : all) {
    if (std::ranges::count(names, option.name) > 0) option.bearing = bearing;
  }
}

std::map<std::string, std::string> Options::identity(Option::Bearing bearing) const {
  std::map<std::string, std::string> values;
  for (const Option& option : all) {
    if (option.bearing != bearing) continue;
    const std::string text = fmt::to_string(fmt::join(option.texts(), ", "));
    values["--" + option.name] = option.get().is_array() ? '[' + text + ']' : text;
  }
  return values;
}

std::vector<std::string> Options::arguments(const Options& defaults) const {
  std::vector<std::string> words;
  for (std::size_t i = 0; i < all.size(); ++i) {
    const Option& option = all[i];
    if (option.get() == defaults.all.at(i).get()) continue;
    for (const std::string& text : option.texts())
      words.push_back("--" + option.name + (option.arity == Arity::flag ? "" : '=' + from_anywhere(option, text)));
  }
  return words;
}

Option& Options::custom(const std::string& name, const std::string& placeholder, Arity arity,
                        std::function<void(const std::string&)> take, const std::string& help) {
  all.push_back({.name = name,
                 .placeholder = placeholder,
                 .help = help,
                 .arity = arity,
                 .set = [take = std::move(take)](const std::vector<std::string>& texts) {
                   std::ranges::for_each(texts, take);
                 }});
  return all.back();
}

Option& Options::add(const std::string& name, const std::string& placeholder, std::string& value,
                     const std::string& help) {
  Option& option = custom(
      name, placeholder, Arity::one, [&value](const std::string& text) { value = text; }, help);
  option.default_text = value;
  return option.reads([&value] { return value; });
}

Option& Options::add(const std::string& name, const std::string& placeholder, std::vector<std::string>& values,
                     const std::string& help) {
  return custom(
             name, placeholder, Arity::many, [&values](const std::string& text) { values.push_back(text); }, help)
      .reads([&values] { return values; });
}

Option& Options::add(const std::string& name, const std::string& placeholder, int& value, const std::string& help) {
  return with_default(custom(
                          name, placeholder, Arity::one,
                          [name, &value](const std::string& text) { value = to_integer(name, text); }, help),
                      value);
}

Option& Options::add(const std::string& name, const std::string& placeholder, std::uint64_t& value,
                     const std::string& help) {
  const auto take = [name, &value](const std::string& text) {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc{} || *end != '\0')
      throw bad_input("--{}: \"{}\" is not a whole number from 0", name, text);
  };
  return with_default(custom(name, placeholder, Arity::one, take, help), value);
}

Option& Options::add(const std::string& name, const std::string& placeholder, double& value,
                     const std::string& help) {
  return with_default(custom(
                          name, placeholder, Arity::one,
                          [name, &value](const std::string& text) { value = to_number(name, text); }, help),
                      value);
}

Option& Options::add(const std::string& name, const std::string& placeholder, std::optional<double>& value,
                     const std::string& help) {
  return custom(
             name, placeholder, Arity::one,
             [name, &value](const std::string& text) { value = to_number(name, text); }, help)
      .reads([&value] { return value ? Json(*value) : Json(); });
}

Option& Options::add(const std::string& name, const std::string& placeholder, std::vector<double>& values,
                     const std::string& help) {
  return custom(
             name, placeholder, Arity::many,
             [name, &values](const std::string& text) { values.push_back(to_number(name, text)); }, help)
      .reads([&values] { return values; });
}

Option& Options::flag(const std::string& name, bool& value, const std::string& help) {
  const auto take = [name, &value](const std::string& text) {
    if (text != "true" && text != "false") throw bad_input("--{}: \"{}\" is neither true nor false", name, text);
    value = text == "true";
  };
  return custom(name, "", Arity::flag, take, help).reads([&value] { return value; });
}

Option& Options::grouped(const std::string& name, const std::string& placeholder,
                         std::function<void(const std::vector<std::string>&)> take, const std::string& help) {
  Option& option = custom(name, placeholder, Arity::groups, {}, help);
  option.set = [take = std::move(take)](const std::vector<std::string>& texts) {
    for (auto first = texts.begin(); first != texts.end();) {
      const auto last = std::find(first, texts.end(), Option::kEndOfGroup);
      if (last != first) take({first, last});
      first = last == texts.end() ? last : last + 1;
    }
  };
  return option;
}

Option& Options::choice(const std::string& name, const std::vector<std::string>& words,
                        std::function<void(int)> take, const std::string& help) {
  const auto take_word = [name, words, take = std::move(take)](const std::string& text) {
    const auto found = std::ranges::find(words, fold(text));
    if (found == words.end()) throw bad_input("--{}: \"{}\" is not one of {}", name, text, fmt::join(words, ", "));
    take(static_cast<int>(found - words.begin()));
  };
  return custom(name, fmt::format("{}", fmt::join(words, "|")), Arity::one, take_word, help);
}

}  // namespace potters
