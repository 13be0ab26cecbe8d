// oneDNN's primitives, prepared once for a shape and run many times on plain arrays.
#pragma once

#include <memory>
#include <string>

#include "kernels.h"

class Plan;
using PlanHandle = std::shared_ptr<Plan>;

// In the order of Pass in host/routines.ts.
enum class Pass { forward, backwardData, backwardWeights };

PlanHandle planMatmul(int64_t rows, int64_t inner, int64_t columns, bool transposeA, bool transposeB,
                      Format input, Format output, bool bias, bool relu);
// The same product, from a copy of b in the kernel's own layout.
PlanHandle planInnerProduct(int64_t rows, int64_t inner, int64_t columns, bool transposeB, Format format,
                            bool bias, bool relu);
// With `swapsChannels`, the filters are [in, out, height, width].
PlanHandle planConvolution(Pass pass, Window window, Format format, bool bias, bool relu, bool swapsChannels);
PlanHandle planPooling(Pass pass, Window window, Format format, bool maximum);

// Takes the inputs, then the output, then the bias or the pooling workspace if there is one.
void runPlan(PlanHandle plan, Floats first, Floats second, Floats third, Floats fourth);
int64_t workspaceBytes(PlanHandle plan);

std::string libraryVersion();
std::string instructionSet();
