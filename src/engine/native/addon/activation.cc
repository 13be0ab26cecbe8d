#include "kernels.h"
#include "parallel.h"
#include "vector_math.h"

namespace {

constexpr float kLeak = 0.01f;
// The tanh form of GELU is x * logistic(kGeluLinear x + kGeluCubic x^3).
constexpr float kGeluLinear = 1.59576912f, kGeluCubic = 0.0713548163f;

// Calls use(value, slope). The first five slopes take the output, which the next layer keeps anyway.
template <class Use>
void withActivation(Activation activation, Use use) {
  switch (activation) {
    case Activation::none:
      return use([](Vector x) { return x; }, [](Vector) { return splat(1); });
    case Activation::relu:
      return use([](Vector x) { return larger(Vector{}, x); },
                 [](Vector y) { return y > 0 ? splat(1) : Vector{}; });
    case Activation::leakyRelu:
      return use([](Vector x) { return x < 0 ? kLeak * x : x; },
                 [](Vector y) { return y > 0 ? splat(1) : splat(kLeak); });
    case Activation::tanh:
      return use([](Vector x) { return hyperbolicTangent(x); }, [](Vector y) { return 1 - y * y; });
    case Activation::sigmoid:
      return use([](Vector x) { return logistic(x); }, [](Vector y) { return y * (1 - y); });
    case Activation::gelu:
      return use([](Vector x) { return x * normalCdf(x); },
                 [](Vector x) { return normalCdf(x) + x * 0.39894228f * exponential(-0.5f * x * x); });
    case Activation::geluTanh:
      return use([](Vector x) { return x * logistic(x * (kGeluLinear + kGeluCubic * x * x)); },
                 [](Vector x) {
                   const Vector gate = logistic(x * (kGeluLinear + kGeluCubic * x * x));
                   return gate + x * gate * (1 - gate) * (kGeluLinear + 3 * kGeluCubic * x * x);
                 });
    case Activation::silu:
      return use([](Vector x) { return x * logistic(x); },
                 [](Vector x) {
                   const Vector gate = logistic(x);
                   return gate + x * gate * (1 - gate);
                 });
  }
}

}  // namespace

void activate(Activation activation, Floats x, Floats y) {
  withActivation(activation, [&](auto value, auto) {
    parallelVectors(x.size, [=](int64_t i, int64_t n) { y.store(i, n, value(x.load(i, n))); });
  });
}

void activateBackward(Activation activation, Floats incoming, Floats kept, Floats result,
                      Span<float> biasGradient) {
  const int64_t width = wholeRowsWidth(biasGradient ? biasGradient.size : 1);
  PartRows sums(width);
  withKnownFormat(std::tuple(incoming, kept, result), [&](auto dy, auto saved, auto dx) {
    withActivation(activation, [&](auto, auto slope) {
      parallelRows(dy.size, width, [=, &sums](int64_t offset, int64_t count) {
        forEachVector(0, count, [=, sum = sums.mine()](int64_t i, int64_t n) {
          Vector gradient = dy.load(offset + i, n);
          if (dx) dx.store(offset + i, n, gradient *= slope(saved.load(offset + i, n)));
          addTo(sum + i, gradient);
        });
      });
    });
  });
  sums.writeTotals(biasGradient);
}
