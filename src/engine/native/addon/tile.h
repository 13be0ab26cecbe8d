#pragma once

#include "words.h"

// A block of sums that stays in the vector registers.
template <class Value, int Rows, int Vectors>
struct Tile {
  Vector sums[Rows][Vectors];

  Tile() {
    forEachSum([](Vector& sum, int, int) { sum = Vector{}; });
  }

  // Calls body(sum, row, column).
  template <class Body>
  void forEachSum(Body body) {
    unrolled<Rows * Vectors>([&](int place) {
      body(sums[place / Vectors][place % Vectors], place / Vectors, place % Vectors * kLanes);
    });
  }

  // Adds the products of the word at wordOf(row) with each of the words at `columns`.
  template <class WordOf>
  void step(WordOf wordOf, const float* columns) {
    forEachSum([&](Vector& sum, int row, int column) {
      if constexpr (Vectors == 1)
        sum = Words<Value>::multiplyAdd(*wordOf(row), load(columns), sum);
      else
        sum = Words<Value>::multiplyAdd(splat(*wordOf(row)), load(columns + column), sum);
    });
  }
};

constexpr int64_t kNarrowPanel = 2 * kLanes;

inline int64_t panelWidth(int64_t left, int64_t columns) {
  return std::min(kNarrowPanel, wholeVectors(columns - left));
}

// A tile's part of a row: one or two vectors, of which the last may be short.
template <int Vectors, bool IsWhole>
struct Panel {
  static constexpr int kVectors = Vectors;
  static constexpr int64_t kWidth = Vectors * kLanes;

  int64_t left, rowEnd;

  int64_t lanesAt(int column) const {
    return IsWhole || column + kLanes < kWidth ? kLanes : rowEnd - left - column;
  }
};

// Calls body(panel) for the panels of a row.
template <class Body>
void forEachPanel(int64_t columns, Body body) {
  int64_t left = 0;
  for (; left + kNarrowPanel <= columns; left += kNarrowPanel) body(Panel<2, true>{left, columns});
  if (columns - left > kLanes)
    body(Panel<2, false>{left, columns});
  else if (columns > left)
    body(Panel<1, false>{left, columns});
}
