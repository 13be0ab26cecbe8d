// Copies that put a convolution in a form for which oneDNN has a faster kernel.
#include "kernels.h"
#include "parallel.h"

template <class T>
static void mirrorAs(Floats filters, int64_t taps, Floats mirrored) {
  parallelRows(filters.size, taps, [=](int64_t offset, int64_t) {
    const T* from = static_cast<T*>(filters.data) + offset;
    std::reverse_copy(from, from + taps, static_cast<T*>(mirrored.data) + offset);
  });
}

void mirrorFilters(Floats filters, int64_t taps, Floats mirrored) {
  if (filters.format == Format::fp32) return mirrorAs<float>(filters, taps, mirrored);
  mirrorAs<uint16_t>(filters, taps, mirrored);
}

void placeSideBySide(Floats images, int64_t height, int64_t row, int64_t together, int64_t pitch,
                     Floats strips) {
  const int64_t samples = images.size / (height * row), bytes = images.elementBytes();
  parallelFor(strips.size / (height * pitch), height * pitch, [=](int64_t begin, int64_t end) {
    for (int64_t sample = begin; sample < end; sample++) {
      const int64_t copied = sample < samples ? row : 0;
      for (int64_t line = 0; line < height; line++) {
        char* to =
            strips.address(((sample / together * height + line) * together + sample % together) * pitch);
        if (copied) std::memcpy(to, images.address((sample * height + line) * row), copied * bytes);
        std::memset(to + copied * bytes, 0, (pitch - copied) * bytes);
      }
    }
  });
}
