// PyTorch's update rules, each in one pass that also scales the gradient and refreshes the 16-bit copy.
#include <cmath>

#include "kernels.h"
#include "parallel.h"

// rule(index, lanes, weights, gradient) gives the new weights. The gradient is scaled and has the L2 decay
// added.
template <class Array, class Rule>
static void update(Array weights, Floats copy, Array gradient, float gradientScale, float decay, Rule rule) {
  parallelVectors(weights.size, [=](int64_t i, int64_t n) {
    const Vector before = weights.load(i, n);
    const Vector after = rule(i, n, before, gradient.load(i, n) * gradientScale + decay * before);
    weights.store(i, n, after);
    if (copy) copy.store(i, n, after);
  });
}

template <class Array>
static Vector saved(Array state, int64_t index, int64_t lanes, Vector values) {
  state.store(index, lanes, values);
  return values;
}

void sgdUpdate(Floats weights, Floats copy, Floats gradient, float gradientScale, float decay,
               Floats velocity, float lr, float momentum, float dampening, bool nesterov) {
  update(weights, copy, gradient, gradientScale, decay, [=](int64_t i, int64_t n, Vector w, Vector g) {
    if (!velocity) return w - lr * g;
    const Vector v = saved(velocity, i, n, momentum * velocity.load(i, n) + (1 - dampening) * g);
    return w - lr * (nesterov ? g + momentum * v : v);
  });
}

void adamUpdate(Floats weights, Floats copy, Floats gradient, float gradientScale, float decay, Floats mean,
                Floats square, Floats largest, double lr, double beta1, double beta2, float eps,
                double shrink, int64_t step) {
  const float rate = lr / (1 - std::pow(beta1, step)), correction = 1 / std::sqrt(1 - std::pow(beta2, step));
  const float meanShare = 1 - beta1, squareShare = 1 - beta2, squareKept = beta2, weightKept = 1 - shrink;
  withKnownFormat(
      std::tuple(weights, gradient, mean, square, largest),
      [&](auto weights, auto gradient, auto mean, auto square, auto largest) {
        update(weights, copy, gradient, gradientScale, decay, [=](int64_t i, int64_t n, Vector w, Vector g) {
          const Vector earlier = mean.load(i, n), m = saved(mean, i, n, earlier + meanShare * (g - earlier));
          Vector v = saved(square, i, n, squareKept * square.load(i, n) + squareShare * g * g);
          if (largest) v = saved(largest, i, n, larger(v, largest.load(i, n)));
          return w * weightKept - rate * m / (squareRoot(v) * correction + eps);
        });
      });
}

void rmspropUpdate(Floats weights, Floats copy, Floats gradient, float gradientScale, float decay,
                   Floats square, Floats mean, Floats velocity, float lr, double alpha, float eps,
                   float momentum) {
  const float kept = alpha, share = 1 - alpha;
  update(weights, copy, gradient, gradientScale, decay, [=](int64_t i, int64_t n, Vector w, Vector g) {
    Vector variance = saved(square, i, n, kept * square.load(i, n) + share * g * g);
    if (mean) {
      const Vector earlier = mean.load(i, n), m = saved(mean, i, n, earlier + share * (g - earlier));
      variance = larger(variance - m * m, Vector{});
    }
    const Vector direction = g / (squareRoot(variance) + eps);
    return w -
           lr * (velocity ? saved(velocity, i, n, momentum * velocity.load(i, n) + direction) : direction);
  });
}
