// Work is cut into parts by a fixed rule and summed in the parts' order, so one thread count gives one
// result, whichever thread takes which part.
#pragma once

#include <omp.h>

#include <atomic>

#include "arrays.h"
#include "stalls.h"

// Below this many elements, waking the other threads costs more than it saves.
constexpr int64_t kElementsWorthAFork = 16384;

// A thread's share of a loop is cut in this many parts, so that others can take over what a slow one leaves.
// Each part may have sums of its own to add up afterwards, so with many threads there are fewer.
inline int64_t partsAThread() {
  const int64_t threads = omp_get_max_threads();
  return threads == 1 ? 1 : std::max<int64_t>(1, 12 / threads);
}

inline bool isWorthAFork(int64_t count, int64_t cost) {
  return count > 1 && count * cost >= kElementsWorthAFork && omp_get_max_threads() > 1;
}

// Calls body(part) for each part. A thread goes through its own, whose memory it has used before, and then
// through the others' from the back.
template <class Body>
void shareOut(int64_t parts, int64_t cost, const Body& body) {
  struct alignas(kCacheLine) Claim {
    std::atomic<bool> isTaken{false};
  };
  if (!isWorthAFork(parts, cost) || stalls.advisesWorkingAlone()) {
    for (int64_t part = 0; part < parts; part++) body(part);
    return;
  }
  std::vector<Claim> claims(parts);
  const double began = omp_get_wtime();
  double ranOut = 0;
#pragma omp parallel
  {
    const int64_t threads = omp_get_num_threads(), me = omp_get_thread_num();
    for (int64_t turn = 0; turn < threads; turn++) {
      const int64_t owner = (me + turn) % threads, begin = parts * owner / threads,
                    end = parts * (owner + 1) / threads;
      for (int64_t i = 0; i < end - begin; i++) {
        const int64_t part = owner == me ? begin + i : end - 1 - i;
        if (!claims[part].isTaken && !claims[part].isTaken.exchange(true))
          body(part);
        else if (owner == me)
          break;
      }
    }
    if (me == 0) ranOut = omp_get_wtime();
  }
  stalls.forkEnded(began, ranOut);
}

// The part of a loop that this thread is working on.
inline thread_local int64_t currentPart = 0;

// Calls body(begin, end) for each part of a range, perhaps with no items. `cost` is the elements that one
// item touches.
template <class Body>
void parallelFor(int64_t count, int64_t cost, const Body& body, int64_t mostPartsAThread = partsAThread()) {
  const int64_t threads = omp_get_max_threads();
  const int64_t parts =
      isWorthAFork(count, cost)
          ? threads * std::clamp<int64_t>(count * cost / kElementsWorthAFork / threads, 1, mostPartsAThread)
          : 1;
  shareOut(parts, kElementsWorthAFork, [&](int64_t part) __attribute__((noinline)) {
    currentPart = part;
    // A copy of its own lets the compiler keep what the body captured in registers.
    Body own = body;
    own(count * part / parts, count * (part + 1) / parts);
  });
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

// Goes down the columns of a few rows at a time, so that what belongs to a column stays in registers. Calls
// body(column, forEachRow) for each vector of columns, and forEachRow(visit) calls visit(index, lanes). The
// last row may be short.
template <class Body>
void parallelColumns(int64_t size, int64_t width, Body body) {
  constexpr int64_t kElementsAtOnce = 1024, kFewestRows = 4;
  const int64_t block = width * std::max(kFewestRows, kElementsAtOnce / width);
  parallelRows(size, block, [=](int64_t offset, int64_t count) {
    forEachVector(0, std::min(width, count), [=](int64_t column, int64_t lanes) {
      body(column, [=](auto visit) {
        int64_t index = offset + column;
        for (; index + lanes <= offset + count; index += width) visit(index, lanes);
        if (index < offset + count) visit(index, offset + count - index);
      });
    });
  });
}

// A row of floats for each part of a loop, for partial sums.
class PartRows {
 public:
  explicit PartRows(int64_t width)
      : width_(width),
        stride_(wholeVectors(width) + kGap),
        parts_(omp_get_max_threads() * partsAThread()),
        values_(stride_ * parts_) {}

  float* mine() { return values_.data() + stride_ * currentPart; }

  // The sum over all parts of every element whose index is `column` modulo `columns`.
  double total(int64_t column, int64_t columns) {
    double sum = 0;
    for (int64_t part = 0; part < parts_; part++) {
      for (int64_t i = column; i < width_; i += columns) sum += values_.data()[part * stride_ + i];
    }
    return sum;
  }

  void writeTotals(Span<float> totals) {
    for (int64_t column = 0; column < totals.size; column++) totals[column] = total(column, totals.size);
  }

 private:
  static constexpr int64_t kGap = 32;  // Keeps two threads off one cache line.
  int64_t width_, stride_, parts_;
  Scratch values_;
};

inline void addTo(float* sums, Vector values) { store(sums, load(sums) + values); }

// A width that holds whole rows, so that short rows still fill the vector registers.
inline int64_t wholeRowsWidth(int64_t columns) { return columns * std::max<int64_t>(1, 512 / columns); }
