#include "kernels.h"
#include "parallel.h"
#include "vector_math.h"

namespace {

// Calls body(at, gate, lanes) for each vector of the states. `gate` is the place of its first gate.
template <class Body>
void forEachState(int64_t size, int64_t width, int64_t gates, Body body) {
  parallelFor(size / width, gates * width, [=](int64_t begin, int64_t end) {
    for (int64_t row = begin; row < end; row++)
      forEachVector(0, width,
                    [=](int64_t i, int64_t n) { body(row * width + i, row * gates * width + i, n); });
  });
}

}  // namespace

void lstmStep(int64_t width, Floats gates, Floats fromState, Floats before, Floats kept, Floats state) {
  forEachState(state.size, width, 4, [=](int64_t at, int64_t gate, int64_t n) {
    Vector values[4];
    for (int64_t part = 0, place = gate; part < 4; part++, place += width) {
      const Vector sum = gates.load(place, n) + fromState.read(place, n);
      values[part] = part == 2 ? hyperbolicTangent(sum) : logistic(sum);
      gates.write(place, n, values[part]);
    }
    const auto [input, forget, fresh, output] = values;
    const Vector memory = forget * before.read(at, n) + input * fresh;
    kept.store(at, n, memory);
    state.store(at, n, output * hyperbolicTangent(memory));
  });
}

void lstmStepBackward(int64_t width, Floats gates, Floats before, Floats kept, Floats dState, Floats dLater,
                      Floats dCarried, Floats dGates, Floats) {
  forEachState(kept.size, width, 4, [=](int64_t at, int64_t gate, int64_t n) {
    const Vector input = gates.read(gate, n), forget = gates.read(gate + width, n);
    const Vector fresh = gates.read(gate + 2 * width, n), output = gates.read(gate + 3 * width, n);
    const Vector shown = hyperbolicTangent(kept.read(at, n));
    const Vector dy = dState.read(at, n) + dLater.read(at, n);
    const Vector dMemory = dCarried.read(at, n) + dy * output * (1 - shown * shown);
    dGates.write(gate, n, dMemory * fresh * input * (1 - input));
    dGates.write(gate + width, n, dMemory * before.read(at, n) * forget * (1 - forget));
    dGates.write(gate + 2 * width, n, dMemory * input * (1 - fresh * fresh));
    dGates.write(gate + 3 * width, n, dy * shown * output * (1 - output));
    dCarried.write(at, n, dMemory * forget);
  });
}

void gruStep(int64_t width, Floats gates, Floats fromState, Floats before, Floats kept, Floats state) {
  forEachState(state.size, width, 3, [=](int64_t at, int64_t gate, int64_t n) {
    const Vector reset = logistic(gates.load(gate, n) + fromState.read(gate, n));
    const Vector keep = logistic(gates.load(gate + width, n) + fromState.read(gate + width, n));
    const Vector recalled = fromState.read(gate + 2 * width, n);
    const Vector fresh = hyperbolicTangent(gates.load(gate + 2 * width, n) + reset * recalled);
    gates.write(gate, n, reset);
    gates.write(gate + width, n, keep);
    gates.write(gate + 2 * width, n, fresh);
    kept.store(at, n, recalled);
    state.store(at, n, fresh + keep * (before.read(at, n) - fresh));
  });
}

void gruStepBackward(int64_t width, Floats gates, Floats before, Floats kept, Floats dState, Floats dLater,
                     Floats dCarried, Floats dFromInput, Floats dFromState) {
  forEachState(kept.size, width, 3, [=](int64_t at, int64_t gate, int64_t n) {
    const Vector reset = gates.read(gate, n), keep = gates.read(gate + width, n);
    const Vector fresh = gates.read(gate + 2 * width, n);
    const Vector dy = dState.read(at, n) + dLater.read(at, n) + dCarried.read(at, n);
    const Vector dFresh = dy * (1 - keep) * (1 - fresh * fresh);
    const Vector dReset = dFresh * kept.read(at, n) * reset * (1 - reset);
    const Vector dKeep = dy * (before.read(at, n) - fresh) * keep * (1 - keep);
    dFromInput.write(gate, n, dReset);
    dFromInput.write(gate + width, n, dKeep);
    dFromInput.write(gate + 2 * width, n, dFresh);
    dFromState.write(gate, n, dReset);
    dFromState.write(gate + width, n, dKeep);
    dFromState.write(gate + 2 * width, n, dFresh * reset);
    dCarried.write(at, n, dy * keep);
  });
}
