#include "tiles.h"

#include <array>

namespace {

// Asking more often would leave the core no room to fetch the operands themselves.
constexpr int64_t kStepsALine = 4;

template <int Rows, int Vectors>
struct Tile {
  Vector sums[Rows][Vectors];

  template <class Body>
  void forEachSum(Body body) {
#pragma GCC unroll 6
    for (int row = 0; row < Rows; row++) {
#pragma GCC unroll 4
      for (int vector = 0; vector < Vectors; vector++) body(sums[row][vector], row, vector * kLanes);
    }
  }

  void multiply(Strided a, Panels b, int64_t steps, Lookahead::Cursor& cursor) {
    const auto step = [&] {
      forEachSum([&](Vector& sum, int row, int column) { sum += *a.at(row, 0) * load(b.data + column); });
      a.data += a.columnStep;
      b.data += b.rowStep;
    };
    forEachSum([](Vector& sum, int, int) { sum = Vector{}; });
    for (; steps >= kStepsALine && cursor.left.rows > 0; steps -= kStepsALine) {
      cursor.askForLine();
#pragma GCC unroll 4
      for (int64_t i = 0; i < kStepsALine; i++) step();
    }
    for (; steps > 0; steps--) step();
  }
};

// For a block that is a whole number of these tiles, except that its last vector may be short.
template <int Rows, int Vectors>
__attribute__((flatten)) void multiplyTiles(const BlockProduct& p, Lookahead& ahead) {
  const int64_t cRowStep = p.cRowStep;
  for (int64_t top = 0; top < p.rows; top += Rows) {
    Panels b = p.b;
    for (int64_t left = 0; left < p.columns; left += kTileColumns, b.data += b.panelStep) {
      Tile<Rows, Vectors> tile;
      Lookahead::Cursor cursor = ahead.cursor();
      tile.multiply(p.a.from(top, 0), b, p.inner, cursor);
      ahead.keep(cursor);

      float* c = p.c + top * cRowStep + left;
      const auto finish = [&](int64_t lastLanes) {
        const auto lanes = [=](int column) { return column < (Vectors - 1) * kLanes ? kLanes : lastLanes; };
        const auto add = [&](const float* from, int64_t rowStep) {
          tile.forEachSum([=](Vector& sum, int row, int column) {
            sum += load(from + row * rowStep + column, lanes(column));
          });
        };
        if (p.accumulates || p.bias) add(p.accumulates ? c : p.bias + left, p.accumulates ? cRowStep : 0);
        if (p.relu) tile.forEachSum([](Vector& sum, int, int) { sum = larger(Vector{}, sum); });
        tile.forEachSum([=](Vector& sum, int row, int column) {
          store(c + row * cRowStep + column, sum, lanes(column));
        });
      };
      if (p.columns % kLanes == 0)
        finish(kLanes);
      else
        finish(p.columns % kLanes);
    }
  }
}

template <int... Size>
constexpr auto tilesOf(std::integer_sequence<int, Size...>) {
  return std::array{multiplyTiles<Size / kTileVectors + 1, Size % kTileVectors + 1>...};
}

constexpr auto kTiles = tilesOf(std::make_integer_sequence<int, kTileRows * kTileVectors>());

// Some of the block's rows, in strips of `height`: first the whole panels, then what is left.
void multiplyStrips(const BlockProduct& block, int64_t top, int64_t rows, int64_t height, Lookahead& ahead) {
  const int64_t whole = block.columns / kTileColumns * kTileColumns;
  for (const auto& [left, columns] : {std::pair{int64_t{0}, whole}, {whole, block.columns - whole}}) {
    if (rows == 0 || columns == 0) continue;
    BlockProduct part = block;
    part.rows = rows;
    part.columns = columns;
    part.a = block.a.from(top, 0);
    part.b.data += left / kTileColumns * block.b.panelStep;
    part.c += top * block.cRowStep + left;
    if (part.bias) part.bias += left;
    kTiles[(height - 1) * kTileVectors + std::min(kTileVectors, divideUp(columns, kLanes)) - 1](part, ahead);
  }
}

}  // namespace

void multiplyBlocks(const BlockProduct& block, Lookahead& ahead) {
  // Strips differ by a row at most, as a very short one would leave the core idle.
  const int64_t strips = divideUp(block.rows, kTileRows);
  if (strips == 0) return;
  const int64_t height = block.rows / strips, tallRows = block.rows % strips * (height + 1);
  multiplyStrips(block, 0, tallRows, height + 1, ahead);
  multiplyStrips(block, tallRows, block.rows - tallRows, height, ahead);
}
