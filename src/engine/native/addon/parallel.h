// Work is split by a fixed rule and summed in a fixed order, so one thread count gives one result.
#pragma once

#include <omp.h>

#include "arrays.h"

// Below this many elements, waking the other threads costs more than it saves.
constexpr int64_t kElementsWorthAFork = 16384;

// Calls body(begin, end) once a thread, perhaps with no items. `cost` is the elements that one item touches.
template <class Body>
void parallelFor(int64_t count, int64_t cost, const Body& body) {
  const bool forks = count > 1 && count * cost >= kElementsWorthAFork && omp_get_max_threads() > 1;
  const auto run = [&](int64_t thread, int64_t threads) __attribute__((noinline)) {
    // A copy of its own lets the compiler keep what the body captured in registers.
    Body own = body;
    own(count * thread / threads, count * (thread + 1) / threads);
  };
  if (!forks) return run(0, 1);
#pragma omp parallel
  run(omp_get_thread_num(), omp_get_num_threads());
}

// Calls body(index, lanes) for each vector of an array.
template <class Body>
void parallelVectors(int64_t size, Body body) {
  parallelFor(divideUp(size, kLanes), kLanes, [=](int64_t begin, int64_t end) {
    forEachVector(begin * kLanes, std::min(size, end * kLanes), body);
  });
}

// An array with no rows gets a width too, as dividing by zero would end the process.
inline int64_t widthOf(Floats array, int64_t rows) { return rows > 0 ? array.size / rows : 1; }

// Calls body(offset, count) for each row of an array. The last may be short.
template <class Body>
void parallelRows(int64_t size, int64_t width, Body body) {
  parallelFor(divideUp(size, width), width, [=](int64_t begin, int64_t end) {
    for (int64_t row = begin; row < end; row++) body(row * width, std::min(width, size - row * width));
  });
}

// A row of floats for each thread, for partial sums.
class ThreadRows {
 public:
  explicit ThreadRows(int64_t width)
      : width_(width),
        stride_(wholeVectors(width) + kGap),
        threads_(omp_get_max_threads()),
        values_(stride_ * threads_) {}

  float* mine() { return values_.data() + stride_ * omp_get_thread_num(); }

  // The sum over all threads of every element whose index is `column` modulo `columns`.
  double total(int64_t column, int64_t columns) {
    double sum = 0;
    for (int64_t thread = 0; thread < threads_; thread++) {
      for (int64_t i = column; i < width_; i += columns) sum += values_.data()[thread * stride_ + i];
    }
    return sum;
  }

  void writeTotals(Span<float> totals) {
    for (int64_t column = 0; column < totals.size; column++) totals[column] = total(column, totals.size);
  }

 private:
  static constexpr int64_t kGap = 32;  // Keeps two threads off one cache line.
  int64_t width_, stride_, threads_;
  Scratch values_;
};

inline void addTo(float* sums, Vector values) { store(sums, load(sums) + values); }

// A width that holds whole rows, so that short rows still fill the vector registers.
inline int64_t wholeRowsWidth(int64_t columns) { return columns * std::max<int64_t>(1, 512 / columns); }
