#include "kernels.h"
#include "parallel.h"

void gatherRows(Span<int32_t> ids, Floats table, Floats y) {
  const int64_t width = widthOf(y, ids.size);
  parallelRows(y.size, width, [=](int64_t offset, int64_t) {
    const int64_t entry = ids[offset / width] * width;
    forEachVector(0, width, [=](int64_t i, int64_t n) { y.store(offset + i, n, table.load(entry + i, n)); });
  });
}

// Each thread owns a range of the table, so repeated ids add up in row order with no locks.
void scatterRows(Span<int32_t> ids, Floats rows, Span<float> table) {
  const int64_t width = widthOf(rows, ids.size);
  parallelFor(table.size / width, width, [=](int64_t begin, int64_t end) {
    std::fill(table.data + begin * width, table.data + end * width, 0.0f);
    for (int64_t row = 0; row < ids.size; row++) {
      if (ids[row] < begin || ids[row] >= end) continue;
      float* sum = table.data + ids[row] * width;
      forEachVector(0, width, [=](int64_t i, int64_t n) {
        store(sum + i, load(sum + i, n) + rows.load(row * width + i, n), n);
      });
    }
  });
}
