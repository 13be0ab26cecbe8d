// Batch norm as passes over channels-last data. The sums go back to TypeScript between the passes, where
// workers can pool them.
#include <cmath>
#include <numeric>

#include "kernels.h"
#include "parallel.h"

namespace {

// A width of whole pixels that fills its vectors, or nearly.
int64_t periodOf(int64_t channels) { return std::min(std::lcm(channels, kLanes), wholeRowsWidth(channels)); }

// One value a channel, repeated to the period.
class Repeated {
 public:
  explicit Repeated(Span<float> channels) : values_(periodOf(channels.size)) {
    for (int64_t i = 0; i < periodOf(channels.size); i += channels.size)
      std::copy(channels.begin(), channels.end(), values_.data() + i);
  }

  Vector at(int64_t column) { return load(values_.data() + column); }

 private:
  Scratch values_;
};

// Where there is no ReLU to go back through, a bias so high that nothing is cut.
Repeated biasesOrOpen(Span<float> reluBias, int64_t channels) {
  std::vector<float> open(channels, INFINITY);
  return Repeated(reluBias ? reluBias : Span<float>{open.data(), channels});
}

Vector wherePositive(Vector x, Vector gradient) { return gradient * (x > 0 ? splat(1) : Vector{}); }

}  // namespace

void channelSums(Floats values, Span<double> sums) {
  const int64_t channels = sums.size / 2, width = periodOf(channels), rows = values.size / channels;
  // Summing around a rough mean keeps the variance from cancelling away in fp32.
  const int64_t samples = std::min<int64_t>(rows, 31);
  Scratch centre(channels);
  for (int64_t sample = 0; sample < samples; sample++) {
    forEachVector(0, channels, [&, first = rows * sample / samples * channels](int64_t i, int64_t n) {
      addTo(centre.data() + i, values.load(first + i, n) / static_cast<float>(samples));
    });
  }
  Repeated centres({centre.data(), channels});
  PartRows firsts(width), seconds(width);
  withKnownFormat(std::tuple(values), [&](auto x) {
    parallelColumns(x.size, width, [&, x](int64_t column, auto forEachRow) {
      const Vector around = centres.at(column);
      Vector first{}, second{};
      forEachRow([&](int64_t i, int64_t n) {
        const Vector centred = firstLanes(x.load(i, n) - around, n);
        first += centred;
        second += centred * centred;
      });
      addTo(firsts.mine() + column, first);
      addTo(seconds.mine() + column, second);
    });
  });
  for (int64_t channel = 0; channel < channels; channel++) {
    const double around = centre.data()[channel], first = firsts.total(channel, channels);
    sums[channel] = first + rows * around;
    sums[channels + channel] = seconds.total(channel, channels) + around * (2 * first + rows * around);
  }
}

void channelAffine(Floats input, Span<float> mean, Span<float> gain, Span<float> bias, Floats added,
                   bool relu, Floats output) {
  Repeated means(mean), gains(gain), biases(bias);
  withKnownFormat(std::tuple(input, added, output), [&](auto x, auto residual, auto y) {
    parallelColumns(x.size, periodOf(mean.size), [&, x, residual, y](int64_t column, auto forEachRow) {
      const Vector m = means.at(column), g = gains.at(column), b = biases.at(column);
      const Vector lowest = splat(relu ? 0 : -INFINITY);
      forEachRow([=](int64_t i, int64_t n) {
        Vector value = multiplyAdd(x.load(i, n) - m, g, b);
        if (residual) value += residual.load(i, n);
        y.store(i, n, larger(lowest, value));
      });
    });
  });
}

void channelGradientSums(Floats incoming, Floats reluOutput, Floats input, Span<float> mean, Span<float> gain,
                         Span<float> reluBias, Floats pastRelu, Span<double> sums) {
  const int64_t channels = mean.size, width = periodOf(channels);
  Repeated means(mean), gains(gain), biases = biasesOrOpen(reluBias, channels);
  PartRows plainSums(width), weightedSums(width);
  withKnownFormat(std::tuple(incoming, reluOutput, input, pastRelu), [&](auto dy, auto y, auto x, auto dz) {
    parallelColumns(x.size, width, [&, dy, y, x, dz](int64_t column, auto forEachRow) {
      const Vector m = means.at(column), g = gains.at(column), b = biases.at(column);
      Vector plain{}, weighted{};
      forEachRow([&](int64_t i, int64_t n) {
        const Vector centred = x.load(i, n) - m;
        const Vector passed = wherePositive(y ? y.load(i, n) : multiplyAdd(centred, g, b), dy.load(i, n));
        if (y) dz.store(i, n, passed);
        plain += passed;
        weighted += passed * centred;
      });
      addTo(plainSums.mine() + column, plain);
      addTo(weightedSums.mine() + column, weighted);
    });
  });
  for (int64_t channel = 0; channel < channels; channel++) {
    sums[channel] = plainSums.total(channel, channels);
    sums[channels + channel] = weightedSums.total(channel, channels);
  }
}

void channelAffineBackward(Floats incoming, Floats input, Span<float> mean, Span<float> gain,
                           Span<float> reluBias, Span<float> slope, Span<float> offset, Floats result) {
  Repeated means(mean), gains(gain), slopes(slope), offsets(offset),
      biases = biasesOrOpen(reluBias, mean.size);
  withKnownFormat(std::tuple(incoming, input, result), [&](auto dz, auto x, auto dx) {
    parallelColumns(x.size, periodOf(mean.size), [&, dz, x, dx](int64_t column, auto forEachRow) {
      const Vector m = means.at(column), g = gains.at(column), b = biases.at(column);
      const Vector s = slopes.at(column), o = offsets.at(column);
      forEachRow([=](int64_t i, int64_t n) {
        const Vector centred = x.load(i, n) - m;
        const Vector passed = wherePositive(multiplyAdd(centred, g, b), dz.load(i, n));
        dx.store(i, n, (passed - o - centred * s) * g);
      });
    });
  });
}
