// Convolutions whose windows hold few values, such as those over a grey or colour image. oneDNN's kernels pad
// the channels to a whole vector, and spend most of their time on the padding.
#include "kernels.h"
#include "parallel.h"
#include "tile.h"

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

// Calls body(image, the sample's part of `outputs`, panel) for each panel of the channels of each sample.
template <class Body>
void forEachImage(const Window& w, Floats x, Floats outputs, Body body) {
  const int64_t size = w.outHeight * w.outWidth * w.outChannels;
  withKnownFormat(std::tuple(outputs), [&](auto known) {
    parallelFor(w.samples, size, [=](int64_t begin, int64_t end) {
      PaddedImage image(w);
      for (int64_t sample = begin; sample < end; sample++) {
        image.read(x, sample);
        forEachPanel(w.outChannels, [&](auto panel) { body(image, known.from(sample * size), panel); });
      }
    });
  });
}

// `weights` has a row for each tap, then one of biases.
template <class Array, class SomePanel>
__attribute__((flatten, noinline)) void convolve(Window w, PaddedImage& image, const float* weights,
                                                 bool relu, Array y, SomePanel panel) {
  const int64_t *offsets = image.taps.data(), taps = tapCount(w), pixelStep = image.pixelStep;
  const int64_t step = wholeVectors(w.outChannels);
  const Vector lowest = splat(relu ? 0 : -__builtin_inff());
  weights += panel.left;
  for (int64_t row = 0; row < w.outHeight; row++) {
    for (int64_t left = 0; left < w.outWidth; left += kPixels) {
      const float* corner = image.firstCorner(row) + left * pixelStep;
      Tile<float, kPixels, SomePanel::kVectors> tile;
      tile.forEachSum([=](Vector& sum, int, int column) { sum = load(weights + taps * step + column); });
      for (int64_t tap = 0; tap < taps; tap++) {
        const float* values = corner + offsets[tap];
        tile.step([=](int pixel) { return values + pixel * pixelStep; }, weights + tap * step);
      }
      const Array to = y.from((row * w.outWidth + left) * w.outChannels + panel.left);
      tile.forEachSum([=](Vector& sum, int pixel, int column) {
        if (left + pixel < w.outWidth)
          to.store(pixel * w.outChannels + column, panel.lanesAt(column), larger(lowest, sum));
      });
    }
  }
}

// `sums` has a row for each tap.
template <class Array, class SomePanel>
__attribute__((flatten, noinline)) void addGradient(Window w, PaddedImage& image, Array dy, SomePanel panel,
                                                    float* sums) {
  const int64_t taps = tapCount(w), step = wholeVectors(w.outChannels), pixelStep = image.pixelStep;
  for (int64_t group = 0; group < taps; group += kTaps) {
    int64_t offsets[kTaps];
    for (int tap = 0; tap < kTaps; tap++) offsets[tap] = image.taps[std::min(taps - 1, group + tap)];
    Tile<float, kTaps, SomePanel::kVectors> tile;
    for (int64_t row = 0, first = panel.left; row < w.outHeight; row++) {
      const float* corner = image.firstCorner(row);
      for (int64_t pixel = 0; pixel < w.outWidth; pixel++, first += w.outChannels, corner += pixelStep) {
        Vector incoming[SomePanel::kVectors];
        for (int column = 0; column < SomePanel::kWidth; column += kLanes)
          incoming[column / kLanes] = dy.load(first + column, panel.lanesAt(column));
        tile.forEachSum([&](Vector& sum, int tap, int column) {
          sum += corner[offsets[tap]] * incoming[column / kLanes];
        });
      }
    }
    tile.forEachSum([=](Vector& sum, int tap, int column) {
      if (group + tap < taps) addTo(sums + (group + tap) * step + panel.left + column, sum);
    });
  }
}

}  // namespace

void thinConvolution(Window w, Floats x, Floats filters, Span<float> bias, bool relu, Floats y) {
  const int64_t taps = tapCount(w), step = wholeVectors(w.outChannels);
  Scratch given(filters), byTap((taps + 1) * step);
  for (int64_t i = 0; i < filters.size; i++) byTap.data()[i % taps * step + i / taps] = given.data()[i];
  std::copy(bias.begin(), bias.end(), byTap.data() + taps * step);
  forEachImage(w, x, y, [=, weights = byTap.data()](PaddedImage& image, auto result, auto panel) {
    convolve(w, image, weights, relu, result, panel);
  });
}

void thinFilterGradient(Window w, Floats dy, Floats x, Span<float> gradient) {
  const int64_t taps = tapCount(w), step = wholeVectors(w.outChannels);
  PartRows byTap(taps * step);
  forEachImage(w, x, dy, [=, &byTap](PaddedImage& image, auto incoming, auto panel) {
    addGradient(w, image, incoming, panel, byTap.mine());
  });
  for (int64_t i = 0; i < gradient.size; i++)
    gradient[i] = byTap.total(i % taps * step + i / taps, taps * step);
}
