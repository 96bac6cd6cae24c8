#include "method/storage/record_file.hpp"

#include <fmt/format.h>

#include <cstring>
#include <optional>

#include "base/core/checksum.hpp"
#include "base/core/numbers.hpp"
#include "base/files/open_file.hpp"
#include "base/parallel/mpi_handles.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/hdf5_support.hpp"

namespace potters {
namespace {

constexpr const char* kRecordGroup = "pixels";
constexpr const char* kRecordDataset = "pixels/records";

/// Where each record starts, and where the last one ends.
std::vector<hsize_t> record_offsets(const RecordLayout& layout) {
  std::vector<hsize_t> offsets{0};
  for (const std::int64_t size : layout.sizes) offsets.push_back(offsets.back() + size + sizeof(std::uint64_t));
  return offsets;
}

/// It covers the record's number too, so a record in the wrong place is as bad as a damaged one.
std::uint64_t record_checksum(int record, std::span<const std::byte> bytes) {
  return Checksum().add(std::vector<std::int64_t>{record}).add(bytes).value();
}

/// An open file's dataset of records.
struct RecordDataset {
  RecordDataset(const fs::path& path, unsigned mode, hid_t access)
      : file(H5Fopen(path.c_str(), mode, access)), dataset(H5Dopen2(file, kRecordDataset, H5P_DEFAULT)) {}

  /// `call` is H5Dread or H5Dwrite.
  template <typename Call>
  void transfer(Call call, hsize_t offset, std::span<std::byte> bytes) const {
    const hsize_t size = bytes.size();
    const hdf5::Handle space(H5Dget_space(dataset));
    hdf5::check(H5Sselect_hyperslab(space, H5S_SELECT_SET, &offset, nullptr, &size, nullptr));
    const hdf5::Handle memory(H5Screate_simple(1, &size, nullptr));
    hdf5::check(call(dataset, H5T_NATIVE_UINT8, memory, space, H5P_DEFAULT, bytes.data()));
  }

  hdf5::Handle file;
  hdf5::Handle dataset;
};

/// Lustre fixes a file's stripes when it is made, by default on one server. This asks for one a gigabyte; other
/// file systems ignore it, and a failure shows when the file is written.
void create_striped(const fs::path& path, hsize_t size) {
  MPI_Info hints = MPI_INFO_NULL;
  MPI_Info_create(&hints);
  const std::string stripes = fmt::to_string(std::clamp<hsize_t>(size >> 30, 1, 64));
  for (const char* key : {"striping_factor", "stripe_width"})
    MPI_Info_set(hints, key, stripes.c_str());  // ROMIO's and OMPIO's.
  fs::remove(path);
  MPI_File file = MPI_FILE_NULL;
  if (MPI_File_open(MPI_COMM_SELF, path.c_str(), MPI_MODE_CREATE | MPI_MODE_WRONLY, hints, &file) == MPI_SUCCESS)
    MPI_File_close(&file);
  MPI_Info_free(&hints);
}

void reserve_records(const fs::path& path, hsize_t size) {
  const hdf5::Handle access = hdf5::file_access();
  hdf5::Handle file(H5Fopen(path.c_str(), H5F_ACC_RDWR, access));
  const hdf5::Handle list = hdf5::creation(H5P_DATASET_CREATE);
  hdf5::check(H5Pset_alloc_time(list, H5D_ALLOC_TIME_EARLY));
  hdf5::check(H5Pset_fill_time(list, H5D_FILL_TIME_NEVER));
  hdf5::Handle(H5Gcreate2(file, kRecordGroup, H5P_DEFAULT, hdf5::creation(H5P_GROUP_CREATE), H5P_DEFAULT)).close();
  const hdf5::Handle space(H5Screate_simple(1, &size, nullptr));
  hdf5::Handle(H5Dcreate2(file, kRecordDataset, H5T_STD_U8LE, space, H5P_DEFAULT, list, H5P_DEFAULT)).close();
  file.close();
}

}  // namespace

void write_records(const Communicator& comm, const fs::path& path, const Archive& header,
                   const RecordLayout& layout, bool single_writer,
                   const std::function<std::vector<std::byte>(int)>& produce) {
  const std::vector<hsize_t> offsets = record_offsets(layout);
  const bool together = comm.size() > 1 && !single_writer;
  comm.on_root([&] {
    if (together && offsets.back() >> 31 > 0) create_striped(path, offsets.back());
    save_archive(header, path);
    hdf5::writing(path, [&] { reserve_records(path, offsets.back()); });
    OpenFile file(path, OpenFile::Mode::update);
    file.allocate();
    file.close();
  });

  for (int turn = 0; turn < (together ? 1 : comm.size()); ++turn) {
    // Opening and closing are collective under MPI-IO, so the ranks agree after each step.
    const auto step = [&](const std::function<void()>& body) {
      comm.agree([&] {
        if (together || turn == comm.rank()) hdf5::writing(path, body);
      });
    };
    std::optional<RecordDataset> records;
    step([&] {
      const hdf5::Handle access = hdf5::file_access();
      if (together) hdf5::check(H5Pset_fapl_mpio(access, mpi_handles().job, MPI_INFO_NULL));
      records.emplace(path, H5F_ACC_RDWR, access);
    });
    step([&] {
      for (int i = 0; i < count(layout.mine); ++i) {
        std::vector<std::byte> bytes = produce(i);
        const auto checksum = std::bit_cast<std::array<std::byte, 8>>(record_checksum(layout.mine[i], bytes));
        bytes.insert(bytes.end(), checksum.begin(), checksum.end());
        records->transfer(H5Dwrite, offsets[layout.mine[i]], bytes);
      }
    });
    step([&] { records->dataset.close(); });
    step([&] { records->file.close(); });
  }
  comm.agree([&] { flush_to_disk(path); });
}

void read_records(const fs::path& path, const RecordLayout& layout,
                  const std::function<void(int, std::span<const std::byte>)>& consume) {
  const std::vector<hsize_t> offsets = record_offsets(layout);
  hdf5::reading(path, [&] {
    const RecordDataset records(path, H5F_ACC_RDONLY, hdf5::file_access());
    for (int i = 0; i < count(layout.mine); ++i) {
      const int record = layout.mine[i];
      std::vector<std::byte> bytes(offsets[record + 1] - offsets[record]);
      records.transfer(H5Dread, offsets[record], bytes);
      const auto payload = std::span(bytes).first(layout.sizes[record]);
      std::uint64_t stored = 0;
      std::memcpy(&stored, &bytes[payload.size()], sizeof stored);
      if (stored != record_checksum(record, payload)) throw std::runtime_error("a tile fails its checksum");
      consume(i, payload);
    }
  });
}

}  // namespace potters
