#include "kernels.h"
#include "parallel.h"
#include "random.h"
#include "transpose.h"

void convert(Floats from, Floats to) {
  parallelVectors(from.size, [=](int64_t i, int64_t n) {
    // A plain conversion keeps subnormals, as PyTorch's does.
    if (to.format == Format::bf16)
      store(static_cast<uint16_t*>(to.data) + i, narrowToBf16(from.load(i, n)), n);
    else
      to.store(i, n, from.load(i, n));
  });
}

void blend(Floats first, float aWeight, Floats second, float bWeight, Floats result) {
  withKnownFormat(std::tuple(first, second, result), [=](auto a, auto b, auto y) {
    parallelVectors(y.size, [=](int64_t i, int64_t n) {
      y.store(i, n, multiplyAdd(splat(aWeight), a.load(i, n), bWeight * b.load(i, n)));
    });
  });
}

void multiply(Floats a, Floats b, Floats result) {
  parallelVectors(result.size,
                  [=](int64_t i, int64_t n) { result.store(i, n, a.load(i, n) * b.load(i, n)); });
}

void copyColumns(Floats from, int64_t fromColumn, Floats to, int64_t toColumn, int64_t rows, int64_t count) {
  parallelFor(rows, count, [=](int64_t begin, int64_t end) {
    for (int64_t row = begin; row < end; row++) {
      const int64_t source = row * (from.size / rows) + fromColumn,
                    target = row * (to.size / rows) + toColumn;
      forEachVector(0, count,
                    [=](int64_t i, int64_t n) { to.store(target + i, n, from.load(source + i, n)); });
    }
  });
}

void rotate(Floats x, Span<float> angles, int64_t headSize, float direction, Floats y) {
  const int64_t width = widthOf(x, angles.size / headSize), half = headSize / 2;
  parallelRows(x.size, width, [=](int64_t offset, int64_t) {
    const float* row = &angles[offset / width * headSize];
    for (int64_t head = offset; head < offset + width; head += headSize) {
      forEachVector(0, half, [=](int64_t i, int64_t n) {
        const Vector first = x.load(head + i, n), second = x.load(head + half + i, n);
        const Vector cosine = load(row + i, n), sine = load(row + half + i, n) * direction;
        y.store(head + i, n, first * cosine - second * sine);
        y.store(head + half + i, n, second * cosine + first * sine);
      });
    }
  });
}

void scalePixels(Span<uint8_t> bytes, Span<float> y) {
  parallelFor(y.size, 1, [=](int64_t begin, int64_t end) {
#pragma omp simd
    for (int64_t i = begin; i < end; i++) y[i] = bytes[i] / 255.0f;
  });
}

void transpose(Floats x, Floats y, int64_t rows, int64_t columns) {
  parallelRows(x.size, rows * columns, [=](int64_t offset, int64_t) {
    transposeWith(
        rows, columns,
        [=](int64_t row, int64_t column, int64_t n) { return x.load(offset + row * columns + column, n); },
        [=](int64_t column, int64_t row, int64_t n, Vector values) {
          y.store(offset + column * rows + row, n, values);
        });
  });
}

void dropout(Floats x, Floats y, Span<int32_t> starts, int64_t width, Span<uint32_t> sampleKeys,
             double rate) {
  const int64_t samples = sampleKeys.size / 2;
  parallelFor(samples, x.size / samples, [=, drop = Dropout(rate)](int64_t begin, int64_t end) {
    for (int64_t sample = begin; sample < end; sample++) {
      const RandomKey key{sampleKeys[2 * sample], sampleKeys[2 * sample + 1]};
      const int64_t first = starts[sample] * width;
      forEachVector(first, starts[sample + 1] * width,
                    [=](int64_t i, int64_t n) { y.store(i, n, drop(key, i - first, x.load(i, n))); });
    }
  });
}
