#include <omp.h>
#include <sys/mman.h>
#include <unistd.h>

#include <system_error>
#include <thread>

#include "expose.h"
#include "kernels.h"
#include "words.h"

static void setThreads(int threads) {
  // With OMP_DYNAMIC set, the machine's load would decide the thread count, and so the rounding.
  omp_set_dynamic(false);
  omp_set_num_threads(threads);
}

static bool multipliesPairs() { return kMultipliesPairs; }

static int64_t bytesToAlignment(Span<uint8_t> bytes, int64_t alignment) {
  return -reinterpret_cast<uintptr_t>(bytes.data) % alignment;
}

static void advise(Span<float> memory, int advice) {
  const int64_t page = sysconf(_SC_PAGESIZE), skipped = -reinterpret_cast<uintptr_t>(memory.data) % page;
  const int64_t pages = (memory.size * static_cast<int64_t>(sizeof(float)) - skipped) / page;
  if (pages > 0) madvise(reinterpret_cast<char*>(memory.data) + skipped, pages * page, advice);
}

static void preferHugePages([[maybe_unused]] Span<float> memory) {
#ifdef MADV_HUGEPAGE
  advise(memory, MADV_HUGEPAGE);
#endif
}

static void discard(Span<float> memory) { advise(memory, MADV_DONTNEED); }

// Unlike touching the pages, advice is harmless if they are in use or gone by then.
static void populateMeanwhile([[maybe_unused]] Span<float> memory) {
#ifdef MADV_POPULATE_WRITE
  // A huge page at a time, as the process can map no memory during a call.
  constexpr int64_t kPiece = (1 << 21) / sizeof(float);
  const auto populate = [=] {
    for (int64_t start = 0; start < memory.size; start += kPiece)
      advise({&memory[start], std::min(kPiece, memory.size - start)}, MADV_POPULATE_WRITE);
  };
  try {
    std::thread(populate).detach();
  } catch (const std::system_error&) {
    // With no thread to spare, the pages fault when they are first used.
  }
#endif
}

static Napi::Object initialize(Napi::Env, Napi::Object exports) {
#define EXPOSE(function) expose(exports, #function, function)
  EXPOSE(setThreads);
  EXPOSE(bytesToAlignment);
  EXPOSE(preferHugePages);
  EXPOSE(discard);
  EXPOSE(populateMeanwhile);
  EXPOSE(libraryVersion);
  EXPOSE(instructionSet);
  EXPOSE(planMatmul);
  EXPOSE(planInnerProduct);
  EXPOSE(planConvolution);
  EXPOSE(planPooling);
  EXPOSE(runPlan);
  EXPOSE(workspaceBytes);
  EXPOSE(multipliesPairs);
  EXPOSE(product);
  EXPOSE(convert);
  EXPOSE(blend);
  EXPOSE(scalePixels);
  EXPOSE(transpose);
  EXPOSE(dropout);
  EXPOSE(thinConvolution);
  EXPOSE(thinFilterGradient);
  EXPOSE(directFilterGradient);
  EXPOSE(winograd);
  EXPOSE(winogradFilterGradient);
  EXPOSE(mirrorFilters);
  EXPOSE(placeSideBySide);
  EXPOSE(maxPool);
  EXPOSE(maxPoolBackward);
  EXPOSE(activate);
  EXPOSE(activateBackward);
  EXPOSE(layerNorm);
  EXPOSE(layerNormBackward);
  EXPOSE(channelSums);
  EXPOSE(channelAffine);
  EXPOSE(channelGradientSums);
  EXPOSE(channelAffineBackward);
  EXPOSE(gatherRows);
  EXPOSE(multiply);
  EXPOSE(rotate);
  EXPOSE(scatterRows);
  EXPOSE(attention);
  EXPOSE(attentionBackward);
  EXPOSE(copyColumns);
  EXPOSE(lstmStep);
  EXPOSE(gruStep);
  EXPOSE(lstmStepBackward);
  EXPOSE(gruStepBackward);
  EXPOSE(crossEntropy);
  EXPOSE(crossEntropyBackward);
  EXPOSE(softCrossEntropy);
  EXPOSE(norm);
  EXPOSE(clamp);
  EXPOSE(sgdUpdate);
  EXPOSE(adamUpdate);
  EXPOSE(rmspropUpdate);
  return exports;
}

NODE_API_MODULE(onednn, initialize)
