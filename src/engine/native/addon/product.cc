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
// For a product with one inner block, which is quick: more pieces, for the threads to share out.
constexpr BlockSize kShallow{kSquare.inner, 128};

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

  // Some rows of a, and the block of b that they are multiplied by.
  struct Block {
    Range rows, inner, columns;
  };

  // A rectangle of c, which one thread computes.
  struct Piece {
    Range rows, columns;
  };

  void compute(Piece piece, Piece nextPiece, int64_t innerBlock) const {
    if (piece.rows.size() == 0 || piece.columns.size() == 0) return;
    const auto blockAt = [&](int64_t inner, Piece of) {
      return Block{of.rows, Range{inner, depth}.firstBlock(innerBlock, kLanes), of.columns};
    };
    // On the heap, or the compiler looks the thread's variable up again inside every loop.
    thread_local const auto workspace = std::make_unique<Workspace>();
    for (Block block = blockAt(0, piece);; block = blockAt(block.inner.end, piece)) {
      const bool isLast = block.inner.end == depth;
      compute(block, isLast ? blockAt(0, nextPiece) : blockAt(block.inner.end, piece), *workspace);
      if (isLast) return;
    }
  }

  void compute(Block block, Block next, Workspace& workspace) const {
    auto& [packedB, gatheredA, ahead] = workspace;
    const auto [rows, inner, columns] = block;
    const Panels panels = pack(b.from(inner.begin, columns.begin), inner.size(), columns.size(), packedB);
    const bool isGathered = a.columnStep != 1;
    const int64_t strips = divideUp(rows.size(), kStrip);
    for (int64_t place = 0; place < strips; place++) {
      const Range strip = Range{rows.begin + place * kStrip, rows.end}.head(kStrip);
      const bool isLast = strip.end == rows.end;
      const Range nextStrip = (isLast ? next.rows : rows.after(strip)).head(kStrip);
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
  if (columns == 0) return;
  const int64_t threads = omp_get_max_threads();
  // A small batch's gradient is mostly writing, and each thread should write the rows that it will update.
  const bool keepsRows = transposeA && inner <= kSquare.inner && rows >= threads * kStrip;
  const int64_t across = keepsRows ? 1 : threadsAcross(threads, rows, columns);
  const int64_t down = threads / across, height = divideUp(rows, down);
  const BlockSize size = keepsRows ? kShallow : !transposeA && height <= kFewRows ? kNarrow : kSquare;
  const int64_t blocks = divideUp(divideUp(divideUp(columns, kLanes), across) * kLanes, size.columns);

  std::vector<Product::Piece> pieces;
  for (int64_t cell = 0; cell < threads; cell++) {
    const Range ownRows = Range{0, rows}.part(cell / across, down, transposeA ? kLanes : 1);
    const Range ownColumns = Range{0, columns}.part(cell % across, across, kLanes);
    for (int64_t block = 0; block < blocks; block++)
      pieces.push_back({ownRows, ownColumns.part(block, blocks, kTileColumns)});
    // A small last piece is one that another thread can take over.
    if (threads == 1 || blocks > 2 || height <= kFewRows) continue;
    const Range tail = ownRows.part(3, 4, kStrip);
    pieces.back().rows.end = tail.begin;
    pieces.push_back({tail, pieces.back().columns});
  }
  const int64_t count = pieces.size();
  shareOut(count, rows * inner * columns / kLanes / count, [&](int64_t place) {
    whole.compute(pieces[place], place + 1 < count ? pieces[place + 1] : Product::Piece{}, size.inner);
  });
}
