#include "method/storage/archive.hpp"

#include <algorithm>
#include <cmath>

#include "base/core/bytes.hpp"
#include "base/core/checksum.hpp"
#include "base/core/error.hpp"
#include "potters/version.hpp"

namespace potters {

using RowMajorMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Archive::Archive(const std::string& format, int version) {
  put_scalar("format", format);
  put_scalar<std::int64_t>("format_version", version);
  put_scalar<std::string>("potters_version", kVersion);
}

void Archive::expect(const std::string& format, int newest) const {
  if (!has("format")) throw bad_input("{}: is not a {}", path_, format);
  if (const auto found = scalar<std::string>("format"); found != format) {
    throw bad_input("{}: is a {}, not a {}", path_, found, format);
  }
  const auto version = scalar<std::int64_t>("format_version");
  require(version >= 1, "format_version");
  if (version > newest) {
    throw bad_input("{}: has format version {}, and this release reads up to {}; upgrade potters", path_, version,
                    newest);
  }
}

void Archive::require(bool condition, const std::string& name) const {
  if (!condition) fail(name);
}

Buffer<std::byte> Archive::packed() const {
  ByteWriter writer;
  writer(path_);
  for (const auto& [name, entry] : entries_) {
    writer(name, entry.shape, entry.values.index());
    std::visit(writer, entry.values);
  }
  return writer.take();
}

Archive Archive::unpacked(std::span<const std::byte> bytes) {
  const std::array<decltype(Entry::values), 3> kinds{std::vector<double>(), std::vector<std::int64_t>(),
                                                     std::vector<std::string>()};
  ByteReader reader(bytes);
  Archive archive("", std::map<std::string, Entry>());
  for (reader(archive.path_); !reader.is_done();) {
    std::string name;
    Entry entry;
    std::size_t kind = 0;
    reader(name, entry.shape, kind);
    std::visit(reader, entry.values = kinds.at(kind));
    archive.entries_[name] = std::move(entry);
  }
  return archive;
}

std::uint64_t Archive::fingerprint() const {
  Checksum sum;
  for (const auto& [name, entry] : entries_) {
    if (name == "potters_version") continue;
    sum.add(name);
    std::visit([&](const auto& values) { sum.add(values); }, entry.values);
  }
  return sum.value();
}

void Archive::put(const std::string& name, const Matrix& matrix) {
  const RowMajorMatrix rows = matrix;
  put(name, std::vector(rows.data(), rows.data() + rows.size()), {rows.rows(), rows.cols()});
}

Matrix Archive::matrix(const std::string& name, std::int64_t rows, std::int64_t columns) const {
  const std::vector<double>& values = get<double>(name, {rows, columns});
  const Shape& shape = entries_.at(name).shape;
  return Eigen::Map<const RowMajorMatrix>(values.data(), shape[0], shape[1]);
}

const Archive::Entry& Archive::checked(const std::string& name, const Shape& shape) const {
  require(has(name), name);
  const Entry& entry = entries_.at(name);
  require(std::ranges::equal(shape, entry.shape,
                             [](auto wanted, auto size) { return wanted == kAnySize || wanted == size; }),
          name);
  if (const auto* numbers = std::get_if<std::vector<double>>(&entry.values)) {
    require(std::ranges::all_of(*numbers, [](double value) { return std::isfinite(value); }), name);
  }
  return entry;
}

void Archive::fail(const std::string& name) const {
  throw bad_input("{}: is damaged: \"{}\" is missing, or has an impossible shape or value", path_, name);
}

}  // namespace potters
