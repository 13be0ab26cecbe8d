// The addon's own loops. addon.ts and host/routines.ts describe their arguments.
#pragma once

#include "arrays.h"

// In the order of ACTIVATIONS in ops/signatures.ts.
enum class Activation { none, relu, leakyRelu, tanh, sigmoid, gelu, geluTanh, silu };

void product(Floats a, Floats b, Floats c, int64_t rows, int64_t inner, int64_t columns, bool transposeA,
             bool transposeB, Span<float> bias, bool relu);

void convert(Floats from, Floats to);
void blend(Floats a, float aWeight, Floats b, float bWeight, Floats result);
void scalePixels(Span<uint8_t> bytes, Span<float> y);
void transpose(Floats x, Floats y, int64_t rows, int64_t columns);
void dropout(Floats x, Floats y, Span<int32_t> starts, int64_t width, Span<uint32_t> sampleKeys, double rate);
void multiply(Floats a, Floats b, Floats result);
void copyColumns(Floats from, int64_t fromColumn, Floats to, int64_t toColumn, int64_t rows, int64_t count);

// A window sliding over channels-last images.
struct Window {
  int64_t samples, height, width, channels;
  int64_t outHeight, outWidth, outChannels;
  int64_t kernelHeight, kernelWidth, stride, padding, dilation;
};

void thinConvolution(Window window, Floats x, Floats filters, Span<float> bias, bool relu, Floats y);
void thinFilterGradient(Window window, Floats dy, Floats x, Span<float> gradient);
void directFilterGradient(Window window, Floats dy, Floats x, Span<float> gradient);
void winograd(Window window, Floats x, Floats filters, bool isBackward, Span<float> bias, bool relu,
              Floats y);
void winogradFilterGradient(Window window, Floats dy, Floats x, Span<float> gradient);
void mirrorFilters(Floats filters, int64_t taps, Floats mirrored);
void placeSideBySide(Floats images, int64_t height, int64_t row, int64_t together, int64_t pitch,
                     Floats strips);

void maxPool(Floats x, int64_t height, int64_t width, int64_t channels, int64_t side, Floats y,
             Span<uint8_t> winners);
void maxPoolBackward(Floats dy, Span<uint8_t> winners, int64_t height, int64_t width, int64_t channels,
                     int64_t side, Floats dx);

void activate(Activation activation, Floats x, Floats y);
void activateBackward(Activation activation, Floats dy, Floats saved, Floats dx, Span<float> biasGradient);

void layerNorm(Floats x, Floats scale, Floats bias, float eps, bool centred, Floats y, Span<float> moments);
void layerNormBackward(Floats dy, Floats x, Floats scale, Span<float> moments, bool centred, Floats dx,
                       Span<float> scaleGradient, Span<float> biasGradient);

void channelSums(Floats x, Span<double> sums);
void channelAffine(Floats x, Span<float> mean, Span<float> gain, Span<float> bias, Floats residual, bool relu,
                   Floats y);
void channelGradientSums(Floats dy, Floats reluOutput, Floats x, Span<float> mean, Span<float> gain,
                         Span<float> reluBias, Floats dz, Span<double> sums);
void channelAffineBackward(Floats dz, Floats x, Span<float> mean, Span<float> gain, Span<float> reluBias,
                           Span<float> slope, Span<float> offset, Floats dx);

void gatherRows(Span<int32_t> ids, Floats table, Floats y);
void scatterRows(Span<int32_t> ids, Floats rows, Span<float> table);

struct AttentionShape {
  int64_t heads, keyHeads, size;
  bool causal;
  Span<int32_t> queryStarts, keyStarts;
  Span<uint32_t> sampleKeys;
  double rate;
};

void attention(AttentionShape shape, Floats queries, Floats keys, Floats values, Floats y);
void attentionBackward(AttentionShape shape, Floats queries, Floats keys, Floats values, Floats dy, Floats dq,
                       Floats dk, Floats dv);
void rotate(Floats x, Span<float> angles, int64_t headSize, float direction, Floats y);

void lstmStep(int64_t width, Floats gates, Floats fromState, Floats before, Floats kept, Floats state);
void gruStep(int64_t width, Floats gates, Floats fromState, Floats before, Floats kept, Floats state);
void lstmStepBackward(int64_t width, Floats gates, Floats before, Floats kept, Floats dState, Floats dLater,
                      Floats dCarried, Floats dFromInput, Floats dFromState);
void gruStepBackward(int64_t width, Floats gates, Floats before, Floats kept, Floats dState, Floats dLater,
                     Floats dCarried, Floats dFromInput, Floats dFromState);

double crossEntropy(Floats logits, Span<int32_t> targets);
void crossEntropyBackward(Floats logits, Span<int32_t> targets, float weight, Floats gradient);
double softCrossEntropy(Floats logits, Span<int32_t> targets, Floats teacher, Floats classWeights,
                        float smoothing, float gamma, float temperature, float teacherShare, float weight,
                        Floats gradient);

double norm(Floats values, double order);
void clamp(Floats values, float limit);
void sgdUpdate(Floats weights, Floats copy, Floats gradient, float gradientScale, float decay,
               Floats velocity, float lr, float momentum, float dampening, bool nesterov);
void adamUpdate(Floats weights, Floats copy, Floats gradient, float gradientScale, float decay, Floats mean,
                Floats square, Floats largest, double lr, double beta1, double beta2, float eps,
                double shrink, int64_t step);
void rmspropUpdate(Floats weights, Floats copy, Floats gradient, float gradientScale, float decay,
                   Floats square, Floats mean, Floats velocity, float lr, double alpha, float eps,
                   float momentum);
