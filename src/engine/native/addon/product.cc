// fp32 products, cut into blocks for the tiles.
#include <memory>

#include "kernels.h"
#include "parallel.h"
#include "tiles.h"
#include "transpose.h"

namespace {

// A packed block of b stays in the second-level cache.
struct BlockSize {
  int64_t inner, columns;
};
constexpr BlockSize kSquare{256, 256};
// Where a has so few rows that it stays there too, narrow blocks finish each part of c in one go.
constexpr BlockSize kNarrow{1024, kTileColumns};
constexpr int64_t kFewRows = 256;

// The rows of a that are worked on at once: whole tiles and, if a is transposed, whole cache lines.
constexpr int64_t kStrip = 48;

struct Range {
  int64_t begin, end;

  int64_t size() const { return end - begin; }
  Range head(int64_t most) const { return {begin, std::min(end, begin + most)}; }
  Range after(Range first) const { return {first.end, end}; }

  // One of several nearly equal parts, each of whole `unit`s.
  Range part(int64_t place, int64_t parts, int64_t unit = 1) const {
    const auto edge = [&](int64_t i) {
      return std::min(end, begin + divideUp(size(), unit) * i / parts * unit);
    };
    return {edge(place), edge(place + 1)};
  }

  // The first of the fewest even blocks of at most `most`.
  Range firstBlock(int64_t most, int64_t unit) const {
    return size() <= most ? *this : head(divideUp(divideUp(size(), divideUp(size(), most)), unit) * unit);
  }
};

void askFor(Lookahead& ahead, Strided matrix, Range rows, Range columns) {
  if (rows.size() == 0 || columns.size() == 0) return;
  if (matrix.columnStep != 1) return askFor(ahead, matrix.transposed(), columns, rows);
  ahead.add(matrix.at(rows.begin, columns.begin), columns.size(), rows.size(), matrix.rowStep);
}

Panels pack(Strided b, int64_t inner, int64_t columns, Scratch& room) {
  const int64_t panelStep = inner * kTileColumns;
  float* packed = room.atLeast(divideUp(columns, kTileColumns) * panelStep);
  const auto write = [=](uint64_t row, uint64_t column, int64_t, Vector values) {
    store(packed + column / kTileColumns * panelStep + row * kTileColumns + column % kTileColumns, values);
  };
  if (b.columnStep == 1) {
    for (int64_t row = 0; row < inner; row++)
      forEachVector(0, columns, [=](int64_t i, int64_t n) { write(row, i, n, load(b.at(row, i), n)); });
  } else {
    transposeWith(
        columns, inner, [=](int64_t column, int64_t row, int64_t n) { return load(b.at(row, column), n); },
        write);
  }
  return {packed, kTileColumns, panelStep};
}

// A transposed a's rows lie across memory, in lines that would compete for one place in the cache.
Strided gather(Strided a, int64_t rows, int64_t inner, Scratch& room) {
  float* gathered = room.atLeast(inner * kStrip);
  for (int64_t column = 0; column < inner; column++) {
    forEachVector(0, rows, [=](int64_t i, int64_t n) {
      store(gathered + column * kStrip + i, load(a.data + column * a.columnStep + i, n));
    });
  }
  return {gathered, 1, kStrip};
}

struct Workspace {
  Scratch packedB, gatheredA;
  Lookahead ahead;
};

struct Product {
  Strided a, b;
  float* c;
  int64_t width, depth;
  const float* bias;
  bool relu;

  // The block of b that some rows of a are multiplied by.
  struct Block {
    Range inner, columns;
  };

  void compute(Range rows, Range columns) const {
    const BlockSize size = a.columnStep == 1 && rows.size() <= kFewRows ? kNarrow : kSquare;
    const auto blockAt = [&](int64_t inner, int64_t column) {
      return Block{Range{inner, depth}.firstBlock(size.inner, kLanes),
                   Range{column, columns.end}.firstBlock(size.columns, kTileColumns)};
    };
    // On the heap, or the compiler looks the thread's variable up again inside every loop.
    thread_local const auto workspace = std::make_unique<Workspace>();
    for (Block block = blockAt(0, columns.begin), next; block.columns.size() > 0; block = next) {
      next = block.inner.end < depth ? blockAt(block.inner.end, block.columns.begin)
                                     : blockAt(0, block.columns.end);
      compute(rows, block, next, *workspace);
    }
  }

  void compute(Range rows, Block block, Block next, Workspace& workspace) const {
    auto& [packedB, gatheredA, ahead] = workspace;
    const auto [inner, columns] = block;
    const Panels panels = pack(b.from(inner.begin, columns.begin), inner.size(), columns.size(), packedB);
    const bool isGathered = a.columnStep != 1;
    const int64_t strips = divideUp(rows.size(), kStrip);
    for (int64_t place = 0; place < strips; place++) {
      const Range strip = Range{rows.begin + place * kStrip, rows.end}.head(kStrip);
      const bool isLast = strip.end == rows.end;
      const Range nextStrip = (isLast ? rows : rows.after(strip)).head(kStrip);
      const Block& nextStripsBlock = isLast ? next : block;
      ahead.clear();
      askFor(ahead, {c, width, 1}, nextStrip, nextStripsBlock.columns);
      askFor(ahead, a, nextStrip, nextStripsBlock.inner);
      if (b.columnStep == 1)
        askFor(ahead, b, next.inner.part(place, strips), next.columns);
      else
        askFor(ahead, b, next.inner, next.columns.part(place, strips));

      const Strided left = a.from(strip.begin, inner.begin);
      multiplyBlocks({strip.size(), inner.size(), columns.size(),
                      isGathered ? gather(left, strip.size(), inner.size(), gatheredA) : left, panels,
                      c + strip.begin * width + columns.begin, width, inner.begin > 0,
                      bias ? bias + columns.begin : nullptr, relu && inner.end == depth},
                     ahead);
    }
  }
};

// The threads form the grid in which each reads the least.
int64_t threadsAcross(int64_t threads, int64_t rows, int64_t columns) {
  const auto reading = [=](int64_t across) {
    return rows * across / threads + std::max(kTileColumns, columns / across) * 5 / 4;
  };
  int64_t best = 1;
  for (int64_t across = 2; across <= threads; across++) {
    if (threads % across == 0 && reading(across) < reading(best)) best = across;
  }
  return best;
}

}  // namespace

void product(Span<float> a, Span<float> b, Span<float> c, int64_t rows, int64_t inner, int64_t columns,
             bool transposeA, bool transposeB, Span<float> bias, bool relu) {
  const Product whole{transposeA ? Strided{a.data, 1, rows} : Strided{a.data, inner, 1},
                      transposeB ? Strided{b.data, 1, inner} : Strided{b.data, columns, 1},
                      c.data,
                      columns,
                      inner,
                      bias.data,
                      relu};
  const int64_t threads = omp_get_max_threads();
  // A small batch's gradient is mostly writing, and each thread should write the rows that it will update.
  const bool keepsRows = transposeA && inner <= kSquare.inner && rows >= threads * kStrip;
  const int64_t across = keepsRows ? 1 : threadsAcross(threads, rows, columns);
  parallelFor(threads, rows * inner * columns / kLanes / threads, [&](int64_t begin, int64_t end) {
    for (int64_t cell = begin; cell < end; cell++) {
      whole.compute(Range{0, rows}.part(cell / across, threads / across, transposeA ? kLanes : 1),
                    Range{0, columns}.part(cell % across, across, kLanes));
    }
  });
}
