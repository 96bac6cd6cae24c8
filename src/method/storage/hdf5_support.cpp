#include "method/storage/hdf5_support.hpp"

#include <utility>

#include "base/core/error.hpp"

namespace potters::hdf5 {

hid_t check(hid_t result) {
  if (result >= 0) return result;
  std::string message = "HDF5 failed";
  const auto keep_first = [](unsigned depth, const H5E_error2_t* error, void* text) {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first, &message);
  // A failed system call comes with a dump of its arguments; its cause is enough.
  constexpr std::string_view kCause = "error message = '";
  if (const std::size_t at = message.find(kCause); at != std::string::npos) {
    message = message.substr(at + kCause.size(), message.find('\'', at + kCause.size()) - at - kCause.size());
  }
  throw std::runtime_error(message);
}

Handle::Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}

Handle::~Handle() {
  if (id_ >= 0) H5Idec_ref(id_);
}

void Handle::close() { check(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID))); }

/// HDF5 1.10 crashes as it shuts down if a file could not be closed. It would do so at exit, and in MPI_Finalize
/// if it started after MPI.
[[gnu::constructor]] static void start_without_shutdown() {
  H5dont_atexit();
  H5open();
}

Handle file_access() {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  Handle list(H5Pcreate(H5P_FILE_ACCESS));
  check(H5Pset_libver_bounds(list, H5F_LIBVER_V110, H5F_LIBVER_V110));
  check(H5Pset_file_locking(list, false, true));
  return list;
}

Handle open_to_read(const fs::path& path) {
  const Handle access = file_access();
  // HDF5 shares a file that is open already, as by h5py, and since 1.14 only on the same terms of locking.
  for (const auto& [locks, ignores_failure] :
       {std::pair(false, true), {true, true}, {true, false}, {false, false}}) {
    check(H5Pset_file_locking(access, locks, ignores_failure));
    if (const hid_t file = H5Fopen(path.c_str(), H5F_ACC_RDONLY, access); file >= 0) return Handle(file);
  }
  return Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, file_access()));  // For its error.
}

Handle creation(hid_t list_class) {
  Handle list(H5Pcreate(list_class));
  check(H5Pset_obj_track_times(list, false));
  return list;
}

void throw_write_error(const fs::path& path, const std::exception& cause) {
  throw failure("{}: cannot be written: {}", path.string(), cause.what());
}

void throw_read_error(const fs::path& path, const std::exception& cause) {
  if (!fs::exists(path)) throw bad_input("{}: cannot be opened: {}", path.string(), system_message(ENOENT));
  throw bad_input("{}: is damaged, truncated or no potters file: {}", path.string(), cause.what());
}

}  // namespace potters::hdf5
