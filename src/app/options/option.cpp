#include "app/options/option.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <stdexcept>

#include "base/core/error.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"

namespace potters {
namespace {

using Arity = Option::Arity;
using Kind = Option::Kind;

/// Zero stands for "automatic" in these options, and their help says so.
template <typename Number>
Option& with_default(Option& option, const Number& value) {
  if (value != 0) option.default_text = fmt::to_string(value);
  return option.of_kind(std::is_integral_v<Number> ? Kind::integer : Kind::number).reads([&value] {
    return value;
  });
}

std::string text_of(const Json& value) {
  if (value.is_string()) return value;
  return value.is_number_float() ? fmt::to_string(value.get<double>()) : value.dump();
}

Kind usual_kind(const std::string& name, const std::string& placeholder) {
  if (name.ends_with("-field")) return Kind::field;
  if (name.ends_with("-layer")) return Kind::layer;
  if (placeholder.starts_with("IMG") || placeholder == "RASTER") return Kind::image;
  if (placeholder.starts_with("FILE")) return Kind::file;
  if (placeholder == "DIR" || placeholder == "FOLDER") return Kind::folder;
  return placeholder == "AREA" ? Kind::area : Kind::text;
}

/// Whether a text is a relative path that starts with something in the working folder.
bool leads_from_here(const std::string& text) {
  std::error_code unusable;
  return !text.empty() && !text.starts_with('/') && fs::exists(*fs::path(text).begin(), unusable);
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
  std::vector<std::string> words;
  for (const Json& element : get()) {  // A single value is a list of itself.
    for (const Json& word : element) words.push_back(text_of(word));
    if (arity == Arity::groups) words.emplace_back(kEndOfGroup);
  }
  return words;
}

std::string Option::input_in(const std::string& text) const {
  if (!find_path) return is_path() && !is_output && text != kEndOfGroup ? text : "";
  const auto [start, length] = find_path(text);
  return text.substr(start, length);
}

std::string Option::from_anywhere(const std::string& text) const {
  if (find_path) {
    const auto [start, length] = find_path(text);
    return std::string(text).replace(start, length, Option{{.kind = Kind::file}}.from_anywhere(input_in(text)));
  }
  std::error_code unusable;
  const std::string here = (fs::current_path(unusable) / "").string();
  if (!is_path() || text.empty() || text.starts_with(here)) return text;
  if (is_output || kind == Kind::folder || leads_from_here(text)) return (fs::path(here) / text).string();
  if (text.find("://") != std::string::npos) return text;
  // The file within one of GDAL's own names: /vsizip/FILE/INNER, or NETCDF:"FILE":NAME.
  const bool is_packed = text.starts_with("/vsi");
  if (!is_packed && text.starts_with('/')) return text;
  for (std::size_t start = text.find(is_packed ? '/' : ':', 1); start != std::string::npos;
       start = text.find(':', start)) {
    start = std::min(text.find_first_not_of("\"{", start + 1), text.size());
    if (leads_from_here(text.substr(start, text.find_first_of("\":}", start) - start)))
      return text.substr(0, start) + here + text.substr(start);
  }
  return text;
}

Option& Options::operator[](const std::string& name) {
  return all.at(std::ranges::find(all, name, &Option::name) - all.begin());
}

void Options::remove(const std::string& name) {
  std::erase_if(all, [&](const Option& option) { return option.name == name; });
}

void Options::set(const OptionTexts& texts) const {
  for (const auto& [name, values] : texts) {
    if (std::ranges::count(all, name, &Option::name) == 0) throw std::invalid_argument(name);
  }
  // In the order of their declaration, on which some depend.
  for (const Option& option : all) {
    const auto given = texts.find(option.name);
    if (given == texts.end()) continue;
    option.check_repeats(given->second);
    option.set(given->second);
  }
  share();
}

OptionTexts Options::texts() const {
  OptionTexts texts;
  for (const Option& option : all) {
    for (const std::string& text : option.texts()) texts[option.name].push_back(option.from_anywhere(text));
  }
  return texts;
}

Json Options::values() const {
  Json values = Json::object();
  for (const Option& option : all) {
    std::string key = option.name;
    std::ranges::replace(key, '-', '_');
    values[key] = option.get();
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
      words.push_back("--" + option.name + (option.arity == Arity::flag ? "" : '=' + option.from_anywhere(text)));
  }
  return words;
}

Option& Options::custom(const std::string& name, const std::string& placeholder, Arity arity,
                        std::function<void(const std::string&)> take, const std::string& help) {
  const auto is_source = [](const Option& earlier) { return earlier.kind == Kind::labels; };
  const auto source = std::find_if(all.rbegin(), all.rend(), is_source);
  Option option{{name, placeholder, help, "", usual_kind(name, placeholder)}};
  if ((option.kind == Kind::field || option.kind == Kind::layer) && source != all.rend())
    option.parent = source->name;
  option.arity = arity;
  option.is_list = arity >= Arity::many;
  option.set = [take = std::move(take)](const std::vector<std::string>& texts) {
    std::ranges::for_each(texts, take);
  };
  return all.emplace_back(std::move(option));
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
      .of_kind(Kind::number)
      .reads([&value] { return or_null(value); });
}

Option& Options::add(const std::string& name, const std::string& placeholder, std::vector<double>& values,
                     const std::string& help) {
  return custom(
             name, placeholder, Arity::many,
             [name, &values](const std::string& text) { values.push_back(to_number(name, text)); }, help)
      .reads([&values] { return values; });
}

Option& Options::add(const std::string& name, const std::string& placeholder, Pairs& entries,
                     const std::string& help) {
  const auto take = [name, &entries](const std::string& text) { entries.push_back(to_pair(name, text)); };
  return custom(name, placeholder, Arity::repeated, take, help).reads([&entries] {
    Json texts = Json::array();
    for (const auto& [key, value] : entries) texts.push_back(fmt::format("{}={}", key, value));
    return texts;
  });
}

Option& Options::flag(const std::string& name, bool& value, const std::string& help) {
  const auto take = [name, &value](const std::string& text) {
    if (text != "true" && text != "false") throw bad_input("--{}: \"{}\" is neither true nor false", name, text);
    value = text == "true";
  };
  return custom(name, "", Arity::flag, take, help).of_kind(Kind::flag).reads([&value] { return value; });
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
  Option& option = custom(name, fmt::format("{}", fmt::join(words, "|")), Arity::one, take_word, help);
  option.choices = words;
  return option.of_kind(Kind::choice);
}

}  // namespace potters
