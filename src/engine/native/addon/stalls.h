// When other processes want the cores, every fork can wait milliseconds for a thread that is not running. One
// thread alone is then much faster, and gives the same result.
#pragma once

#include <omp.h>

class Stalls {
 public:
  bool advisesWorkingAlone() const { return inARow_ >= kMostInARow && omp_get_wtime() < aloneUntil_; }

  // The times at which a fork began, and at which this thread ran out of work.
  void forkEnded(double began, double ranOut) {
    const double now = omp_get_wtime(), waited = now - ranOut;
    inARow_ = waited > kShortestStall && waited > ranOut - began ? inARow_ + 1 : 0;
    aloneUntil_ = now + kSecondsAlone;
  }

 private:
  static constexpr double kShortestStall = 1e-3, kSecondsAlone = 0.1;
  static constexpr int kMostInARow = 3;

  int inARow_ = 0;
  double aloneUntil_ = 0;
};

inline thread_local Stalls stalls;
