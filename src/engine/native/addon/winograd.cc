// 3×3 convolutions in fp32 by Winograd's F(2×2, 3×3), which oneDNN 3 has dropped: 16 products for a patch of
// four pixels instead of 36. Its factors are 0, ±1 and ½, so it rounds about as well as the plain sum.
#include <array>

#include "kernels.h"
#include "parallel.h"
#include "tiles.h"

namespace {

// A patch, a filter and their product each become 4×4 points.
constexpr int64_t kPoints = 16;
// Worked on at once, to stay in the cache.
constexpr int64_t kPatches = 24;

template <size_t Size>
using Line = std::array<Vector, Size>;

// The transforms along one axis. The filters' gradient takes the transposes, toFilter and fromOutput.
constexpr auto fromInput = [](Line<4> x) -> Line<4> {
  return {x[0] - x[2], x[1] + x[2], x[2] - x[1], x[1] - x[3]};
};

constexpr auto fromFilter = [](Line<3> w) -> Line<4> {
  return {w[0], (w[0] + w[2] + w[1]) / 2, (w[0] + w[2] - w[1]) / 2, w[2]};
};
constexpr auto toFilter = [](Line<4> p) -> Line<3> {
  return {p[0] + (p[1] + p[2]) / 2, (p[1] - p[2]) / 2, (p[1] + p[2]) / 2 + p[3]};
};

constexpr auto toOutput = [](Line<4> p) -> Line<2> { return {p[0] + p[1] + p[2], p[1] - p[2] - p[3]}; };
constexpr auto fromOutput = [](Line<2> y) -> Line<4> { return {y[0], y[0] + y[1], y[0] - y[1], -y[1]}; };

// Transforms the square of read(row, column) along both axes, and calls write(row, column, values).
template <size_t From, class Transform, class Read, class Write>
__attribute__((flatten)) inline void transformSquare(Transform transform, Read read, Write write) {
  constexpr size_t To = std::tuple_size_v<decltype(transform({}))>;
  Line<From> columns[To];
#pragma GCC unroll 4
  for (size_t row = 0; row < From; row++) {
    Line<From> given;
#pragma GCC unroll 4
    for (size_t column = 0; column < From; column++) given[column] = read(row, column);
    const Line<To> line = transform(given);
#pragma GCC unroll 4
    for (size_t column = 0; column < To; column++) columns[column][row] = line[column];
  }
#pragma GCC unroll 4
  for (size_t column = 0; column < To; column++) {
    const Line<To> line = transform(columns[column]);
#pragma GCC unroll 4
    for (size_t row = 0; row < To; row++) write(row, column, line[row]);
  }
}

// A matrix for each point, with its rows in whole vectors.
struct Planes {
  Planes(int64_t rows, int64_t columns, Scratch& room)
      : rowStep(wholeVectors(columns)),
        planeStep((rows * rowStep) | kLanes),
        data(room.atLeast(kPoints * planeStep)) {}

  float* at(int64_t point, int64_t row = 0, int64_t column = 0) const {
    return data + point * planeStep + row * rowStep + column;
  }
  Strided left(int64_t point) const { return {at(point), rowStep, 1}; }
  Panels right(int64_t point) const { return {at(point), rowStep}; }

  auto reader(int64_t row, int64_t column) const {
    return [first = at(0, row, column), step = planeStep](int down, int across) {
      return load(first + (4 * down + across) * step);
    };
  }

  auto writer(int64_t row, int64_t column) const {
    return [first = at(0, row, column), step = planeStep](int down, int across, Vector values) {
      store(first + (4 * down + across) * step, values);
    };
  }

  // An odd number of vectors between planes keeps them out of each other's places in the cache.
  const int64_t rowStep, planeStep;
  float* const data;
};

// Channels-last images, cut into patches of 2×2 pixels that are numbered through the batch.
struct Images {
  float* data;
  int64_t height, width, channels;

  int64_t patchesAcross() const { return divideUp(width, 2); }
  int64_t patchesASample() const { return divideUp(height, 2) * patchesAcross(); }

  // Calls body(place in the run, channel, lanes, pixel) for a run of patches. pixel(down, across) is the
  // address at that distance from the patch's corner, or null outside the image.
  template <class Body>
  void forEachPatch(int64_t first, int64_t count, Body body) const {
    const Images images = *this;
    const int64_t inSample = first % patchesASample();
    int64_t top = inSample / patchesAcross() * 2, left = inSample % patchesAcross() * 2;
    float* sample = data + first / patchesASample() * height * width * channels;
    for (int64_t place = 0; place < count; place++) {
      float* corner = sample + (top * images.width + left) * images.channels;
      forEachVector(0, images.channels, [=](int64_t i, int64_t n) {
        body(place, i, n, [=](int64_t down, int64_t across) {
          const bool isInside = static_cast<uint64_t>(top + down) < static_cast<uint64_t>(images.height) &&
                                static_cast<uint64_t>(left + across) < static_cast<uint64_t>(images.width);
          return isInside ? corner + (down * images.width + across) * images.channels + i : nullptr;
        });
      });
      if ((left += 2) < images.width) continue;
      left = 0;
      if ((top += 2) < images.height) continue;
      top = 0;
      sample += images.height * images.width * images.channels;
    }
  }

  // Transforms the square of `Side` pixels that is centred on each patch.
  template <size_t Side, class Transform>
  void transform(Transform alongAxis, int64_t first, int64_t count, const Planes& to) const {
    constexpr int64_t kMargin = (Side - 2) / 2;
    forEachPatch(first, count, [=](int64_t place, int64_t i, int64_t n, auto pixel) {
      const auto read = [=](int down, int across) {
        const float* at = pixel(down - kMargin, across - kMargin);
        return at ? load(at, n) : Vector{};
      };
      transformSquare<Side>(alongAxis, read, to.writer(place, i));
    });
  }

  void askFor(int64_t first, int64_t count, Lookahead& ahead) const {
    const auto firstRow = [&](int64_t patch) {
      return patch / patchesASample() * height + patch % patchesASample() / patchesAcross() * 2;
    };
    const int64_t top = firstRow(first), row = width * channels;
    if (count > 0) ahead.add(data + top * row, (firstRow(first + count - 1) + 3 - top) * row);
  }
};

}  // namespace

void winograd(Window w, Span<float> x, Span<float> filters, bool isBackward, Span<float> bias, bool relu,
              Span<float> y) {
  const Images input{x.data, w.height, w.width, w.channels}, output{y.data, w.height, w.width, w.outChannels};
  Scratch filterRoom;
  const Planes weights(w.channels, w.outChannels, filterRoom);
  const int64_t inStep = isBackward ? 9 * w.outChannels : 9, outStep = isBackward ? 9 : 9 * w.channels;
  parallelFor(w.channels, kPoints * w.outChannels, [=](int64_t begin, int64_t end) {
    for (int64_t in = begin; in < end; in++) {
      forEachVector(0, w.outChannels, [=](int64_t out, int64_t n) {
        const auto read = [=](int down, int across) {
          const int64_t tap = isBackward ? 8 - 3 * down - across : 3 * down + across;
          Vector values{};
          for (int lane = 0; lane < n; lane++)
            values[lane] = filters[in * inStep + (out + lane) * outStep + tap];
          return values;
        };
        transformSquare<3>(fromFilter, read, weights.writer(in, out));
      });
    }
  });

  const float lowest = relu ? 0 : -__builtin_inff();
  parallelFor(w.samples * input.patchesASample(), kPoints * w.channels, [=](int64_t begin, int64_t end) {
    Scratch inputRoom, productRoom;
    const Planes inputs(kPatches, w.channels, inputRoom), products(kPatches, w.outChannels, productRoom);
    Lookahead ahead;
    for (int64_t first = begin; first < end; first += kPatches) {
      const int64_t count = std::min(kPatches, end - first);
      input.transform<4>(fromInput, first, count, inputs);
      ahead.clear();
      output.askFor(first, count, ahead);
      input.askFor(first + count, std::min(kPatches, end - first - count), ahead);
      for (int64_t point = 0; point < kPoints; point++) {
        multiplyBlocks({count, w.channels, products.rowStep, inputs.left(point), weights.right(point),
                        products.at(point), products.rowStep},
                       ahead);
      }
      output.forEachPatch(first, count, [=](int64_t place, int64_t i, int64_t n, auto pixel) {
        const Vector shift = bias ? load(&bias[i], n) : Vector{};
        transformSquare<4>(toOutput, products.reader(place, i), [=](int down, int across, Vector values) {
          if (float* at = pixel(down, across)) store(at, larger(splat(lowest), values + shift), n);
        });
      });
    }
  });
}

void winogradFilterGradient(Window w, Span<float> dy, Span<float> x, Span<float> gradient) {
  const Images input{x.data, w.height, w.width, w.channels},
      output{dy.data, w.height, w.width, w.outChannels};
  std::vector<Scratch> sumRooms(omp_get_max_threads());
  parallelFor(
      w.samples * input.patchesASample(), kPoints * w.channels,
      [=, &sumRooms](int64_t begin, int64_t end) {
        Scratch inputRoom, outputRoom;
        const Planes inputs(kPatches, w.channels, inputRoom), outputs(kPatches, w.outChannels, outputRoom),
            sums(w.channels, w.outChannels, sumRooms[currentPart]);
        Lookahead ahead;
        for (int64_t first = begin; first < end; first += kPatches) {
          const int64_t count = std::min(kPatches, end - first);
          input.transform<4>(fromInput, first, count, inputs);
          output.transform<2>(fromOutput, first, count, outputs);
          ahead.clear();
          for (const Images& images : {input, output})
            images.askFor(first + count, std::min(kPatches, end - first - count), ahead);
          for (int64_t point = 0; point < kPoints; point++) {
            multiplyBlocks({w.channels, count, sums.rowStep, inputs.left(point).transposed(),
                            outputs.right(point), sums.at(point), sums.rowStep, true},
                           ahead);
          }
        }
      },
      /* mostPartsAThread */ 1);

  std::vector<Planes> parts;
  for (Scratch& room : sumRooms) parts.emplace_back(w.channels, w.outChannels, room);
  parallelFor(w.channels, kPoints * w.outChannels, [&](int64_t begin, int64_t end) {
    for (int64_t in = begin; in < end; in++) {
      forEachVector(0, w.outChannels, [&](int64_t out, int64_t n) {
        const auto read = [&](int down, int across) {
          Vector sum{};
          for (const Planes& part : parts) sum += part.reader(in, out)(down, across);
          return sum;
        };
        transformSquare<4>(toFilter, read, [&](int down, int across, Vector values) {
          for (int lane = 0; lane < n; lane++)
            gradient[((out + lane) * w.channels + in) * 9 + 3 * down + across] = values[lane];
        });
      });
    }
  });
}
