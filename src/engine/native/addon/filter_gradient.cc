// The gradient of an undilated convolution's filters. It is a sum over pixels and samples, so a few samples
// at a time are copied pixel by pixel, and a word pairs two of them. Products with the padding are skipped.
#include "filter_sums.h"
#include "kernels.h"
#include "tile.h"

namespace {

// The words that a pixel has for each channel.
constexpr int64_t kDepth = 4;
// A band of rows from both arrays stays in the second-level cache.
constexpr int64_t kBandWords = 48 * 1024;

// Some rows of some samples, with a plane for each vector of channels.
template <class Value>
class Band {
 public:
  static constexpr int64_t kSamples = kDepth * kValuesAWord<Value>, kPixelStep = kDepth * kLanes;

  Band(Floats images, int64_t samples, int64_t height, int64_t width, int64_t channels)
      : values_(static_cast<const Value*>(images.data)),
        samples_(samples),
        height_(height),
        width_(width),
        channels_(channels) {}

  void read(int64_t firstSample, int64_t top, int64_t bottom, Scratch& room) {
    const int64_t pixels = std::max<int64_t>(0, bottom - top) * width_, channels = channels_;
    const int64_t planeStep = planeStep_ = pixels * kPixelStep + kLanes;
    top_ = top;
    words_ = room.atLeast(divideUp(channels, kLanes) * planeStep);
    const auto start = [&](int64_t sample) {
      return sample < samples_ ? values_ + (sample * height_ + top) * width_ * channels : nullptr;
    };
    for (int64_t place = 0; place < kDepth; place++) {
      const int64_t sample = firstSample + place * kValuesAWord<Value>;
      const Value *first = start(sample), *second = start(sample + 1);
      float* to = words_ + place * kLanes;
      for (int64_t offset = 0; offset < pixels * channels; offset += channels, to += kPixelStep) {
        forEachVector(0, channels, [=](uint64_t i, int64_t n) {
          store(to + i / kLanes * planeStep,
                first ? Words<Value>::across(first + offset + i, second ? second + offset + i : nullptr, n)
                      : Vector{});
        });
      }
    }
  }

  const float* at(int64_t channel, int64_t row, int64_t column) const {
    return words_ + channel / kLanes * planeStep_ + ((row - top_) * width_ + column) * kPixelStep;
  }

 private:
  const Value* const values_;
  const int64_t samples_, height_, width_, channels_;
  float* words_ = nullptr;
  int64_t top_ = 0, planeStep_ = 0;
};

// The output places from `begin` to `end` at which a tap is inside the input, and where it is at the first.
struct Overlap {
  Overlap(const Window& w, int64_t tap, int64_t size, int64_t from, int64_t to) {
    const int64_t shift = tap - w.padding;
    begin = std::max(from, divideUp(std::max<int64_t>(0, -shift), w.stride));
    end = std::min(to, divideUp(std::max<int64_t>(0, size - shift), w.stride));
    source = begin * w.stride + shift;
  }

  int64_t size() const { return end - begin; }

  int64_t begin, end, source;
};

// Adds to a square of sums, which has a row for each of x's channels and a lane for each of dy's.
template <class Value>
__attribute__((flatten, noinline)) void addOverPixels(const Window& w, const float* x, const float* dy,
                                                      int64_t rows, int64_t pixels, float* sums) {
  constexpr int64_t kPixelStep = Band<Value>::kPixelStep;
  const int64_t xStep = w.stride * kPixelStep, xRow = w.width * xStep, dyRow = w.outWidth * kPixelStep;
  Tile<Value, kLanes, 1> tile;
  for (int64_t row = 0; row < rows; row++) {
    const float *left = x + row * xRow, *right = dy + row * dyRow;
    for (int64_t pixel = 0; pixel < pixels; pixel++, left += xStep, right += kPixelStep) {
#pragma GCC unroll 4
      for (int64_t word = 0; word < kPixelStep; word += kLanes)
        tile.step([=](int channel) { return left + word + channel; }, right + word);
    }
  }
  tile.forEachSum([=](Vector& sum, int channel, int) { addTo(sums + channel * kLanes, sum); });
}

template <class Value>
void addBand(const Window& w, const Band<Value>& x, const Band<Value>& dy, int64_t top, int64_t bottom,
             const FilterSums& layout, float* sums) {
  for (int64_t tap = 0; tap < w.kernelHeight * w.kernelWidth; tap++) {
    const Overlap down(w, tap / w.kernelWidth, w.height, top, bottom),
        across(w, tap % w.kernelWidth, w.width, 0, w.outWidth);
    if (down.size() <= 0 || across.size() <= 0) continue;
    for (int64_t out = 0; out < w.outChannels; out += kLanes) {
      for (int64_t in = 0; in < w.channels; in += kLanes) {
        addOverPixels<Value>(w, x.at(in, down.source, across.source), dy.at(out, down.begin, across.begin),
                             down.size(), across.size(), sums + layout.squareAt(out, in, tap));
      }
    }
  }
}

// A line is one output row of one group of samples.
template <class Value>
void addLines(const Window& w, Floats incoming, Floats input, int64_t begin, int64_t end,
              const FilterSums& layout, float* sums) {
  OperandRooms& rooms = OperandRooms::mine();
  Band<Value> x(input, w.samples, w.height, w.width, w.channels),
      dy(incoming, w.samples, w.outHeight, w.outWidth, w.outChannels);
  const int64_t lineWords = kDepth * (w.stride * w.width * w.channels + w.outWidth * w.outChannels);
  const int64_t bandRows = divideUp(w.outHeight, divideUp(w.outHeight * lineWords, kBandWords));
  for (int64_t line = begin, rows; line < end; line += rows) {
    const int64_t sample = line / w.outHeight * Band<Value>::kSamples, top = line % w.outHeight;
    rows = std::min({bandRows, w.outHeight - top, end - line});
    const int64_t reach = (top + rows - 1) * w.stride + w.kernelHeight;
    x.read(sample, std::max<int64_t>(0, top * w.stride - w.padding), std::min(w.height, reach - w.padding),
           rooms.x);
    dy.read(sample, top, top + rows, rooms.dy);
    addBand(w, x, dy, top, top + rows, layout, sums);
  }
}

}  // namespace

void directFilterGradient(Window w, Floats dy, Floats x, Span<float> gradient) {
  const int64_t taps = w.kernelHeight * w.kernelWidth;
  FilterSums sums(w, taps);
  withValueOf(x.format, [&](auto value) {
    using Value = decltype(value);
    sums.addUp(
        divideUp(w.samples, Band<Value>::kSamples) * w.outHeight, kDepth * w.outWidth,
        [&](int64_t begin, int64_t end, float* part) { addLines<Value>(w, dy, x, begin, end, sums, part); });
  });
  sums.write(gradient, [=](auto totalAt, Vector* byTap) {
    for (int64_t tap = 0; tap < taps; tap++) byTap[tap] = totalAt(tap);
  });
}
