// Convolutions whose windows hold few values, such as those over a grey or colour image. oneDNN's kernels pad
// the channels to a whole vector, and spend most of their time on the padding.
#include "kernels.h"
#include "parallel.h"

namespace {

// Sums kept in registers at once: of this many pixels going forward, and of this many taps going back.
constexpr int kPixels = 7, kTaps = 9;

// One sample in fp32 with its zero border, so that every tap is at a fixed distance from a window's corner.
class PaddedImage {
 public:
  explicit PaddedImage(const Window& w)
      : pixelStep(w.stride * w.channels),
        window_(w),
        row_((w.width + 2 * w.padding) * w.channels),
        // The last group of pixels may reach past the end.
        values_((w.height + 2 * w.padding) * row_ + kPixels * pixelStep) {
    for (int64_t channel = 0; channel < w.channels; channel++) {
      for (int64_t down = 0; down < w.kernelHeight; down++) {
        for (int64_t across = 0; across < w.kernelWidth; across++)
          taps.push_back((down * row_ + across * w.channels) * w.dilation + channel);
      }
    }
  }

  void read(Floats x, int64_t sample) {
    const Window& w = window_;
    const int64_t width = w.width * w.channels;
    for (int64_t row = 0; row < w.height; row++) {
      float* to = values_.data() + (row + w.padding) * row_ + w.padding * w.channels;
      const int64_t from = (sample * w.height + row) * width;
      forEachVector(0, width, [=](int64_t i, int64_t n) { store(to + i, x.load(from + i, n), n); });
    }
  }

  const float* firstCorner(int64_t outRow) { return values_.data() + outRow * window_.stride * row_; }

  const int64_t pixelStep;
  // In the order of a filter's values.
  std::vector<int64_t> taps;

 private:
  const Window window_;
  const int64_t row_;
  Scratch values_;
};

int64_t tapCount(const Window& w) { return w.channels * w.kernelHeight * w.kernelWidth; }

// Calls body(image, outRow, the index of that row's first output) for every row of the result.
template <class Body>
void forEachOutputRow(const Window& w, Floats x, Body body) {
  const int64_t outRow = w.outWidth * w.outChannels;
  parallelFor(w.samples, w.outHeight * outRow, [=](int64_t begin, int64_t end) {
    PaddedImage image(w);
    for (int64_t sample = begin; sample < end; sample++) {
      image.read(x, sample);
      for (int64_t row = 0; row < w.outHeight; row++) body(image, row, (sample * w.outHeight + row) * outRow);
    }
  });
}

}  // namespace

void thinConvolution(Window w, Floats x, Floats filters, Span<float> bias, bool relu, Floats y) {
  const int64_t taps = tapCount(w), channels = w.outChannels, step = wholeVectors(channels);
  Scratch given(filters), byTap(taps * step);
  for (int64_t i = 0; i < filters.size; i++) byTap.data()[i % taps * step + i / taps] = given.data()[i];
  const float* weights = byTap.data();
  const float lowest = relu ? 0 : -__builtin_inff();
  forEachOutputRow(w, x, [=](PaddedImage& image, int64_t row, int64_t first) {
    const int64_t *offsets = image.taps.data(), pixelStep = image.pixelStep;
    for (int64_t left = 0; left < w.outWidth; left += kPixels) {
      const float* corner = image.firstCorner(row) + left * pixelStep;
      forEachVector(0, channels, [=](int64_t i, int64_t n) {
        Vector sums[kPixels];
        std::fill_n(sums, kPixels, bias ? load(&bias[i], n) : Vector{});
        for (int64_t tap = 0; tap < taps; tap++) {
          const Vector weight = load(weights + tap * step + i);
          const float* values = corner + offsets[tap];
#pragma GCC unroll 7
          for (int pixel = 0; pixel < kPixels; pixel++) sums[pixel] += values[pixel * pixelStep] * weight;
        }
#pragma GCC unroll 7
        for (int pixel = 0; pixel < kPixels; pixel++) {
          if (left + pixel < w.outWidth)
            y.store(first + (left + pixel) * channels + i, n, larger(splat(lowest), sums[pixel]));
        }
      });
    }
  });
}

void thinFilterGradient(Window w, Floats dy, Floats x, Span<float> gradient) {
  const int64_t taps = tapCount(w), channels = w.outChannels, step = wholeVectors(channels);
  PartRows byTap(taps * step);
  forEachOutputRow(w, x, [=, &byTap](PaddedImage& image, int64_t row, int64_t first) {
    const int64_t pixelStep = image.pixelStep;
    for (int64_t group = 0; group < taps; group += kTaps) {
      const float* starts[kTaps];
      for (int tap = 0; tap < kTaps; tap++)
        starts[tap] = image.firstCorner(row) + image.taps[std::min(taps - 1, group + tap)];
      forEachVector(0, channels, [&, dy, totals = byTap.mine()](int64_t i, int64_t n) {
        Vector sums[kTaps] = {};
        for (int64_t pixel = 0; pixel < w.outWidth; pixel++) {
          const Vector incoming = dy.load(first + pixel * channels + i, n);
#pragma GCC unroll 9
          for (int tap = 0; tap < kTaps; tap++) sums[tap] += starts[tap][pixel * pixelStep] * incoming;
        }
#pragma GCC unroll 9
        for (int tap = 0; tap < kTaps; tap++) {
          if (group + tap < taps) addTo(totals + (group + tap) * step + i, sums[tap]);
        }
      });
    }
  });
  for (int64_t i = 0; i < gradient.size; i++)
    gradient[i] = byTap.total(i % taps * step + i / taps, taps * step);
}
