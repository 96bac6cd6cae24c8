#include "base/parallel/threads.hpp"
#include "base/parallel/interruption.hpp"

#include <omp.h>

#include <atomic>
#include <exception>

namespace potters {

int thread_count() { return omp_get_max_threads(); }

void set_thread_count(int threads) { omp_set_num_threads(threads); }

void parallel_for(int size, const std::function<void(int)>& body) {
  if (size <= 1 || omp_in_parallel() != 0) {
    if (omp_in_parallel() == 0) check_interruption();
    for (int i = 0; i < size; ++i) body(i);
    return;
  }

  std::atomic<int> first_failed = size;
  std::exception_ptr error;
#pragma omp parallel for schedule(dynamic) default(none) shared(size, body, first_failed, error)
  for (int i = 0; i < size; ++i) {
    if (i > first_failed) continue;
    try {
      check_interruption();
      body(i);
    } catch (...) {
#pragma omp critical(potters_parallel_for)
      if (i < first_failed) {
        first_failed = i;
        error = std::current_exception();
      }
    }
  }
  if (error) std::rethrow_exception(error);
}

}  // namespace potters
