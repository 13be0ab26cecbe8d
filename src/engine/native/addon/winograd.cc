// A convolution, or its input's gradient, by Winograd's way.
#include "winograd.h"

#include "kernels.h"
#include "parallel.h"
#include "tile.h"
#include "transpose.h"

namespace {

// Worked on at once, to stay in the first-level cache.
constexpr int kPatches = 12;

// The transformed filters, as panels. In each, a point has a row for every word of the input's channels.
template <class Value>
class FilterPoints {
 public:
  FilterPoints(const Window& w, Floats filters, bool isBackward, Scratch& room)
      : words(wordsFor<Value>(wholeVectors(w.channels))),
        data_(room.atLeast(kPoints * words * wholeVectors(w.outChannels))) {
    const int64_t inStep = isBackward ? 9 * w.outChannels : 9, outStep = isBackward ? 9 : 9 * w.channels;
    const auto pointsOf = [=, values = ArrayOf<Value>{filters.data}](int64_t in, int64_t out, int64_t lanes) {
      Vector taps[9] = {};
      transposeWith(
          in < w.channels ? lanes : 0, 9,
          [=](int64_t lane, int64_t tap, int64_t n) {
            return values.read(in * inStep + (out + lane) * outStep + tap, n);
          },
          [&](int64_t tap, int64_t, int64_t, Vector lanes) { taps[isBackward ? 8 - tap : tap] = lanes; });
      return transformSquare<3>(fromFilter, [&](int down, int across) { return taps[3 * down + across]; });
    };
    parallelFor(words, 4 * kPoints * w.outChannels, [=](int64_t begin, int64_t end) {
      for (int64_t in = begin * kValuesAWord<Value>; in < end * kValuesAWord<Value>; in++) {
        forEachVector(0, w.outChannels, [=](int64_t out, int64_t lanes) {
          const int64_t left = out / kNarrowPanel * kNarrowPanel, width = panelWidth(left, w.outChannels);
          float* to = panelAt(left) + in / kValuesAWord<Value> * width + out - left;
          forEachPoint(pointsOf(in, out, lanes), [=](int point, Vector values) {
            Words<Value>::putAcross(to + point * words * width, in % kValuesAWord<Value>, values);
          });
        });
      }
    });
  }

  float* panelAt(int64_t left) const { return data_ + left * kPoints * words; }

  const int64_t words;

 private:
  float* const data_;
};

// One thread's run of patches.
template <class Value>
class Run {
 public:
  Run(Patches<Value> input, Patches<Value> output, const FilterPoints<Value>& filters, const float* bias,
      bool relu)
      : input_(input),
        output_(output),
        filters_(filters),
        bias_(bias),
        lowest_(relu ? 0 : -__builtin_inff()),
        pointRoom_(kPoints * filters.words * kPatches),
        discarded_(output.width * output.channels) {
    output_.outside = reinterpret_cast<Value*>(discarded_.data());
  }

  void compute(int64_t begin, int64_t end) {
    const int64_t times = 4 * divideUp(output_.channels, kLanes);
    Trickle<Value> ahead[] = {{input_, kPatches, times}, {output_, kPatches, times}};
    Stretch next = input_.startAt(begin);
    for (int64_t first = begin; first < end; first += kPatches) {
      if (end - first < kPatches)
        std::fill_n(pixels_, kPatches, Pixels{output_.outside, output_.outside, false});
      next =
          input_.forEachStretch(next, std::min<int64_t>(kPatches, end - first), [&](Stretch s) { take(s); });
      for (Trickle<Value>& memory : ahead) memory.aimAt(next);
      forEachPanel(output_.channels, [&](auto panel) {
        for (int top = 0; top < kPatches; top += kPatches / panel.kVectors) multiply(top, panel, ahead);
      });
    }
  }

 private:
  // Where a patch's results go.
  struct Pixels {
    Value *top, *bottom;
    bool hasRight;
  };

  // The points are kept by vector of channels, point and patch. Rounding two vectors costs no more than one,
  // so in bf16 two points share a vector of words.
  static constexpr int kPointsAVector = kValuesAWord<Value>, kVectorWords = kLanes / kPointsAVector;
  static constexpr int64_t kBlockWords = kPoints * kPatches * kVectorWords;

  static constexpr int64_t placeOf(unsigned point, int64_t patch) {
    return (point / kPointsAVector * kPatches + patch) * kLanes + point % kPointsAVector * kVectorWords;
  }

  void take(Stretch s) {
    input_.transformAround(
        s, [points = pointRoom_.data()](int64_t patch, uint64_t channel, const Square<4>& square) {
          float* block = points + channel / kLanes * kBlockWords;
          unrolled<kPoints / kPointsAVector>([&](int vector) {
            const int point = vector * kPointsAVector;
            const Line<4>& line = square[point / 4];
            if constexpr (kPointsAVector == 1)
              store(block + placeOf(point, patch), line[point % 4]);
            else
              store(block + placeOf(point, patch),
                    Words<Value>::roundedAlong(line[point % 4], line[point % 4 + 1]));
          });
        });
    Value *top = output_.row(s.sample, s.top), *bottom = output_.row(s.sample, s.top + 1);
    for (int64_t patch = 0, left = s.left; patch < s.count; patch++, left += 2) {
      const int64_t offset = left * output_.channels;
      pixels_[s.place + patch] = {top + offset, bottom + offset, left + 1 < output_.width};
    }
  }

  template <class SomePanel>
  __attribute__((flatten, noinline)) void multiply(int top, SomePanel panel, Trickle<Value> (&ahead)[2]) {
    constexpr int kVectors = SomePanel::kVectors, kRows = kPatches / kVectors;
    using Sums = Tile<Value, kRows, kVectors>;
    const int64_t words = filters_.words;
    const float *points = pointRoom_.data(), *filters = filters_.panelAt(panel.left);
    const auto add = [=](Sums& sums, int point) {
      const float *a = points + placeOf(point, top), *b = filters + point * words * panel.kWidth;
      for (int64_t word = 0; word < words; word += kVectorWords, a += kBlockWords) {
#pragma GCC unroll 16
        for (int i = 0; i < kVectorWords; i++, b += panel.kWidth)
          sums.step([=](int patch) { return a + patch * kLanes + i; }, b);
      }
    };

    // toOutput is applied across while the sums are in registers, and down afterwards.
    Vector halfway[kRows][kVectors][2][4];
#pragma GCC unroll 1
    for (int down = 0; down < 4; down++) {
      Sums left, right;
      ahead[0].askForSome();
      add(left, 4 * down + 1);
      add(right, 4 * down + 2);
      left.forEachSum([&](Vector& sum, int patch, int column) {
        Vector& other = right.sums[patch][column / kLanes];
        other = std::exchange(sum, sum + other) - other;
      });
      ahead[1].askForSome();
      add(left, 4 * down);
      left.forEachSum(
          [&](Vector& sum, int patch, int column) { halfway[patch][column / kLanes][0][down] = sum; });
      add(right, 4 * down + 3);
      right.forEachSum(
          [&](Vector& sum, int patch, int column) { halfway[patch][column / kLanes][1][down] = sum; });
    }

    const int64_t channels = output_.channels;
    const Vector lowest = splat(lowest_);
    const auto bias =
        listOf<kVectors>([&](int vector) { return load(bias_ + panel.left + vector * kLanes); });
    for (int patch = 0; patch < kRows; patch++) {
      const Pixels pixels = pixels_[top + patch];
      unrolled<2 * kVectors>([&](int place) {
        const int across = place / kVectors, vector = place % kVectors, column = vector * kLanes;
        if (across == 1 && !pixels.hasRight) return;
        const Line<2> line =
            toOutput(listOf<4>([&](int down) { return halfway[patch][vector][across][down]; }));
        unrolled<2>([&](int down) {
          ArrayOf<Value>{down == 0 ? pixels.top : pixels.bottom}.write(
              across * channels + panel.left + column, panel.lanesAt(column),
              larger(lowest, line[down] + bias[vector]));
        });
      });
    }
  }

  Patches<Value> input_, output_;
  const FilterPoints<Value>& filters_;
  const float* const bias_;
  const float lowest_;
  Scratch pointRoom_, discarded_;
  Pixels pixels_[kPatches];
};

}  // namespace

void winograd(Window w, Floats x, Floats filters, bool isBackward, Span<float> bias, bool relu, Floats y) {
  thread_local Scratch filterRoom;
  Scratch zeros(w.width * w.channels),
      biases = bias ? Scratch({bias.data, bias.size}) : Scratch(w.outChannels);
  withValueOf(x.format, [&](auto value) {
    using Value = decltype(value);
    const Patches<Value> input{static_cast<Value*>(x.data), w.height, w.width, w.channels,
                               reinterpret_cast<Value*>(zeros.data())},
        output{static_cast<Value*>(y.data), w.height, w.width, w.outChannels, nullptr};
    const FilterPoints<Value> points(w, filters, isBackward, filterRoom);
    const int64_t patches = w.samples * input.inASample();
    parallelFor(divideUp(patches, kPatches), kPatches * kPoints * w.channels,
                [&](int64_t begin, int64_t end) {
                  Run<Value>(input, output, points, biases.data(), relu)
                      .compute(begin * kPatches, std::min(patches, end * kPatches));
                });
  });
}
