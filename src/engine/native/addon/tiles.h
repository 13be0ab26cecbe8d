// Products of blocks of words that are in the cache, a tile of registers at a time. They ask for the next
// blocks' memory as they go, which no call into oneDNN can do.
#pragma once

#include "words.h"

// A tile's sums take three quarters of the vector registers of AVX, AVX-512 or NEON.
constexpr int64_t kTileRows = 6, kTileVectors = kLanes == 8 ? 2 : 4, kTileColumns = kTileVectors * kLanes;

// The memory to ask for while tiles are computed.
class Lookahead {
 public:
  // `rows` stretches of `bytes`, each `step` bytes after the last.
  struct Region {
    const char* start;
    int64_t bytes, rows, step;
  };

  // Where in a region the asking has got to. Small enough for registers.
  struct Cursor {
    Region left;
    int64_t offset;

    void askForLine() {
      __builtin_prefetch(left.start + offset, 0, 2);
      offset += kCacheLine;
      if (offset < left.bytes) return;
      left.start += left.step;
      left.rows--;
      offset = 0;
    }
  };

  void clear() {
    regions_.clear();
    taken_ = 0;
    cursor_ = {};
  }

  void add(Region region) { regions_.push_back(region); }

  void add(Floats start, int64_t count, int64_t rows = 1, int64_t step = 0) {
    const int64_t bytes = start.elementBytes();
    if (count > 0) add({start.address(0), bytes * count, rows, bytes * step});
  }

  void keep(Cursor cursor) { cursor_ = cursor; }

  Cursor cursor() {
    while (cursor_.left.rows == 0 && taken_ < regions_.size()) cursor_ = {regions_[taken_++], 0};
    return cursor_;
  }

 private:
  std::vector<Region> regions_;
  size_t taken_ = 0;
  Cursor cursor_{};
};

// Element (row, column) is at data[row * rowStep + column * columnStep].
struct Strided {
  const float* data;
  int64_t rowStep, columnStep;

  const float* at(int64_t row, int64_t column) const { return data + row * rowStep + column * columnStep; }
  Strided from(int64_t row, int64_t column) const { return {at(row, column), rowStep, columnStep}; }
  Strided transposed() const { return {data, columnStep, rowStep}; }
};

// A matrix as panels of kTileColumns columns. Its rows can be read in whole vectors.
struct Panels {
  const float* data;
  int64_t rowStep, panelStep = kTileColumns;
};

// c = a b, plus the old c if it `accumulates` and otherwise any `bias`, then perhaps through a ReLU. `inner`
// counts words. Only a product of pairs may have a bf16 c, which cannot accumulate.
struct BlockProduct {
  int64_t rows, inner, columns;
  Strided a;
  Panels b;
  Floats c;
  int64_t cRowStep;
  bool accumulates = false;
  const float* bias = nullptr;
  bool relu = false;
};

template <class Value = float>
void multiplyBlocks(const BlockProduct& product, Lookahead& ahead);
