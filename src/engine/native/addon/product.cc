// Matrix products, cut into blocks for the tiles.
#include <memory>

#include "kernels.h"
#include "parallel.h"
#include "tiles.h"
#include "transpose.h"

namespace {

// In words. A packed block of b stays in the second-level cache.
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

// One factor: a line of `depth` values for each row of a, or for each column of b.
template <class Value>
struct Factor {
  static constexpr int64_t kInAWord = kValuesAWord<Value>;

  Floats array;
  int64_t lines, depth;
  // Whether a line's values follow each other in memory. If not, those of one depth do.
  bool isAlongDepth;

  const Value* values() const { return static_cast<const Value*>(array.data); }

  Vector wordsOfLine(int64_t line, int64_t word, int64_t lanes) const {
    return Words<Value>::along(values() + line * depth + word * kInAWord,
                               std::min(lanes * kInAWord, depth - word * kInAWord));
  }

  // Calls write(line - some.begin, words) for one word of each of `some` lines.
  template <class Write>
  void forEachAtWord(int64_t word, Range some, Write write) const {
    const Value* row = values() + word * kInAWord * lines + some.begin;
    const Value* nextRow = word * kInAWord + 1 < depth ? row + lines : nullptr;
    forEachVector(0, some.size(), [=](int64_t i, int64_t n) {
      write(i, Words<Value>::across(row + i, nextRow ? nextRow + i : nullptr, n));
    });
  }

  void askFor(Range some, Range words, Lookahead& ahead) const {
    const Range span{words.begin * kInAWord, std::min(depth, words.end * kInAWord)};
    if (span.size() <= 0) return;
    if (isAlongDepth)
      ahead.add(array.from(some.begin * depth + span.begin), span.size(), some.size(), depth);
    else
      ahead.add(array.from(span.begin * lines + some.begin), some.size(), span.size(), lines);
  }

  Panels asPanels(Range columns, Range words, Scratch& room) const {
    const int64_t panelStep = words.size() * kTileColumns;
    float* packed = room.atLeast(divideUp(columns.size(), kTileColumns) * panelStep);
    const auto write = [=](uint64_t row, uint64_t column, int64_t, Vector values) {
      store(packed + column / kTileColumns * panelStep + row * kTileColumns + column % kTileColumns, values);
    };
    if (isAlongDepth) {
      const auto read = [=, *this](int64_t column, int64_t row, int64_t n) {
        return wordsOfLine(columns.begin + column, words.begin + row, n);
      };
      transposeWith(columns.size(), words.size(), read, write);
    } else {
      for (int64_t row = 0; row < words.size(); row++)
        forEachAtWord(words.begin + row, columns,
                      [=](int64_t i, Vector values) { write(row, i, 0, values); });
    }
    return {packed, kTileColumns, panelStep};
  }

  Strided asStrip(Range rows, Range words, Scratch& room) const {
    if (isAlongDepth && depth % kInAWord == 0)
      return Strided{static_cast<float*>(array.data), depth / kInAWord, 1}.from(rows.begin, words.begin);
    const int64_t width = wholeVectors(words.size());
    float* copy = room.atLeast(width * kStrip);
    // Lines of an odd length end in half a word.
    if (isAlongDepth) {
      for (int64_t row = 0; row < rows.size(); row++) {
        forEachVector(0, words.size(), [=](int64_t i, int64_t n) {
          store(copy + row * width + i, wordsOfLine(rows.begin + row, words.begin + i, n));
        });
      }
      return {copy, width, 1};
    }
    // Where they are, the rows lie across memory, in lines that would compete for one place in the cache.
    for (int64_t word = 0; word < words.size(); word++) {
      forEachAtWord(words.begin + word, rows,
                    [=](int64_t i, Vector values) { store(copy + word * kStrip + i, values); });
    }
    return {copy, 1, kStrip};
  }
};

struct Workspace {
  Scratch packedB, copiedA;
  Lookahead ahead;
};

Workspace& myWorkspace() {
  // On the heap, or the compiler looks the thread's variable up again inside every loop.
  thread_local const auto workspace = std::make_unique<Workspace>();
  return *workspace;
}

template <class Value>
struct Product {
  Factor<Value> a, b;
  Floats c;
  const float* bias;
  bool relu;

  // The block of b that some rows of a are multiplied by.
  struct Block {
    Range inner, columns;
  };

  int64_t depth() const { return wordsFor<Value>(a.depth); }

  BlockSize blockSize(Range rows) const {
    const BlockSize size = a.isAlongDepth && rows.size() <= kFewRows ? kNarrow : kSquare;
    if (c.format == Format::fp32 || depth() <= size.inner) return size;
    // Sums must be complete before they are rounded to 16 bits.
    const int64_t panels = 2 * size.inner * size.columns / depth() / kTileColumns;
    return {depth(), std::max<int64_t>(1, panels) * kTileColumns};
  }

  void compute(Range rows, Range columns) const {
    const BlockSize size = blockSize(rows);
    const auto blockAt = [&](int64_t inner, int64_t column) {
      return Block{Range{inner, depth()}.firstBlock(size.inner, kLanes),
                   Range{column, columns.end}.firstBlock(size.columns, kTileColumns)};
    };
    for (Block block = blockAt(0, columns.begin), next; block.columns.size() > 0; block = next) {
      next = block.inner.end < depth() ? blockAt(block.inner.end, block.columns.begin)
                                       : blockAt(0, block.columns.end);
      compute(rows, block, next, myWorkspace());
    }
  }

  void compute(Range rows, Block block, Block next, Workspace& workspace) const {
    auto& [packedB, copiedA, ahead] = workspace;
    const auto [inner, columns] = block;
    const Panels panels = b.asPanels(columns, inner, packedB);
    const int64_t strips = divideUp(rows.size(), kStrip), width = b.lines;
    for (int64_t place = 0; place < strips; place++) {
      const Range strip = Range{rows.begin + place * kStrip, rows.end}.head(kStrip);
      const bool isLast = strip.end == rows.end;
      const Range nextStrip = (isLast ? rows : rows.after(strip)).head(kStrip);
      const auto [nextInner, nextColumns] = isLast ? next : block;
      ahead.clear();
      ahead.add(c.from(nextStrip.begin * width + nextColumns.begin), nextColumns.size(), nextStrip.size(),
                width);
      a.askFor(nextStrip, nextInner, ahead);
      if (b.isAlongDepth)
        b.askFor(next.columns.part(place, strips), next.inner, ahead);
      else
        b.askFor(next.columns, next.inner.part(place, strips), ahead);

      multiplyBlocks<Value>({strip.size(), inner.size(), columns.size(), a.asStrip(strip, inner, copiedA),
                             panels, c.from(strip.begin * width + columns.begin), width, inner.begin > 0,
                             bias ? bias + columns.begin : nullptr, relu && inner.end == depth()},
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

void product(Floats a, Floats b, Floats c, int64_t rows, int64_t inner, int64_t columns, bool transposeA,
             bool transposeB, Span<float> bias, bool relu) {
  const int64_t threads = omp_get_max_threads();
  // A small batch's gradient is mostly writing, and each thread should write the rows that it will update.
  const bool keepsRows = transposeA && inner <= kSquare.inner && rows >= threads * kStrip;
  const int64_t across = keepsRows ? 1 : threadsAcross(threads, rows, columns);
  withValueOf(a.format, [&](auto value) {
    const Product<decltype(value)> whole{
        {a, rows, inner, !transposeA}, {b, columns, inner, transposeB}, c, bias.data, relu};
    parallelFor(threads, rows * inner * columns / kLanes / threads, [&](int64_t begin, int64_t end) {
      for (int64_t cell = begin; cell < end; cell++) {
        whole.compute(Range{0, rows}.part(cell / across, threads / across, transposeA ? kLanes : 1),
                      Range{0, columns}.part(cell % across, across, kLanes));
      }
    });
  });
}
