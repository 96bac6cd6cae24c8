#include "method/storage/record_file.hpp"

#include <fmt/format.h>

#include <unistd.h>

#include <cstring>
#include <mutex>

#include "base/core/bytes.hpp"
#include "base/core/checksum.hpp"
#include "base/core/numbers.hpp"
#include "base/files/open_file.hpp"
#include "base/parallel/mpi_handles.hpp"
#include "base/parallel/threads.hpp"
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

/// Where the records start in a file, which must have `size` bytes of them.
std::int64_t find_records(const fs::path& path, hsize_t size) {
  const hdf5::Handle file = hdf5::open_to_read(path);
  const hdf5::Handle dataset(H5Dopen2(file, kRecordDataset, H5P_DEFAULT));
  const haddr_t start = H5Dget_offset(dataset);
  if (start == HADDR_UNDEF || H5Dget_storage_size(dataset) != size)
    throw std::runtime_error("its tiles are not the image's");
  return static_cast<std::int64_t>(start);
}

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

/// For each of this rank's records, the part of the file around it whose pages only this rank has records on.
std::vector<std::pair<std::int64_t, std::int64_t>> own_pages(const RecordLayout& layout,
                                                             const std::vector<hsize_t>& offsets,
                                                             std::int64_t start) {
  const std::int64_t page = sysconf(_SC_PAGESIZE);
  std::vector<std::pair<std::int64_t, std::int64_t>> ranges;
  for (int first = 0, last = 0; first < count(layout.mine); first = ++last) {
    while (last + 1 < count(layout.mine) && layout.mine[last + 1] == layout.mine[last] + 1) ++last;
    const auto begin = static_cast<std::int64_t>(start + offsets[layout.mine[first]]);
    const auto end = static_cast<std::int64_t>(start + offsets[layout.mine[last] + 1]);
    ranges.resize(last + 1, {divide_up(begin, page) * page, end / page * page});
  }
  return ranges;
}

}  // namespace

void write_records(const Communicator& comm, const fs::path& path, const Archive& header,
                   const RecordLayout& layout, bool single_writer,
                   const std::function<Buffer<std::byte>(int)>& produce) {
  const std::vector<hsize_t> offsets = record_offsets(layout);
  std::int64_t start = 0;
  comm.on_root([&] {
    if (comm.size() > 1 && !single_writer && offsets.back() >> 31 > 0) create_striped(path, offsets.back());
    save_archive(header, path);
    hdf5::writing(path, [&] {
      reserve_records(path, offsets.back());
      start = find_records(path, offsets.back());
    });
    OpenFile file(path, OpenFile::Mode::update);
    file.allocate();
    file.close();
  });
  start = comm.total(start);

  // NFS writes back whole pages, so two nodes that wrote parts of one would each undo the other's. The root writes
  // those pages, once all have closed the file.
  const auto ranges = own_pages(layout, offsets, start);
  ByteWriter scraps;
  std::mutex mutex;
  const auto write_mine = [&] {
    OpenFile file(path, OpenFile::Mode::update);
    parallel_for(count(layout.mine), [&](int i) {
      const auto write = [&](std::int64_t place, std::span<const std::byte> bytes) {
        const auto within = [&](std::int64_t at) {
          return std::clamp<std::int64_t>(at - place, 0, std::ssize(bytes));
        };
        const std::int64_t begin = within(ranges[i].first);
        const std::int64_t end = std::max(begin, within(ranges[i].second));
        file.write(place + begin, bytes.subspan(begin, end - begin));
        const std::lock_guard lock(mutex);
        if (begin > 0) scraps(place, bytes.first(begin));
        if (end < std::ssize(bytes)) scraps(place + end, bytes.subspan(end));
      };
      const int record = layout.mine[i];
      const Buffer<std::byte> bytes = produce(i);
      POTTERS_CHECK(std::ssize(bytes) == layout.sizes[record]);
      const std::uint64_t checksum = record_checksum(record, bytes);
      const auto place = static_cast<std::int64_t>(start + offsets[record]);
      write(place, bytes);
      write(place + std::ssize(bytes), std::as_bytes(std::span(&checksum, 1)));
      file.start_flush(place, std::ssize(bytes));
    });
    file.flush();
    file.close();
  };
  for (int turn = 0; turn < (single_writer ? comm.size() : 1); ++turn) {
    comm.agree([&] {
      if (!single_writer || turn == comm.rank()) write_mine();
    });
  }
  const Buffer<std::byte> mine = scraps.take();
  const std::vector<std::byte> all = comm.gather_on(0, std::vector(mine.begin(), mine.end()));
  comm.on_root([&] {
    OpenFile file(path, OpenFile::Mode::update);
    for (ByteReader reader(all); !reader.is_done();) {
      std::int64_t place = 0;
      std::span<const std::byte> bytes;
      reader(place, bytes);
      file.write(place, bytes);
    }
    file.flush();
    file.close();
  });
}

void read_records(const fs::path& path, const RecordLayout& layout,
                  const std::function<void(int, std::span<const std::byte>)>& consume) {
  const std::vector<hsize_t> offsets = record_offsets(layout);
  const std::int64_t start = hdf5::reading(path, [&] { return find_records(path, offsets.back()); });
  const OpenFile file(path, OpenFile::Mode::read);
  parallel_for(count(layout.mine), [&](int i) {
    const int record = layout.mine[i];
    Buffer<std::byte> bytes(offsets[record + 1] - offsets[record]);
    const auto payload = std::span(bytes).first(layout.sizes[record]);
    hdf5::reading(path, [&] {
      file.read(static_cast<std::int64_t>(start + offsets[record]), bytes);
      std::uint64_t stored = 0;
      std::memcpy(&stored, &bytes[payload.size()], sizeof stored);
      if (stored != record_checksum(record, payload)) throw std::runtime_error("a tile fails its checksum");
    });
    consume(i, payload);
  });
}

}  // namespace potters
