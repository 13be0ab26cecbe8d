#pragma once

#include "lanes.h"

// Calls write(column, firstRow, lanes, values) with the columns of the matrix whose rows come from
// read(row, firstColumn, lanes). The lanes past the last row are zero.
template <class Read, class Write>
inline void transposeWith(int64_t rows, int64_t columns, Read read, Write write) {
  for (int64_t top = 0; top < rows; top += kLanes) {
    const int64_t height = std::min(kLanes, rows - top);
    forEachVector(0, columns, [&](int64_t left, int64_t width) {
      Vector square[kLanes];
#pragma GCC unroll 16
      for (int row = 0; row < kLanes; row++)
        square[row] = row < height ? read(top + row, left, width) : Vector{};
      transposeSquare(square);
#pragma GCC unroll 16
      for (int column = 0; column < kLanes; column++) {
        if (column < width) write(left + column, top, height, square[column]);
      }
    });
  }
}
