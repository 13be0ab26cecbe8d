#include "tiles.h"

#include <array>

#include "tile.h"

namespace {

// Asking more often would leave the core no room to fetch the operands themselves.
template <class Value>
constexpr int64_t kStepsALine = 4 / kValuesAWord<Value>;

template <class Value, int Rows, int Vectors>
void multiply(Tile<Value, Rows, Vectors>& tile, Strided a, Panels b, int64_t steps, Lookahead& ahead) {
  const auto step = [&] {
    tile.step([&](int row) { return a.at(row, 0); }, b.data);
    a.data += a.columnStep;
    b.data += b.rowStep;
  };
  Lookahead::Cursor cursor = ahead.cursor();
  for (; steps >= kStepsALine<Value> && cursor.left.rows > 0; steps -= kStepsALine<Value>) {
    cursor.askForLine();
#pragma GCC unroll 4
    for (int64_t i = 0; i < kStepsALine<Value>; i++) step();
  }
  ahead.keep(cursor);
  for (; steps > 0; steps--) step();
}

// For a block that is a whole number of these tiles, except that its last vector may be short.
template <class Value, int Rows, int Vectors>
__attribute__((flatten)) void multiplyTiles(const BlockProduct& p, Lookahead& ahead) {
  const int64_t cRowStep = p.cRowStep;
  for (int64_t top = 0; top < p.rows; top += Rows) {
    Panels b = p.b;
    for (int64_t left = 0; left < p.columns; left += kTileColumns, b.data += b.panelStep) {
      Tile<Value, Rows, Vectors> tile;
      multiply(tile, p.a.from(top, 0), b, p.inner, ahead);

      const auto finish = [&](int64_t lastLanes) {
        const auto lanes = [=](int column) { return column < (Vectors - 1) * kLanes ? kLanes : lastLanes; };
        const auto add = [&](const float* from, int64_t rowStep) {
          tile.forEachSum([=](Vector& sum, int row, int column) {
            sum += load(from + row * rowStep + column, lanes(column));
          });
        };
        const auto write = [&](auto array) {
          const auto c = array.from(top * cRowStep + left);
          tile.forEachSum([=](Vector& sum, int row, int column) {
            c.write(row * cRowStep + column, lanes(column), sum);
          });
        };
        const float* old = static_cast<float*>(p.c.data) + top * cRowStep + left;
        if (p.accumulates || p.bias) add(p.accumulates ? old : p.bias + left, p.accumulates ? cRowStep : 0);
        if (p.relu) tile.forEachSum([](Vector& sum, int, int) { sum = larger(Vector{}, sum); });
        if (std::is_same_v<Value, float> || p.c.format == Format::fp32)
          write(ArrayOf<float>{p.c.data});
        else
          write(ArrayOf<Value>{p.c.data});
      };
      if (p.columns % kLanes == 0)
        finish(kLanes);
      else
        finish(p.columns % kLanes);
    }
  }
}

template <class Value, int... Size>
constexpr auto tilesOf(std::integer_sequence<int, Size...>) {
  return std::array{multiplyTiles<Value, Size / kTileVectors + 1, Size % kTileVectors + 1>...};
}

// Some of the block's rows, in strips of `height`: first the whole panels, then what is left.
template <class Value>
void multiplyStrips(const BlockProduct& block, int64_t top, int64_t rows, int64_t height, Lookahead& ahead) {
  static constexpr auto kTiles = tilesOf<Value>(std::make_integer_sequence<int, kTileRows * kTileVectors>());
  const int64_t whole = block.columns / kTileColumns * kTileColumns;
  for (const auto& [left, columns] : {std::pair{int64_t{0}, whole}, {whole, block.columns - whole}}) {
    if (rows == 0 || columns == 0) continue;
    BlockProduct part = block;
    part.rows = rows;
    part.columns = columns;
    part.a = block.a.from(top, 0);
    part.b.data += left / kTileColumns * block.b.panelStep;
    part.c = block.c.from(top * block.cRowStep + left);
    if (part.bias) part.bias += left;
    kTiles[(height - 1) * kTileVectors + std::min(kTileVectors, divideUp(columns, kLanes)) - 1](part, ahead);
  }
}

}  // namespace

template <class Value>
void multiplyBlocks(const BlockProduct& block, Lookahead& ahead) {
  // Strips differ by a row at most, as a very short one would leave the core idle.
  const int64_t strips = divideUp(block.rows, kTileRows);
  if (strips == 0) return;
  const int64_t height = block.rows / strips, tallRows = block.rows % strips * (height + 1);
  multiplyStrips<Value>(block, 0, tallRows, height + 1, ahead);
  multiplyStrips<Value>(block, tallRows, block.rows - tallRows, height, ahead);
}

template void multiplyBlocks<float>(const BlockProduct&, Lookahead&);
#ifdef MULTIPLIES_PAIRS
template void multiplyBlocks<Bf16>(const BlockProduct&, Lookahead&);
#endif
