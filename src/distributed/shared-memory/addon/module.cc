// Copying, summing, sleeping and mapping for the shared-memory transport. addon.ts and tools.ts describe
// them.
#include <fcntl.h>
#include <napi.h>
#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>
#include <string>
#include <vector>

#ifdef __linux__
#include <linux/futex.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#endif

#include "sum.h"

namespace {

using Info = const Napi::CallbackInfo&;

int integerAt(Info info, int place) { return info[place].As<Napi::Number>().Int32Value(); }

void check(Info info, bool succeeded, const std::string& call) {
  if (!succeeded) throw Napi::Error::New(info.Env(), call + ": " + std::strerror(errno));
}

void copy(Info info) {
  auto to = info[0].As<Napi::Uint8Array>();
  auto from = info[1].As<Napi::Uint8Array>();
  if (from.ElementLength() > to.ElementLength()) throw Napi::RangeError::New(info.Env(), "No room to copy.");
  if (from.ElementLength() > 0) std::memcpy(to.Data(), from.Data(), from.ElementLength());
}

void sum(Info info) {
  auto to = info[0].As<Napi::Uint8Array>();
  const size_t bytes = to.ElementLength();
  const auto list = info[1].As<Napi::Array>();
  Terms terms(list.Length());
  for (uint32_t i = 0; i < terms.size(); i++) {
    const auto term = list.Get(i).As<Napi::Uint8Array>();
    if (term.ElementLength() != bytes) throw Napi::RangeError::New(info.Env(), "Terms differ in length.");
    terms[i] = term.Data();
  }
  const std::string element = info[2].As<Napi::String>();
  if (element == "fp32") return sumWide<float>(to.Data(), terms, bytes);
  if (element == "fp64") return sumWide<double>(to.Data(), terms, bytes);
  if (element == "bf16") return sumHalves<widenBf16, narrowToBf16>(to.Data(), terms, bytes);
  if (element == "fp16") return sumHalves<widenFp16, narrowToFp16>(to.Data(), terms, bytes);
  throw Napi::TypeError::New(info.Env(), "Cannot add values of type " + element + ".");
}

int32_t* wordAt(Info info) { return info[0].As<Napi::Int32Array>().Data() + integerAt(info, 1); }

#ifdef __linux__
void sleepOnWord(Info info) {
  const int milliseconds = integerAt(info, 3);
  const timespec span{milliseconds / 1000, milliseconds % 1000 * 1000000L};
  syscall(SYS_futex, wordAt(info), FUTEX_WAIT, integerAt(info, 2), &span, nullptr, 0);
}

void wake(Info info) { syscall(SYS_futex, wordAt(info), FUTEX_WAKE, 1, nullptr, nullptr, 0); }

void dieWithParent(Info info) { check(info, prctl(PR_SET_PDEATHSIG, SIGKILL) == 0, "prctl"); }

Napi::Value createMemoryFile(Info info) {
  const int file = memfd_create(info[0].As<Napi::String>().Utf8Value().c_str(), MFD_CLOEXEC);
  check(info, file >= 0, "memfd_create");
  return Napi::Number::New(info.Env(), file);
}
#else
// With no futex, a sleeper polls and needs no waking.
void sleepOnWord(Info info) {
  constexpr int kPollMicroseconds = 100;
  const int32_t* word = wordAt(info);
  const int32_t value = integerAt(info, 2);
  int polls = integerAt(info, 3) * 1000 / kPollMicroseconds;
  while (polls-- > 0 && __atomic_load_n(word, __ATOMIC_SEQ_CST) == value) usleep(kPollMicroseconds);
}

void wake(Info) {}
#endif

void yieldCore(Info) { sched_yield(); }

Napi::Value map(Info info) {
  const size_t bytes = info[1].As<Napi::Number>().Int64Value();
  void* start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, integerAt(info, 0), 0);
  check(info, start != MAP_FAILED, "mmap");
  return Napi::ArrayBuffer::New(info.Env(), start, bytes,
                                [bytes](Napi::Env, void* data) { munmap(data, bytes); });
}

struct flock lockCommand(Info info, int command) {
  struct flock range {};
  range.l_type = F_WRLCK;
  range.l_whence = SEEK_SET;
  range.l_start = integerAt(info, 1);
  range.l_len = 1;
  check(info, fcntl(integerAt(info, 0), command, &range) == 0, "fcntl");
  return range;
}

void lock(Info info) { lockCommand(info, F_SETLK); }

Napi::Value isLockedByAnother(Info info) {
  return Napi::Boolean::New(info.Env(), lockCommand(info, F_GETLK).l_type != F_UNLCK);
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  exports["copy"] = Napi::Function::New<copy>(env);
  exports["sum"] = Napi::Function::New<sum>(env);
  exports["sleep"] = Napi::Function::New<sleepOnWord>(env);
  exports["wake"] = Napi::Function::New<wake>(env);
  exports["yieldCore"] = Napi::Function::New<yieldCore>(env);
  exports["map"] = Napi::Function::New<map>(env);
  exports["lock"] = Napi::Function::New<lock>(env);
  exports["isLockedByAnother"] = Napi::Function::New<isLockedByAnother>(env);
#ifdef __linux__
  exports["dieWithParent"] = Napi::Function::New<dieWithParent>(env);
  exports["createMemoryFile"] = Napi::Function::New<createMemoryFile>(env);
#endif
  return exports;
}

}  // namespace

NODE_API_MODULE(shared_memory, initialize)
