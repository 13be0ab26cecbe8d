// Attention over ragged rows, a head to a thread and a block of queries at a time. The scores never leave the
// cache, a causal mask's hidden half is skipped, and the backward pass computes them again rather than
// keeping them.
#include <atomic>

#include "kernels.h"
#include "matrix.h"
#include "parallel.h"
#include "random.h"
#include "vector_math.h"

namespace {

constexpr int64_t kQueryBlock = 32;

// The first row sees `seen` columns, and each later one another, up to all. Each pass covers the block, so
// that one row's reduction need not be waited for.
void softmaxOfRows(const Matrix& scores, float scale, int64_t seen) {
  const int64_t rows = scores.rows, width = scores.step(), shared = seen / kLanes * kLanes;
  float measures[kQueryBlock];
  for (int64_t query = 0; query < rows; query++) {
    float* row = scores[query];
    const uint32_t end = std::min(seen + query, scores.columns);
    for (int64_t i = shared; i < width; i += kLanes)
      store(row + i, laneNumbers() + static_cast<uint32_t>(i) < end ? load(row + i) : splat(-INFINITY));
    Vector peaks = splat(-INFINITY);
    for (int64_t i = 0; i < width; i += kLanes) peaks = larger(load(row + i), peaks);
    measures[query] = largestOf(peaks);
  }
  for (int64_t query = 0; query < rows; query++) {
    float* row = scores[query];
    const float highest = measures[query];
    Vector sums{};
    for (int64_t i = 0; i < width; i += kLanes) {
      const Vector powers = exponential((load(row + i) - highest) * scale);
      store(row + i, powers);
      sums += powers;
    }
    measures[query] = 1 / sumOf(sums);
  }
  for (int64_t query = 0; query < rows; query++) {
    float *row = scores[query], share = measures[query];
    for (int64_t i = 0; i < width; i += kLanes) store(row + i, load(row + i) * share);
  }
}

void softmaxBackward(const Matrix& probabilities, float scale, const Matrix& gradients) {
  const int64_t rows = gradients.rows, width = gradients.step();
  float dots[kQueryBlock];
  for (int64_t query = 0; query < rows; query++) {
    const float *p = probabilities[query], *gradient = gradients[query];
    Vector products{};
    for (int64_t i = 0; i < width; i += kLanes) products += load(p + i) * load(gradient + i);
    dots[query] = sumOf(products);
  }
  for (int64_t query = 0; query < rows; query++) {
    float *p = probabilities[query], *gradient = gradients[query], dot = dots[query];
    for (int64_t i = 0; i < width; i += kLanes)
      store(gradient + i, load(p + i) * scale * (load(gradient + i) - dot));
  }
}

struct Place {
  int64_t sample, head;
};

// Heads side by side in some columns of a matrix with a row for each token.
struct Operand {
  Floats array;
  int64_t rowWidth, firstColumn, size;
  Span<int32_t> starts;

  int64_t length(Place place) const { return starts[place.sample + 1] - starts[place.sample]; }
  int64_t start(Place place) const {
    return starts[place.sample] * rowWidth + firstColumn + place.head * size;
  }

  void read(Place place, Matrix& to) const {
    to.reshape(length(place), size);
    forEachRow(place, to, [size = size](auto values, float* row) { values.copyTo(0, size, row); });
  }

  void write(Place place, const Matrix& from) const {
    forEachRow(place, from, [size = size](auto values, float* row) { values.copyFrom(0, size, row); });
  }

  template <class Body>
  void forEachRow(Place place, const Matrix& copy, Body body) const {
    const auto walk = [=, first = copy[0], rows = copy.rows, step = copy.step(),
                       pitch = rowWidth](auto values) {
      for (int64_t token = 0; token < rows; token++) body(values.from(token * pitch), first + token * step);
    };
    withKnownFormat(std::tuple(array.from(start(place))), walk);
  }

  void askFor(Place place, Lookahead& ahead) const {
    ahead.add(array.from(start(place)), size, length(place), rowWidth);
  }
};

struct Operands {
  // Without `keys`, the first array holds all three.
  Operands(const AttentionShape& s, Floats q, Floats k, Floats v) {
    const int64_t width = s.heads * s.size, keyWidth = s.keyHeads * s.size, packed = width + 2 * keyWidth;
    queries = {q, k ? width : packed, 0, s.size, s.queryStarts};
    keys = {k ? k : q, k ? keyWidth : packed, k ? 0 : width, s.size, s.keyStarts};
    values = {k ? v : q, k ? keyWidth : packed, k ? 0 : width + keyWidth, s.size, s.keyStarts};
  }

  void askFor(Place keyPlace, Place queryPlace, Lookahead& ahead) const {
    keys.askFor(keyPlace, ahead);
    values.askFor(keyPlace, ahead);
    queries.askFor(queryPlace, ahead);
  }

  Operand queries, keys, values;
};

// Some queries, and the keys that any of them may see.
struct Block {
  int64_t first, rows, visible;
};

// One thread's copy of one head of one sample. Products of two inputs are of `Value`s, which loses nothing.
// Probabilities and their gradients stay in fp32.
template <class Value>
class Head {
 public:
  Head(const AttentionShape& shape, const Operands& inputs)
      : scale(1 / std::sqrt(static_cast<float>(shape.size))),
        shape_(shape),
        inputs_(inputs),
        dropout_(shape.rate) {}

  Place firstSharer(Place keyPlace) const {
    return {keyPlace.sample, keyPlace.head * (shape_.heads / shape_.keyHeads)};
  }

  void readKeys(Place keyPlace) {
    inputs_.keys.read(keyPlace, keys);
    inputs_.values.read(keyPlace, values);
    turnedKeys_.transposeOf(keyWords_.of(keys));
  }

  // Calls body(place) for each query head that shares this key head.
  template <class Body>
  void forEachSharer(Place keyPlace, Body body) {
    const int64_t sample = keyPlace.sample, end = firstSharer({sample, keyPlace.head + 1}).head;
    for (Place place = firstSharer(keyPlace); place.head < end; place.head++) {
      inputs_.queries.read(place, queries);
      if (shape_.rate > 0)
        key_ = RandomKey{shape_.sampleKeys[2 * sample], shape_.sampleKeys[2 * sample + 1]}.subkey(place.head);
      body(place);
    }
  }

  // Calls body(block) with the block's probabilities in `weights`.
  template <class Body>
  void forEachBlock(Body body) {
    // With cached keys, the queries are the last of the sequence.
    const int64_t past = keys.rows - queries.rows;
    const Matrix& asking = queryWords_.of(queries);
    for (int64_t first = 0; first < queries.rows; first += kQueryBlock) {
      const int64_t rows = std::min(kQueryBlock, queries.rows - first),
                    visible = shape_.causal ? past + first + rows : keys.rows;
      weights.reshape(rows, visible);
      multiply<Value>(asking.left(first), shape_.size, turnedKeys_.right(), rows, weights);
      softmaxOfRows(weights, scale, shape_.causal ? past + first + 1 : visible);
      body(Block{first, rows, visible});
    }
  }

  // Sets `rows` rows of c to a b, or adds that to them. `inner` counts values.
  template <class Factor = float>
  void multiply(Strided a, int64_t inner, Panels b, int64_t rows, Matrix& c, int64_t firstRow = 0,
                bool accumulates = false) {
    multiplyBlocks<Factor>(
        {rows, wordsFor<Factor>(inner), c.step(), a, b, {c[firstRow]}, c.step(), accumulates}, ahead);
  }

  void drop(Block block, Matrix& scores) const {
    if (shape_.rate == 0) return;
    for (int64_t query = 0; query < block.rows; query++) {
      const RandomKey key = key_.subkey(block.first + query);
      float* row = scores[query];
      for (int64_t i = 0; i < block.visible; i += kLanes) store(row + i, dropout_(key, i, load(row + i)));
    }
  }

  const float scale;
  Matrix queries, keys, values, weights;
  Lookahead ahead;

 private:
  const AttentionShape& shape_;
  const Operands& inputs_;
  const Dropout dropout_;
  Matrix turnedKeys_;
  AsWords<Value> keyWords_, queryWords_;
  RandomKey key_{};
};

// Sequences differ in length, so threads take the next key head as they come free. No result depends on which
// does.
class HeadQueue {
 public:
  explicit HeadQueue(const AttentionShape& shape)
      : heads_(shape.keyHeads), count_((shape.queryStarts.size - 1) * heads_) {}

  template <class Body>
  void onEachThread(int64_t elements, Body body) {
    parallelFor(
        count_, elements / count_,
        [&](int64_t begin, int64_t end) {
          if (begin < end) body();
        },
        /* mostPartsAThread */ 1);
  }

  // Calls body(place, next) for this thread's heads. The last is its own next.
  template <class Body>
  void drain(Body body) {
    for (int64_t index = next_++, next; index < count_; index = next) {
      // Holding one in reserve would leave other threads idle near the end.
      const bool reserves = index + 2 * omp_get_num_threads() < count_;
      next = reserves ? next_++ : count_;
      body(placeOf(index), placeOf(next < count_ ? next : index));
      if (!reserves) next = next_++;
    }
  }

 private:
  Place placeOf(int64_t index) const { return {index / heads_, index % heads_}; }

  const int64_t heads_, count_;
  std::atomic<int64_t> next_{0};
};

template <class Value>
void forwardOnThisThread(const AttentionShape& shape, const Operands& inputs, const Operand& result,
                         HeadQueue& queue) {
  Head<Value> head(shape, inputs);
  Matrix output;
  queue.drain([&](Place keyPlace, Place next) {
    head.readKeys(keyPlace);
    head.ahead.clear();
    result.askFor(head.firstSharer(keyPlace), head.ahead);
    inputs.askFor(next, head.firstSharer(next), head.ahead);
    head.forEachSharer(keyPlace, [&](Place place) {
      output.reshape(head.queries.rows, shape.size);
      head.forEachBlock([&](Block b) {
        head.drop(b, head.weights);
        head.multiply(head.weights.left(), b.visible, head.values.right(), b.rows, output, b.first);
      });
      result.write(place, output);
    });
  });
}

template <class Value>
void backwardOnThisThread(const AttentionShape& shape, const Operands& inputs, const Operand& incoming,
                          const Operands& gradients, HeadQueue& queue) {
  const int64_t size = shape.size;
  Head<Value> head(shape, inputs);
  AsWords<Value> valueWords, dOutputWords;
  Matrix turnedValues, dOutput, dQueries, dKeys, dValues, dScores;
  queue.drain([&](Place keyPlace, Place next) {
    head.readKeys(keyPlace);
    turnedValues.transposeOf(valueWords.of(head.values));
    head.ahead.clear();
    gradients.askFor(keyPlace, head.firstSharer(keyPlace), head.ahead);
    inputs.askFor(next, head.firstSharer(next), head.ahead);
    incoming.askFor(head.firstSharer(next), head.ahead);
    for (Matrix* sum : {&dKeys, &dValues}) {
      sum->reshape(head.keys.rows, size);
      sum->zero();
    }
    head.forEachSharer(keyPlace, [&](Place place) {
      incoming.read(place, dOutput);
      dQueries.reshape(dOutput.rows, size);
      const Matrix& dOutputAsWords = dOutputWords.of(dOutput);
      head.forEachBlock([&](Block b) {
        const auto addForEachKey = [&](const Matrix& scores, const Matrix& byQuery, Matrix& sums) {
          head.multiply(scores.left().transposed(), b.rows, byQuery.right(b.first), b.visible, sums, 0, true);
        };
        dScores.reshape(b.rows, b.visible);
        head.template multiply<Value>(dOutputAsWords.left(b.first), size, turnedValues.right(), b.rows,
                                      dScores);
        head.drop(b, dScores);
        softmaxBackward(head.weights, head.scale, dScores);
        head.drop(b, head.weights);
        addForEachKey(head.weights, dOutput, dValues);
        addForEachKey(dScores, head.queries, dKeys);
        head.multiply(dScores.left(), b.visible, head.keys.right(), b.rows, dQueries, b.first);
      });
      gradients.queries.write(place, dQueries);
    });
    gradients.keys.write(keyPlace, dKeys);
    gradients.values.write(keyPlace, dValues);
  });
}

// Pairs are faster, and exact if every input is in bf16.
Format formatOfFactors(std::initializer_list<Floats> inputs) {
  const auto suitsPairs = [](Floats input) { return !input || input.format == Format::bf16; };
  return kMultipliesPairs && std::all_of(inputs.begin(), inputs.end(), suitsPairs) ? Format::bf16
                                                                                   : Format::fp32;
}

}  // namespace

void attention(AttentionShape shape, Floats queries, Floats keys, Floats values, Floats y) {
  const Operands inputs(shape, queries, keys, values);
  const Operand result{y, shape.heads * shape.size, 0, shape.size, shape.queryStarts};
  HeadQueue queue(shape);
  withValueOf(formatOfFactors({queries, keys}), [&](auto value) {
    queue.onEachThread(queries.size + keys.size,
                       [&] { forwardOnThisThread<decltype(value)>(shape, inputs, result, queue); });
  });
}

void attentionBackward(AttentionShape shape, Floats queries, Floats keys, Floats values, Floats dy, Floats dq,
                       Floats dk, Floats dv) {
  const Operands inputs(shape, queries, keys, values), gradients(shape, dq, dk, dv);
  const Operand incoming{dy, shape.heads * shape.size, 0, shape.size, shape.queryStarts};
  HeadQueue queue(shape);
  withValueOf(formatOfFactors({queries, keys, values, dy}), [&](auto value) {
    queue.onEachThread(queries.size + keys.size, [&] {
      backwardOnThisThread<decltype(value)>(shape, inputs, incoming, gradients, queue);
    });
  });
}
