// Max pooling over windows that tile the image, for use on a convolution's result while it is still in the
// cache.
#include "kernels.h"
#include "parallel.h"

// Calls body(pooled, lanes, forEachPlace) for each vector of the result. forEachPlace(visit) calls
// visit(place, index) for each place of its window.
template <class Side, class Body>
static void forEachWindowOf(Side side, int64_t pooledSize, int64_t width, int64_t channels, Body body) {
  const int64_t pooledRow = width / side * channels;
  parallelFor(pooledSize / pooledRow, side * side * pooledRow, [=](int64_t begin, int64_t end) {
    for (int64_t row = begin; row < end; row++) {
      for (int64_t window = 0; window < pooledRow; window += channels) {
        const int64_t pooled = row * pooledRow + window, corner = (row * width * channels + window) * side;
        forEachVector(0, channels, [=](int64_t i, int64_t n) {
          body(pooled + i, n, [=](auto visit) {
            for (int64_t down = 0; down < side; down++) {
              for (int64_t across = 0; across < side; across++)
                visit(static_cast<uint32_t>(down * side + across),
                      corner + (down * width + across) * channels + i);
            }
          });
        });
      }
    }
  });
}

// Windows of 2×2 are so small that looping over them would be most of the work.
template <class Body>
static void forEachWindow(int64_t pooledSize, int64_t width, int64_t channels, int64_t side, Body body) {
  if (side == 2)
    return forEachWindowOf(std::integral_constant<int64_t, 2>(), pooledSize, width, channels, body);
  forEachWindowOf(side, pooledSize, width, channels, body);
}

// The height is not needed: no window lies across two samples, so the batch is one tall image.
void maxPool(Floats images, int64_t, int64_t width, int64_t channels, int64_t side, Floats result,
             Span<uint8_t> winners) {
  withKnownFormat(std::tuple(images, result), [=](auto x, auto y) {
    forEachWindow(y.size, width, channels, side, [=](int64_t pooled, int64_t n, auto forEachPlace) {
      Vector best = splat(-__builtin_inff());
      Bits winner{};
      forEachPlace([&](uint32_t place, int64_t index) {
        const Vector values = x.read(index, n);
        winner = values > best ? Bits{} + place : winner;
        best = values != values ? values : larger(values, best);
      });
      y.store(pooled, n, best);
      store(&winners[pooled], narrowToBytes(winner), n);
    });
  });
}

void maxPoolBackward(Floats incoming, Span<uint8_t> winners, int64_t, int64_t width, int64_t channels,
                     int64_t side, Floats result) {
  withKnownFormat(std::tuple(incoming, result), [=](auto dy, auto dx) {
    forEachWindow(dy.size, width, channels, side, [=](int64_t pooled, int64_t n, auto forEachPlace) {
      const Vector gradient = dy.load(pooled, n);
      const Bits winner = widenBytes(loadAs<Bytes>(&winners[pooled], n));
      forEachPlace(
          [=](uint32_t place, int64_t index) { dx.write(index, n, winner == place ? gradient : Vector{}); });
    });
  });
}
