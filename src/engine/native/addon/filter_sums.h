// The partial sums of a filters' gradient. They are squares, with a row for each of a vector of input
// channels and a lane for each output channel. A filter has several terms: its taps, or its Winograd points.
#pragma once

#include <memory>

#include "kernels.h"
#include "parallel.h"
#include "transpose.h"

// A thread's room for its copies of a convolution's input and of its result's gradient.
struct OperandRooms {
  Scratch x, dy;

  static OperandRooms& mine() {
    // On the heap, or the compiler looks the thread's variable up again inside every loop.
    thread_local const auto rooms = std::make_unique<OperandRooms>();
    return *rooms;
  }
};

class FilterSums {
 public:
  FilterSums(const Window& w, int64_t terms)
      : in_(w.channels),
        out_(w.outChannels),
        terms_(terms),
        size_(terms * wholeVectors(in_) * wholeVectors(out_)) {}

  int64_t squareAt(int64_t out, int64_t in, int64_t term) const {
    return (term * wholeVectors(out_) + out) * wholeVectors(in_) + in * kLanes;
  }

  // Calls add(begin, end, zeroed sums) for each part of `count` items, which have `cost` products a sum.
  template <class Add>
  void addUp(int64_t count, int64_t cost, Add add) {
    // Kept from call to call, as fresh memory would fault on every page.
    thread_local std::vector<Scratch> rooms;
    const int64_t threads = omp_get_max_threads();
    const int64_t partsEach = std::clamp<int64_t>(kSumsWorthParts / size_ / threads, 1, partsAThread());
    const int64_t parts = std::min({count, threads * partsEach, divideUp(count * cost, kProductsWorthAPart)});
    rooms.resize(std::max<size_t>(rooms.size(), parts));
    parts_ = {rooms.data(), parts};
    shareOut(parts, count / parts * cost * size_ / kLanes, [&](int64_t part) {
      float* sums = parts_[part].atLeast(size_);
      std::fill_n(sums, size_, 0.0f);
      add(count * part / parts, count * (part + 1) / parts, sums);
    });
  }

  // toTaps(totalAt, taps) sets a vector of filters' taps, given totalAt(term).
  template <class ToTaps>
  void write(Span<float> gradient, ToTaps toTaps) {
    const int64_t row = gradient.size / out_, taps = row / in_;
    parallelFor(divideUp(out_, kLanes), kLanes * in_ * terms_ * parts_.size, [&](int64_t begin, int64_t end) {
      Scratch room(row * kLanes);
      Vector* byTap = reinterpret_cast<Vector*>(room.data());
      for (int64_t out = begin * kLanes; out < end * kLanes; out += kLanes) {
        for (int64_t in = 0; in < in_; in++)
          toTaps([&](int64_t term) { return total(squareAt(out, in, term)); }, byTap + in * taps);
        transposeWith(
            row, std::min(kLanes, out_ - out), [=](int64_t place, int64_t, int64_t) { return byTap[place]; },
            [=](int64_t lane, int64_t place, int64_t n, Vector values) {
              store(&gradient[(out + lane) * row + place], values, n);
            });
      }
    });
  }

 private:
  // More parts let a thread take over from a slow one, but each has sums of its own to add up.
  static constexpr int64_t kSumsWorthParts = 128 * 1024, kProductsWorthAPart = 64;

  Vector total(int64_t index) {
    Vector sum{};
    for (Scratch& part : parts_) sum += load(part.data() + index);
    return sum;
  }

  const int64_t in_, out_, terms_, size_;
  Span<Scratch> parts_;
};
