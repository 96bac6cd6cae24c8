#include "method/storage/archive_file.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "base/core/numbers.hpp"
#include "method/storage/hdf5_support.hpp"

namespace potters {
namespace {

using hdf5::check;
using hdf5::Handle;

/// Text is stored at a fixed width: HDF5 keeps no checksum of variable-length strings.
Handle text_type(std::size_t width) {
  Handle type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type, width));
  check(H5Tset_strpad(type, H5T_STR_NULLPAD));
  check(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

void write_values(hid_t file, const std::string& name, const Archive::Shape& shape, hid_t type, const void* values,
                  hid_t stored_type) {
  if (shape.empty()) {
    const Handle space(H5Screate(H5S_SCALAR));
    check(H5Awrite(Handle(H5Acreate2(file, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT)), type, values));
    return;
  }
  const std::vector<hsize_t> sizes(shape.begin(), shape.end());
  const Handle space(H5Screate_simple(count(sizes), sizes.data(), nullptr));
  const Handle list = hdf5::creation(H5P_DATASET_CREATE);
  const bool empty = std::ranges::count(shape, 0) > 0;
  if (!empty) {
    check(H5Pset_chunk(list, count(sizes), sizes.data()));
    check(H5Pset_shuffle(list));
    check(H5Pset_deflate(list, 1));
    check(H5Pset_fletcher32(list));
  }
  Handle dataset(H5Dcreate2(file, name.c_str(), stored_type, space, H5P_DEFAULT, list, H5P_DEFAULT));
  if (!empty) check(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
  dataset.close();
}

void write_entry(hid_t file, const std::string& name, const Archive::Entry& entry) {
  if (const auto* numbers = std::get_if<std::vector<double>>(&entry.values)) {
    return write_values(file, name, entry.shape, H5T_NATIVE_DOUBLE, numbers->data(), H5T_NATIVE_DOUBLE);
  }
  if (const auto* integers = std::get_if<std::vector<std::int64_t>>(&entry.values)) {
    // Every rank of a run would spend most of its start on inflating the examples' empty bytes.
    const bool bytes = name == "example_inputs";
    return write_values(file, name, entry.shape, H5T_NATIVE_INT64, integers->data(),
                        bytes ? H5T_NATIVE_INT8 : H5T_NATIVE_INT64);
  }
  const auto& texts = std::get<std::vector<std::string>>(entry.values);
  std::size_t width = 1;
  for (const std::string& text : texts) width = std::max(width, text.size());
  std::string padded;
  for (const std::string& text : texts) padded += text + std::string(width - text.size(), '\0');
  const Handle type = text_type(width);
  write_values(file, name, entry.shape, type, padded.data(), type);
}

/// Reads a dataset or an attribute through `read(type, buffer)`, and takes its size from `budget`.
template <typename Read>
Archive::Entry read_entry(const Handle& space, const Handle& type, double& budget, Read&& read) {
  std::vector<hsize_t> sizes(check(H5Sget_simple_extent_ndims(space)));
  check(H5Sget_simple_extent_dims(space, sizes.data(), nullptr));
  const std::size_t width = H5Tget_size(type);
  double bytes = static_cast<double>(std::max(width, sizeof(double)));
  for (const hsize_t size : sizes) bytes *= static_cast<double>(std::max<hsize_t>(size, 1));
  if ((budget -= bytes) < 0) throw std::runtime_error("its arrays exceed 1 GiB");
  const auto size = static_cast<std::size_t>(check(H5Sget_simple_extent_npoints(space)));
  if (sizes.empty() && size != 1) throw std::runtime_error("a value is empty");

  Archive::Entry entry{{sizes.begin(), sizes.end()}, {}};
  const auto read_into = [&](hid_t as, auto& values) {
    if (size > 0) check(read(as, values.data()));
  };
  if (H5Tget_class(type) == H5T_FLOAT) {
    read_into(H5T_NATIVE_DOUBLE, entry.values.emplace<std::vector<double>>(size));
  } else if (H5Tget_class(type) == H5T_INTEGER) {
    read_into(H5T_NATIVE_INT64, entry.values.emplace<std::vector<std::int64_t>>(size));
  } else if (H5Tget_class(type) == H5T_STRING && H5Tis_variable_str(type) == 0) {
    std::string padded(size * width, '\0');
    read_into(type, padded);
    auto& texts = entry.values.emplace<std::vector<std::string>>();
    for (std::size_t i = 0; i < size; ++i)
      texts.emplace_back(&padded[i * width], strnlen(&padded[i * width], width));
  } else {
    entry.shape = {0};  // Something that another program added.
  }
  return entry;
}

template <typename Info>
herr_t add_name(hid_t /*object*/, const char* name, const Info* /*info*/, void* names) {
  static_cast<std::vector<std::string>*>(names)->emplace_back(name);
  return 0;
}

}  // namespace

void save_archive(const Archive& archive, const fs::path& path) {
  hdf5::writing(path, [&] {
    const Handle access = hdf5::file_access();
    Handle file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, hdf5::creation(H5P_FILE_CREATE), access));
    for (const auto& [name, entry] : archive.entries()) write_entry(file, name, entry);
    file.close();
  });
  flush_to_disk(path);
}

Archive load_archive(const fs::path& path) {
  return hdf5::reading(path, [&] {
    const Handle file = hdf5::open_to_read(path);
    std::map<std::string, Archive::Entry> entries;
    double budget = 1 << 30;

    // In native order: sorting a damaged table crashes HDF5 1.10.
    std::vector<std::string> names;
    check(H5Aiterate2(file, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, add_name<H5A_info_t>, &names));
    for (const std::string& name : std::exchange(names, {})) {
      const Handle attribute(H5Aopen(file, name.c_str(), H5P_DEFAULT));
      entries[name] = read_entry(Handle(H5Aget_space(attribute)), Handle(H5Aget_type(attribute)), budget,
                                 [&](hid_t type, void* values) { return H5Aread(attribute, type, values); });
    }
    check(H5Literate(file, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, add_name<H5L_info_t>, &names));
    for (const std::string& name : names) {
      const Handle object(H5Oopen(file, name.c_str(), H5P_DEFAULT));
      if (H5Iget_type(object) != H5I_DATASET) continue;
      entries[name] = read_entry(
          Handle(H5Dget_space(object)), Handle(H5Dget_type(object)), budget,
          [&](hid_t type, void* values) { return H5Dread(object, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values); });
    }
    return Archive(path.string(), std::move(entries));
  });
}

}  // namespace potters
