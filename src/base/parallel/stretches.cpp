#include "base/parallel/stretches.hpp"

#include <fmt/format.h>

#include <ctime>
#include <fstream>
#include <optional>

#include "base/parallel/machine.hpp"
#include "base/parallel/progress.hpp"

namespace potters {
namespace {

double processor_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

struct StretchRecord {
  std::optional<std::string> folder = environment("POTTERS_STRETCHES");
  std::string rows;
  const char* stage = "start";
  double mark = processor_seconds();

  void end_stretch(std::int64_t bytes) {
    const double now = processor_seconds();
    rows += fmt::format("{}\t{:.6f}\t{}\n", stage, now - mark, bytes);
    mark = now;
  }
};

/// Null unless it is asked for.
StretchRecord* stretch_record() {
  static StretchRecord record;
  return record.folder ? &record : nullptr;
}

}  // namespace

void enter_stage(const char* name) {
  Progress::enter(name);
  if (Ledger* ledger = Ledger::current()) ledger->enter(name);
  if (StretchRecord* record = stretch_record()) {
    record->end_stretch(0);
    record->stage = name;
  }
}

InsideMpi::InsideMpi(double StageCost::*wait)
    : wait_(wait), processor_start_(stretch_record() != nullptr ? processor_seconds() : 0) {}

InsideMpi InsideMpi::between_neighbours(int messages, std::int64_t bytes) {
  if (Ledger* ledger = Ledger::current()) {
    ledger->present().messages += messages;
    ledger->present().message_bytes += bytes;
  }
  return InsideMpi(&StageCost::halo_wait);
}

InsideMpi InsideMpi::collective(std::int64_t bytes) {
  if (Ledger* ledger = Ledger::current()) {
    ++ledger->present().collectives;
    ledger->present().collective_bytes += bytes;
  }
  if (StretchRecord* record = stretch_record()) record->end_stretch(bytes);
  return InsideMpi(&StageCost::reduction_wait);
}

InsideMpi::~InsideMpi() {
  if (Ledger* ledger = Ledger::current()) ledger->present().*wait_ += watch_.seconds();
  if (StretchRecord* record = stretch_record()) record->mark += processor_seconds() - processor_start_;
}

void write_stretches(int rank) noexcept {
  StretchRecord* record = stretch_record();
  if (record == nullptr) return;
  record->end_stretch(0);
  std::ofstream(fmt::format("{}/{}.tsv", *record->folder, rank)) << record->rows;
}

}  // namespace potters
