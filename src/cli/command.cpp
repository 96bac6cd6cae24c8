#include "cli/command.hpp"

#include <algorithm>
#include <charconv>

#include "core/error.hpp"
#include "core/text.hpp"
#include "core/unicode.hpp"

namespace potters::cli {
namespace {

using Arity = Option::Arity;

/// Zero stands for "automatic" in these options, and their help says so.
template <typename Number>
Option& with_default(Option& option, Number value) {
  if (value != 0) option.default_text = fmt::to_string(value);
  return option;
}

}  // namespace

double to_number(const std::string& option, const std::string& text) {
  const auto number = parse_number(text);
  if (!number) throw bad_input("--{}: \"{}\" is not a number", option, text);
  return *number;
}

int to_integer(const std::string& option, const std::string& text) {
  const auto number = parse_integer(text);
  if (!number || std::abs(*number) > 2'000'000'000)
    throw bad_input("--{}: \"{}\" is not a whole number of a usable size", option, text);
  return static_cast<int>(*number);
}

std::pair<std::string, std::string> to_pair(const std::string& option, const std::string& text) {
  const std::size_t sign = text.rfind('=');
  if (sign == std::string::npos) throw bad_input("--{}: \"{}\" has no \"=\"", option, text);
  return {text.substr(0, sign), text.substr(sign + 1)};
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
  return option;
}

Option& Options::add(const std::string& name, const std::string& placeholder, std::vector<std::string>& values,
                     const std::string& help) {
  return custom(
      name, placeholder, Arity::many, [&values](const std::string& text) { values.push_back(text); }, help);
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
      name, placeholder, Arity::one, [name, &value](const std::string& text) { value = to_number(name, text); },
      help);
}

Option& Options::add(const std::string& name, const std::string& placeholder, std::vector<double>& values,
                     const std::string& help) {
  return custom(
      name, placeholder, Arity::many,
      [name, &values](const std::string& text) { values.push_back(to_number(name, text)); }, help);
}

Option& Options::flag(const std::string& name, bool& value, const std::string& help) {
  const auto take = [name, &value](const std::string& text) {
    if (text != "true" && text != "false") throw bad_input("--{}: \"{}\" is neither true nor false", name, text);
    value = text == "true";
  };
  return custom(name, "", Arity::flag, take, help);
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

}  // namespace potters::cli
