// Batch norm as passes over channels-last data. The sums go back to TypeScript between the passes, where
// workers can pool them.
#include <cmath>

#include "kernels.h"
#include "parallel.h"

namespace {

// One value a channel, repeated to the width of a row that fills the vectors.
Scratch repeated(Span<float> channels) {
  const int64_t width = wholeRowsWidth(channels.size);
  Scratch values(width);
  for (int64_t i = 0; i < width; i += channels.size)
    std::copy_n(channels.data, channels.size, values.data() + i);
  return values;
}

// Where there is no ReLU to go back through, a bias so high that nothing is cut.
Scratch biasesOrOpen(Span<float> reluBias, int64_t channels) {
  std::vector<float> open(channels, INFINITY);
  return repeated(reluBias ? reluBias : Span<float>{open.data(), channels});
}

Vector wherePositive(Vector x, Vector gradient) { return gradient * (x > 0 ? splat(1) : Vector{}); }

}  // namespace

void channelSums(Floats x, Span<double> sums) {
  const int64_t channels = sums.size / 2, width = wholeRowsWidth(channels), rows = x.size / channels;
  // Summing around a rough mean keeps the variance from cancelling away in fp32.
  const int64_t samples = std::min<int64_t>(rows, 31);
  Scratch centre(channels);
  for (int64_t sample = 0; sample < samples; sample++) {
    forEachVector(0, channels, [&, first = rows * sample / samples * channels](int64_t i, int64_t n) {
      addTo(centre.data() + i, x.load(first + i, n) / static_cast<float>(samples));
    });
  }
  Scratch centres = repeated({centre.data(), channels});
  PartRows firsts(width), seconds(width);
  parallelRows(x.size, width, [&, x, around = centres.data()](int64_t offset, int64_t count) {
    forEachVector(0, count, [=, first = firsts.mine(), second = seconds.mine()](int64_t i, int64_t n) {
      const Vector centred = firstLanes(x.load(offset + i, n) - load(around + i), n);
      addTo(first + i, centred);
      addTo(second + i, centred * centred);
    });
  });
  for (int64_t channel = 0; channel < channels; channel++) {
    const double around = centre.data()[channel], first = firsts.total(channel, channels);
    sums[channel] = first + rows * around;
    sums[channels + channel] = seconds.total(channel, channels) + around * (2 * first + rows * around);
  }
}

void channelAffine(Floats x, Span<float> mean, Span<float> gain, Span<float> bias, Floats residual, bool relu,
                   Floats y) {
  Scratch means = repeated(mean), gains = repeated(gain), biases = repeated(bias);
  const float *m = means.data(), *g = gains.data(), *b = biases.data();
  const float lowest = relu ? 0 : -INFINITY;
  parallelRows(x.size, wholeRowsWidth(mean.size), [=](int64_t offset, int64_t count) {
    forEachVector(0, count, [=](int64_t i, int64_t n) {
      Vector value = multiplyAdd(x.load(offset + i, n) - load(m + i), load(g + i), load(b + i));
      if (residual) value += residual.load(offset + i, n);
      y.store(offset + i, n, larger(splat(lowest), value));
    });
  });
}

void channelGradientSums(Floats dy, Floats reluOutput, Floats x, Span<float> mean, Span<float> gain,
                         Span<float> reluBias, Floats dz, Span<double> sums) {
  const int64_t channels = mean.size, width = wholeRowsWidth(channels);
  Scratch means = repeated(mean), gains = repeated(gain), biases = biasesOrOpen(reluBias, channels);
  const float *m = means.data(), *g = gains.data(), *b = biases.data();
  PartRows plainSums(width), weightedSums(width);
  parallelRows(x.size, width, [=, &plainSums, &weightedSums](int64_t offset, int64_t count) {
    forEachVector(
        0, count, [=, plain = plainSums.mine(), weighted = weightedSums.mine()](int64_t i, int64_t n) {
          const Vector centred = x.load(offset + i, n) - load(m + i);
          const Vector output =
              reluOutput ? reluOutput.load(offset + i, n) : multiplyAdd(centred, load(g + i), load(b + i));
          const Vector passed = wherePositive(output, dy.load(offset + i, n));
          if (reluOutput) dz.store(offset + i, n, passed);
          addTo(plain + i, passed);
          addTo(weighted + i, passed * centred);
        });
  });
  for (int64_t channel = 0; channel < channels; channel++) {
    sums[channel] = plainSums.total(channel, channels);
    sums[channels + channel] = weightedSums.total(channel, channels);
  }
}

void channelAffineBackward(Floats dz, Floats x, Span<float> mean, Span<float> gain, Span<float> reluBias,
                           Span<float> slope, Span<float> offset, Floats dx) {
  Scratch means = repeated(mean), gains = repeated(gain), slopes = repeated(slope),
          offsets = repeated(offset), biases = biasesOrOpen(reluBias, mean.size);
  const float *m = means.data(), *g = gains.data(), *s = slopes.data(), *o = offsets.data(),
              *b = biases.data();
  parallelRows(x.size, wholeRowsWidth(mean.size), [=](int64_t first, int64_t count) {
    forEachVector(0, count, [=](int64_t i, int64_t n) {
      const Vector centred = x.load(first + i, n) - load(m + i);
      const Vector passed =
          wherePositive(multiplyAdd(centred, load(g + i), load(b + i)), dz.load(first + i, n));
      dx.store(first + i, n, (passed - load(o + i) - centred * load(s + i)) * load(g + i));
    });
  });
}
