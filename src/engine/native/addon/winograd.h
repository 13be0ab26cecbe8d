// 3×3 convolutions by Winograd's F(2×2, 3×3), which oneDNN 3 has dropped: 16 products for a patch of four
// pixels instead of 36. Its factors are 0, ±1 and ½, so in fp32 it rounds about as well as the plain sum. In
// bf16 the transforms are in fp32, and their results are rounded once more.
#pragma once

#include <array>

#include "words.h"

// A patch, a filter and their product each become 4×4 points.
constexpr int kPoints = 16;

template <size_t Size>
using Line = std::array<Vector, Size>;
template <size_t Size>
using Square = std::array<Line<Size>, Size>;

// The transforms along one axis. The filters' gradient takes the transposes, toFilter and fromOutput.
constexpr auto fromInput = [](Line<4> x) -> Line<4> {
  return {x[0] - x[2], x[1] + x[2], x[2] - x[1], x[3] - x[1]};
};

constexpr auto fromFilter = [](Line<3> w) -> Line<4> {
  return {w[0], (w[0] + w[2] + w[1]) / 2, (w[0] + w[2] - w[1]) / 2, w[2]};
};
constexpr auto toFilter = [](Line<4> p) -> Line<3> {
  return {p[0] + (p[1] + p[2]) / 2, (p[1] - p[2]) / 2, (p[1] + p[2]) / 2 + p[3]};
};

constexpr auto toOutput = [](Line<4> p) -> Line<2> { return {p[0] + p[1] + p[2], p[1] - p[2] + p[3]}; };
constexpr auto fromOutput = [](Line<2> y) -> Line<4> { return {y[0], y[0] + y[1], y[0] - y[1], y[1]}; };

// {make(0), make(1), ...}, written out so that it stays in registers.
template <class Make, int... Place>
auto listOf(Make make, std::integer_sequence<int, Place...>) {
  return std::array{make(Place)...};
}

template <int Size, class Make>
auto listOf(Make make) {
  return listOf(make, std::make_integer_sequence<int, Size>());
}

// Transforms the square of read(down, across) along both axes.
template <int From, class Transform, class Read>
auto transformSquare(Transform transform, Read read) {
  const auto columns = listOf<From>(
      [&](int across) { return transform(listOf<From>([&](int down) { return read(down, across); })); });
  return listOf<std::tuple_size_v<decltype(transform({}))>>(
      [&](int down) { return transform(listOf<From>([&](int across) { return columns[across][down]; })); });
}

// Calls body(point, values).
template <class Body>
void forEachPoint(const Square<4>& square, Body body) {
  unrolled<kPoints>([&](int point) { body(point, square[point / 4][point % 4]); });
}

// Patches side by side in one row of one sample. `place` is the first one's in the whole run.
struct Stretch {
  int64_t place, count, sample, top, left;
};

// Channels-last images, cut into patches of 2×2 pixels that are numbered through the batch.
template <class Value>
struct Patches {
  Value* data;
  int64_t height, width, channels;
  // A row that stands for those outside the image.
  Value* outside;

  int64_t across() const { return divideUp(width, 2); }
  int64_t inASample() const { return divideUp(height, 2) * across(); }

  Value* row(int64_t sample, int64_t down) const {
    return down >= 0 && down < height ? data + (sample * height + down) * width * channels : outside;
  }

  // The first stretch of a run, whatever its length.
  Stretch startAt(int64_t patch) const {
    const int64_t inSample = patch % inASample();
    return {0, 0, patch / inASample(), inSample / across() * 2, inSample % across() * 2};
  }

  // Calls body(stretch) for `count` patches, and returns where the next run starts.
  template <class Body>
  Stretch forEachStretch(Stretch next, int64_t count, Body body) const {
    for (next.place = 0; next.place < count; next.place += next.count) {
      next.count = std::min(count - next.place, across() - next.left / 2);
      body(next);
      if ((next.left += 2 * next.count) < width) continue;
      next.left = 0;
      if ((next.top += 2) < height) continue;
      next.top = 0;
      next.sample++;
    }
    return next;
  }

  // Calls write(place, channel, points) for the 4×4 pixels around each patch. Neighbours share two columns.
  template <class Write>
  __attribute__((flatten, noinline)) void transformAround(Stretch s, Write write) const {
    forEachColumnReader<4>(s, [=](int64_t channel, auto read) {
      Line<4> first = fromInput(read(s.left - 1)), second = fromInput(read(s.left));
      for (int64_t patch = 0; patch < s.count; patch++) {
        const int64_t left = s.left + 2 * patch;
        const Line<4> third = fromInput(read(left + 1)), fourth = fromInput(read(left + 2));
        write(s.place + patch, channel,
              listOf<4>([&](int i) { return fromInput({first[i], second[i], third[i], fourth[i]}); }));
        first = third;
        second = fourth;
      }
    });
  }

  // The same for the patches' own pixels.
  template <class Write>
  __attribute__((flatten, noinline)) void transformOwn(Stretch s, Write write) const {
    forEachColumnReader<2>(s, [=](int64_t channel, auto read) {
      for (int64_t patch = 0; patch < s.count; patch++) {
        const int64_t left = s.left + 2 * patch;
        const Line<4> first = fromOutput(read(left)), second = fromOutput(read(left + 1));
        write(s.place + patch, channel, listOf<4>([&](int i) { return fromOutput({first[i], second[i]}); }));
      }
    });
  }

 private:
  // Calls body(channel, read) for each vector of channels. read(column) gives the `Rows` around the stretch.
  template <int Rows, class Body>
  void forEachColumnReader(Stretch s, Body body) const {
    const auto rows =
        listOf<Rows>([&](int down) { return ArrayOf<Value>{row(s.sample, s.top + down + 1 - Rows / 2)}; });
    forEachVector(0, channels, [=, width = width, channels = channels](int64_t channel, int64_t lanes) {
      body(channel, [=](int64_t column) {
        if (column < 0 || column >= width) return Line<Rows>{};
        return listOf<Rows>([&](int down) { return rows[down].read(column * channels + channel, lanes); });
      });
    });
  }
};

// Asks for the memory of a run of patches, a few lines at a time, in between products.
template <class Value>
class Trickle {
 public:
  Trickle(const Patches<Value>& images, int64_t patches, int64_t times)
      : images_(images),
        linesEach_(divideUp(4 * patches * images.channels * sizeof(Value), times * kCacheLine)) {}

  // Patches take their two rows side by side, so memory is asked for in order and two rows early.
  void aimAt(Stretch s) {
    const int64_t pixel = (s.sample * images_.height + s.top + 2) * images_.width + 2 * s.left;
    next_ = reinterpret_cast<const char*>(images_.data + pixel * images_.channels);
  }

  void askForSome() {
    const char* end = next_ + linesEach_ * kCacheLine;
    for (const char* line = std::exchange(next_, end); line < end; line += kCacheLine)
      __builtin_prefetch(line, 0, 2);
  }

 private:
  const Patches<Value>& images_;
  const int64_t linesEach_;
  const char* next_ = nullptr;
};
