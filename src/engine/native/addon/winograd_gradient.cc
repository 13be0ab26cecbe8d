// The gradient of a convolution's filters by Winograd's way. Each point's is a sum over patches.
#include "filter_sums.h"
#include "kernels.h"
#include "tile.h"
#include "winograd.h"

namespace {

// The words that are summed at once.
constexpr int64_t kDepth = 48;

// The points of a run of patches, by vector of channels, point and word.
template <class Value>
class Points {
 public:
  static constexpr int64_t kPatches = kDepth * kValuesAWord<Value>;

  Points(int64_t channels, Scratch& room)
      : channels_(channels), data_(room.atLeast(divideUp(channels, kLanes) * kPoints * kPointStep)) {}

  float* at(int64_t channel, int point) const {
    return data_ + (channel / kLanes * kPoints + point) * kPointStep;
  }

  auto writer() const {
    return [*this](uint64_t place, int64_t channel, const Square<4>& square) {
      float* to = at(channel, 0) + place / kValuesAWord<Value> * kLanes;
      const auto put = [&](int half) {
        forEachPoint(square, [=](int point, Vector values) {
          Words<Value>::putAcross(to + point * kPointStep, half, values);
        });
      };
      if (place % kValuesAWord<Value> == 0)
        put(0);
      else
        put(1);
    };
  }

  // A word's first half stays in fp32 until its second arrives, so an odd patch needs a partner of zeros.
  void completeLastWord(int64_t patches) const {
    if (patches % kValuesAWord<Value> == 0) return;
    for (int64_t channel = 0; channel < channels_; channel += kLanes) writer()(patches, channel, {});
  }

 private:
  // An odd number of vectors keeps the points out of each other's places in the cache.
  static constexpr int64_t kPointStep = (kDepth | 1) * kLanes;

  int64_t channels_;
  float* data_;
};

template <class Value>
__attribute__((flatten, noinline)) void addOverPatches(const float* x, const float* dy, int64_t words,
                                                       float* sums) {
  Tile<Value, kLanes, 1> tile;
  tile.forEachSum([=](Vector& sum, int channel, int) { sum = load(sums + channel * kLanes); });
  for (int64_t i = 0; i < words * kLanes; i += kLanes)
    tile.step([=](int channel) { return x + i + channel; }, dy + i);
  tile.forEachSum([=](Vector& sum, int channel, int) { store(sums + channel * kLanes, sum); });
}

template <class Value>
void addPatches(Patches<Value> x, Patches<Value> dy, int64_t begin, int64_t end, const FilterSums& layout,
                float* sums) {
  constexpr int64_t kPatches = Points<Value>::kPatches;
  OperandRooms& rooms = OperandRooms::mine();
  const Points<Value> inputs(x.channels, rooms.x), outputs(dy.channels, rooms.dy);
  const int64_t squares = kPoints * divideUp(x.channels, kLanes) * divideUp(dy.channels, kLanes);
  Trickle<Value> ahead[] = {{x, kPatches, squares}, {dy, kPatches, squares}};
  Stretch next = x.startAt(begin);
  for (int64_t first = begin; first < end; first += kPatches) {
    const int64_t count = std::min(kPatches, end - first);
    next = x.forEachStretch(next, count, [&](Stretch s) {
      x.transformAround(s, inputs.writer());
      dy.transformOwn(s, outputs.writer());
    });
    inputs.completeLastWord(count);
    outputs.completeLastWord(count);
    for (Trickle<Value>& memory : ahead) memory.aimAt(next);
    for (int point = 0; point < kPoints; point++) {
      for (int64_t out = 0; out < dy.channels; out += kLanes) {
        for (int64_t in = 0; in < x.channels; in += kLanes) {
          for (Trickle<Value>& memory : ahead) memory.askForSome();
          addOverPatches<Value>(inputs.at(in, point), outputs.at(out, point), wordsFor<Value>(count),
                                sums + layout.squareAt(out, in, point));
        }
      }
    }
  }
}

}  // namespace

void winogradFilterGradient(Window w, Floats dy, Floats x, Span<float> gradient) {
  Scratch zeros(w.width * std::max(w.channels, w.outChannels));
  FilterSums sums(w, kPoints);
  withValueOf(x.format, [&](auto value) {
    using Value = decltype(value);
    const auto patchesOf = [&](Floats images, int64_t channels) {
      return Patches<Value>{static_cast<Value*>(images.data), w.height, w.width, channels,
                            reinterpret_cast<Value*>(zeros.data())};
    };
    const Patches<Value> input = patchesOf(x, w.channels), output = patchesOf(dy, w.outChannels);
    sums.addUp(w.samples * input.inASample(), 1, [&](int64_t begin, int64_t end, float* part) {
      addPatches(input, output, begin, end, sums, part);
    });
  });
  sums.write(gradient, [](auto totalAt, Vector* taps) {
    const Square<3> square =
        transformSquare<4>(toFilter, [&](int down, int across) { return totalAt(4 * down + across); });
    unrolled<9>([&](int tap) { taps[tap] = square[tap / 3][tap % 3]; });
  });
}
