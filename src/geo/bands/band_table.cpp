#include "geo/bands/band_table.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "base/core/numbers.hpp"
#include "base/core/text.hpp"
#include "base/core/unicode.hpp"

namespace potters {
namespace {

struct BandRow {
  std::string_view key;
  std::array<std::string_view, 4> numbers;  ///< In Sentinel-2, TM, OLI and MODIS.
  int shortest;                             ///< The range of its centre, in nanometres.
  int longest;
  std::string_view spellings;  ///< Without spaces or punctuation.
};

// The numbers and wavelengths are those of ESA's, the USGS's and NASA's product specifications.
constexpr std::array<BandRow, 25> kBandTable{{
    {"coastal", {"1", "", "1"}, 425, 452, "coastalaerosol coastalblue ultrablue"},
    {"blue", {"2", "1", "2", "3"}, 453, 510, "bleu blau azul"},
    {"green", {"3", "2", "3", "4"}, 535, 580, "vert gruen verde"},
    {"red", {"4", "3", "4", "1"}, 630, 685, "rouge rot rojo"},
    {"rededge", {}, 0, 0, ""},
    {"rededge1", {"5", "", ""}, 695, 720, "re1 vre1 rededge070 vegetationrededge1"},
    {"rededge2", {"6", "", ""}, 730, 750, "re2 vre2 rededge074 vegetationrededge2"},
    {"rededge3", {"7", "", ""}, 770, 792, "re3 vre3 rededge078 vegetationrededge3"},
    {"nir", {"8", "4", "5", "2"}, 800, 854, "nearinfrared nearir infrared nir1 nirbroad broadnir pir"},
    {"nir08", {"8a", "", ""}, 855, 885, "nirnarrow narrownir nir2 rededge4 re4"},
    {"nir09", {"9", "", ""}, 930, 960, "watervapour watervapor"},
    {"swir12", {"", "", "", "5"}, 1230, 1250, ""},
    {"cirrus", {"10", "", "9"}, 1360, 1390, ""},
    {"swir16", {"11", "5", "6", "6"}, 1560, 1700, "swir1 swir1.6 shortwaveinfrared1"},
    {"swir22", {"12", "7", "7", "7"}, 2080, 2300, "swir2 swir2.2 shortwaveinfrared2"},
    {"lwir11", {"", "6", "10"}, 10'600, 11'600, "lwir thermal tir tir1 tirs1"},
    {"lwir12", {"", "", "11"}, 11'700, 12'500, "tir2 tirs2"},
    {"vv", {}, 0, 0, ""},
    {"vh", {}, 0, 0, ""},
    {"hh", {}, 0, 0, ""},
    {"hv", {}, 0, 0, ""},
    {"scl", {}, 0, 0, "sceneclassification"},
    {"qa_pixel", {}, 0, 0, "qapixel"},
    {"fmask", {}, 0, 0, ""},
    {"quality",
     {},
     0,
     0,
     "qa qa10 qa20 qa60 bqa pixelqa qaradsat qaaerosol cloudqa cloudmask clm datamask cldprb snwprb udm udm2"},
}};

struct SensorRow {
  Sensor sensor;
  std::string_view words;  ///< In the names of its products and platforms.
};

constexpr std::array<SensorRow, 5> kSensorTable{{
    {Sensor::landsat_tm, "lt04 lt05 le07 landsat4 landsat5 landsat7"},
    {Sensor::landsat_oli, "lc08 lc09 lo08 lo09 landsat8 landsat9 hlsl30"},
    {Sensor::sentinel2, "s2a s2b s2c s2d sentinel2 sentinel2a sentinel2b sentinel2c sentinel2d hlss30"},
    {Sensor::modis,
     "modis surrefl mod09 mod09a1 mod09ga mod09gq mod09q1 myd09 myd09a1 myd09ga myd09gq myd09q1 mcd43a4"},
    {Sensor::other,
     "aster ast07 astl1t cbers cbers4 cbers4a amazonia1 lm01 lm02 lm03 lm04 lm05 spot5 spot6 spot7 viirs olci "
     "liss3 liss4 awifs"},
}};

/// What only MODIS puts before a band's number.
constexpr std::string_view kModisPrefixes = "surreflb0 nadirreflectanceband";

struct Word {
  std::string text;
  std::size_t first = 0;
  std::size_t end = 0;
};

/// Runs of letters and digits, in lower case. A point between digits is kept.
std::vector<Word> words_of(std::string_view text) {
  const auto digit = [&](std::size_t i) { return i < text.size() && text[i] >= '0' && text[i] <= '9'; };
  std::vector<Word> words;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto c = static_cast<unsigned char>(text[i]);
    if (std::isalnum(c) == 0 && c < 128 && !(c == '.' && i > 0 && digit(i - 1) && digit(i + 1))) continue;
    if (words.empty() || words.back().end != i) words.push_back({"", i, i});
    words.back().text += static_cast<char>(std::tolower(c));
    ++words.back().end;
  }
  return words;
}

bool among(std::string_view word, std::string_view list) {
  for (std::size_t at = 0; !word.empty() && (at = list.find(word, at)) != std::string_view::npos; ++at) {
    const std::size_t end = at + word.size();
    if ((at == 0 || list[at - 1] == ' ') && (end == list.size() || list[end] == ' ')) return true;
  }
  return false;
}

/// What some neighbouring words say of a band.
struct Mention {
  int words = 0;
  std::string band;  ///< By a name or a wavelength.
  std::string number;
  std::string prefix;  ///< Of the number, with any leading zero: "b0", "srb", "band".
};

Mention mention_in(const std::string& text) {
  for (const BandRow& row : kBandTable) {
    if (text == row.key || among(text, row.spellings)) return {.band = std::string(row.key)};
  }
  const std::size_t digit = text.find_first_of("123456789");
  if (digit == std::string::npos) return {};
  const std::string prefix = text.substr(0, digit);
  const std::string number = text.substr(digit);
  if ((among(prefix, "b b0 band band0 srb srb0 srband stb") || among(prefix, kModisPrefixes)) &&
      among(number, "1 2 3 4 5 6 7 8 8a 9 10 11 12"))
    return {.number = number, .prefix = prefix};
  const std::size_t unit = text.find_first_not_of("0123456789.");
  if (unit == std::string::npos || !among(text.substr(unit), "nm um µm nanometers nanometres micrometers"))
    return {};
  return {.band = band_at_wavelength(parse_number(text.substr(0, unit)).value_or(0))};
}

/// The longest that starts at a word.
Mention mention_at(const std::vector<Word>& words, int first) {
  Mention longest;
  std::string text;
  for (int last = first; last < std::min(count(words), first + 4); ++last) {
    text += words[last].text;
    // "B1_2" is not band 12.
    const Mention mention = mention_in(text);
    if (mention.band.empty() && (mention.number.empty() || !longest.number.empty())) continue;
    longest = mention;
    longest.words = last - first + 1;
  }
  return longest;
}

bool says_nothing(const std::string& word) {
  const bool resolution = word.ends_with('m') && parse_number(word.substr(0, word.size() - 1));
  return resolution || among(word, "band sr central wavelength reflectance");
}

/// A name's mentions as one, and its other words.
std::pair<Mention, std::string> take_apart(const std::string& name) {
  const std::vector<Word> words = words_of(name);
  if (words.size() == 1 && among(words[0].text, "r g b n")) {
    const char letter = words[0].text[0];
    return {{.band = letter == 'r' ? "red" : letter == 'g' ? "green" : letter == 'b' ? "blue" : "nir"}, ""};
  }
  Mention all;
  std::string rest;
  for (int w = 0; w < count(words);) {
    const Mention mention = mention_at(words, w);
    if (mention.words == 0 && !says_nothing(words[w].text)) rest += words[w].text + ' ';
    if (!mention.number.empty()) all = {0, all.band, mention.number, mention.prefix};
    // Two bands in one name make a ratio or an index, which is neither.
    const bool another = !all.band.empty() && !mention.band.empty() && all.band != mention.band;
    if (another && stand_in_for(all.band) != mention.band && !is_quality_band(all.band)) return {{}, fold(name)};
    if (all.band.empty()) all.band = mention.band;
    w += std::max(1, mention.words);
  }
  return {all, fold(rest)};
}

std::string band_of_number(const Mention& mention, Sensor sensor) {
  const bool of_modis = among(mention.prefix, kModisPrefixes);
  if (of_modis) sensor = Sensor::modis;
  if (sensor == Sensor::unknown || sensor == Sensor::other) return {};
  const bool of_landsat = !of_modis && mention.prefix.starts_with('s');
  for (const BandRow& row : kBandTable) {
    if (row.numbers[static_cast<int>(sensor) - 1] != mention.number) continue;
    const bool fits = is_landsat(sensor) && row.key.starts_with("lwir") == (mention.prefix == "stb");
    return of_landsat && !fits ? "" : std::string(row.key);
  }
  return {};
}

/// The sensors that explain some numbered bands best.
std::vector<Sensor> likely_sensors(const std::vector<Mention>& numbered) {
  std::set<std::string> numbers;
  bool padded = false;
  bool ordinal = true;
  for (const Mention& mention : numbered) {
    if (among(mention.prefix, kModisPrefixes)) return {Sensor::modis};
    numbers.insert(mention.number);
    padded |= mention.prefix == "b0";
    ordinal &= !mention.prefix.starts_with('s');
  }
  for (int n = 1; n <= count(numbers); ++n) ordinal &= numbers.contains(std::to_string(n));
  if (ordinal && !(padded && numbers.size() > 8)) return {};

  std::vector<Sensor> best;
  int most = 0;
  for (const Sensor sensor : {Sensor::sentinel2, Sensor::landsat_tm, Sensor::landsat_oli, Sensor::modis}) {
    std::set<std::string> bands;
    for (const Mention& mention : numbered) bands.insert(band_of_number(mention, sensor));
    const auto usual =
        static_cast<int>(std::ranges::count_if(kUsualBands, [&](const auto& b) { return bands.contains(b); }));
    // "B04" is how Sentinel-2 writes a number, and so do MODIS and HLS.
    const bool spelled_so =
        padded ? sensor == Sensor::sentinel2 || usual == count(kUsualBands) : sensor != Sensor::modis;
    if (bands.contains("") || !spelled_so || usual < most) continue;
    if (usual > most) best.clear();
    most = usual;
    best.push_back(sensor);
  }
  return best;
}

}  // namespace

Sensor sensor_in(std::string_view text) {
  const std::vector<Word> words = words_of(text);
  for (int w = 0; w < count(words); ++w) {
    for (const std::string& word : {words[w].text.substr(0, words[w].text.find('.')),
                                    words[w].text + (w + 1 < count(words) ? words[w + 1].text : "")}) {
      for (const SensorRow& row : kSensorTable) {
        if (among(word, row.words)) return row.sensor;
      }
    }
  }
  return Sensor::unknown;
}

std::vector<BandName> read_band_names(const std::vector<std::string>& names, Sensor sensor) {
  std::vector<std::pair<Mention, std::string>> parts;
  std::vector<Mention> numbered;
  for (const std::string& name : names) {
    const Mention& mention = parts.emplace_back(take_apart(name)).first;
    if (mention.band.empty() && !mention.number.empty()) numbered.push_back(mention);
  }
  // "Band 3" is the third of its file, whatever the sensor.
  const bool places = !numbered.empty() && numbered.front().prefix.starts_with("band");
  const std::vector<Sensor> sensors =
      sensor == Sensor::unknown || places ? likely_sensors(numbered) : std::vector{sensor};

  std::vector<BandName> read;
  for (const auto& [mention, rest] : parts) {
    BandName& name = read.emplace_back(
        BandName{mention.band, rest, mention.number, mention.band.empty() && !mention.number.empty()});
    if (!name.by_number || sensors.empty()) continue;
    name.band = band_of_number(mention, sensors.front());
    for (const Sensor other : sensors) {
      if (band_of_number(mention, other) != name.band) name.band.clear();
    }
  }
  return read;
}

Sensor sensor_of_numbers(const std::vector<std::string>& names) {
  std::vector<Mention> numbered;
  for (const std::string& name : names) numbered.push_back(take_apart(name).first);
  std::erase_if(numbered, [](const Mention& mention) { return mention.number.empty(); });
  const std::vector<Sensor> sensors = likely_sensors(numbered);
  // A few numbers fit several sensors, and the best of those is only a guess.
  const bool certain =
      sensors.size() == 1 && (numbered.size() >= kUsualBands.size() || numbered.front().prefix.starts_with('s'));
  return certain ? sensors.front() : Sensor::unknown;
}

std::string band_key(const std::string& name, Sensor sensor) {
  const BandName read = read_band_names({name}, sensor == Sensor::unknown ? Sensor::sentinel2 : sensor).front();
  // Landsat has one near-infrared band, which catalogues call nir08.
  if (read.band == "nir08" && read.rest.empty() && is_landsat(sensor)) return "nir";
  return read.band.empty() || read.band == "quality" || !read.rest.empty() ? fold(name) : read.band;
}

std::string band_at_wavelength(double wavelength) {
  const double nanometres = wavelength < 100 ? 1000 * wavelength : wavelength;
  for (const BandRow& row : kBandTable) {
    if (nanometres >= row.shortest && nanometres < row.longest + 1 && row.longest > 0) return std::string(row.key);
  }
  return {};
}

std::string stand_in_for(const std::string& band) {
  for (const auto& [one, other] : {std::pair("nir", "nir08"), {"rededge", "rededge1"}}) {
    if (band == one || band == other) return band == one ? other : one;
  }
  return {};
}

bool is_quality_band(const std::string& band) { return among(band, "scl qa_pixel fmask quality"); }

std::optional<BandInFileName> band_in_file_name(const std::string& stem, const std::vector<std::string>& further) {
  const std::vector<Word> words = words_of(stem);
  std::optional<BandInFileName> found;
  for (int w = 0; w < count(words);) {
    int length = mention_at(words, w).words;
    for (const std::string& name : further) {
      const std::vector<Word> wanted = words_of(name);
      if (count(wanted) > length && count(wanted) <= count(words) - w &&
          std::equal(wanted.begin(), wanted.end(), words.begin() + w,
                     [](const Word& a, const Word& b) { return a.text == b.text; }))
        length = count(wanted);
    }
    if (length > 0)
      found = {stem.substr(0, words[w].first),
               stem.substr(words[w].first, words[w + length - 1].end - words[w].first), ""};
    if (length == 0 && found && !says_nothing(words[w].text)) found->rest += '_' + words[w].text;
    w += std::max(1, length);
  }
  return found;
}

}  // namespace potters
