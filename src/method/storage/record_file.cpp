#include "method/storage/record_file.hpp"

#include <fmt/format.h>

#include <cstring>
#include <mutex>

#include "base/core/checksum.hpp"
#include "base/core/numbers.hpp"
#include "base/files/open_file.hpp"
#include "base/parallel/mpi_handles.hpp"
#include "base/parallel/routing.hpp"
#include "base/parallel/threads.hpp"
#include "method/storage/archive_file.hpp"
#include "method/storage/hdf5_support.hpp"

namespace potters {
namespace {

constexpr const char* kRecordGroup = "pixels";
constexpr const char* kRecordDataset = "pixels/records";

constexpr std::int64_t kChecksumBytes = sizeof(std::uint64_t);

std::int64_t offset_of(const RecordLayout::Record& record) {
  return record.before + record.number * kChecksumBytes;
}
hsize_t size_of(const RecordLayout& layout) { return layout.bytes + layout.records * kChecksumBytes; }

/// It covers the record's number too, so a record in the wrong place is as bad as a damaged one.
std::uint64_t record_checksum(std::int64_t record, std::span<const std::byte> bytes) {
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
std::vector<std::pair<std::int64_t, std::int64_t>> own_pages(const RecordLayout& layout, std::int64_t start) {
  const std::int64_t page = page_bytes();
  const std::vector<RecordLayout::Record>& mine = layout.mine;
  std::vector<std::pair<std::int64_t, std::int64_t>> ranges;
  for (int first = 0, last = 0; first < count(mine); first = ++last) {
    while (last + 1 < count(mine) && mine[last + 1].number == mine[last].number + 1) ++last;
    const std::int64_t begin = start + offset_of(mine[first]);
    const std::int64_t end = start + offset_of(mine[last]) + mine[last].size + kChecksumBytes;
    ranges.resize(last + 1, {divide_up(begin, page) * page, end / page * page});
  }
  return ranges;
}

/// Bytes on a page that several ranks have records on.
struct Scrap {
  std::int64_t place = 0;
  std::vector<std::byte> bytes;

  template <typename Visit>
  void members(Visit& visit) {
    visit(place, bytes);
  }
};

/// Has each of those pages written by one of the first `writers` ranks. Collective.
void write_scraps(const Communicator& comm, const fs::path& path, std::int64_t file_bytes, int writers,
                  std::vector<Scrap> scraps) {
  Post<Scrap> post;
  for (Scrap& scrap : scraps) {
    const auto writer = scrap.place / page_bytes() * writers / divide_up(file_bytes, page_bytes());
    post[static_cast<int>(writer)].push_back(std::move(scrap));
  }
  scraps = deliver(comm, std::move(post));
  comm.agree([&] {
    if (scraps.empty()) return;
    OpenFile file(path, OpenFile::Mode::update);
    for (const auto& [place, bytes] : scraps) file.write(place, bytes);
    file.flush();
    file.close();
  });
}

}  // namespace

void write_records(const Communicator& comm, const fs::path& path, const Archive& header,
                   const RecordLayout& layout, bool single_writer,
                   const std::function<Buffer<std::byte>(int)>& produce) {
  const hsize_t size = size_of(layout);
  std::int64_t start = 0;
  comm.on_root([&] {
    if (comm.size() > 1 && !single_writer && size >> 31 > 0) create_striped(path, size);
    save_archive(header, path);
    hdf5::writing(path, [&] {
      reserve_records(path, size);
      start = find_records(path, size);
    });
    OpenFile file(path, OpenFile::Mode::update);
    file.allocate();
    file.close();
  });
  start = comm.total(start);

  // Pages that ranks share are written last, once all have closed the file.
  const auto ranges = own_pages(layout, start);
  std::vector<Scrap> scraps;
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
        if (begin > 0) scraps.push_back({place, {bytes.begin(), bytes.begin() + begin}});
        if (end < std::ssize(bytes)) scraps.push_back({place + end, {bytes.begin() + end, bytes.end()}});
      };
      const RecordLayout::Record& record = layout.mine[i];
      const Buffer<std::byte> bytes = produce(i);
      POTTERS_CHECK(std::ssize(bytes) == record.size);
      const std::uint64_t checksum = record_checksum(record.number, bytes);
      const std::int64_t place = start + offset_of(record);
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
  write_scraps(comm, path, start + static_cast<std::int64_t>(size), single_writer ? 1 : comm.size(),
               std::move(scraps));
}

void read_records(const fs::path& path, const RecordLayout& layout,
                  const std::function<void(int, std::span<const std::byte>)>& consume) {
  const hsize_t size = size_of(layout);
  const std::int64_t start = hdf5::reading(path, [&] { return find_records(path, size); });
  const OpenFile file(path, OpenFile::Mode::read);
  parallel_for(count(layout.mine), [&](int i) {
    const RecordLayout::Record& record = layout.mine[i];
    Buffer<std::byte> bytes(record.size + kChecksumBytes);
    const auto payload = std::span(bytes).first(record.size);
    hdf5::reading(path, [&] {
      file.read(start + offset_of(record), bytes);
      std::uint64_t stored = 0;
      std::memcpy(&stored, &bytes[payload.size()], sizeof stored);
      if (stored != record_checksum(record.number, payload)) throw std::runtime_error("a tile fails its checksum");
    });
    consume(i, payload);
  });
}

}  // namespace potters
