// A thread's working copy of a small matrix, and the form that it takes as a factor of a product.
#pragma once

#include "tiles.h"
#include "transpose.h"

// Its rows are whole vectors.
class Matrix {
 public:
  void reshape(int64_t rowCount, int64_t columnCount) {
    rows = rowCount;
    columns = columnCount;
    step_ = wholeVectors(columns);
    data_ = room_.atLeast(rows * step_);
  }

  void zero() { std::fill_n(data_, rows * step_, 0.0f); }

  float* operator[](int64_t row) const { return data_ + row * step_; }
  int64_t step() const { return step_; }
  Strided left(int64_t firstRow = 0) const { return {(*this)[firstRow], step_, 1}; }
  Panels right(int64_t firstRow = 0) const { return {(*this)[firstRow], step_}; }

  void transposeOf(const Matrix& other) {
    reshape(other.columns, other.rows);
    transposeWith(
        other.rows, other.columns,
        [from = other.left()](int64_t row, int64_t column, int64_t) { return load(from.at(row, column)); },
        [to = data_, step = step_](int64_t row, int64_t column, int64_t, Vector values) {
          store(to + row * step + column, values);
        });
  }

  int64_t rows = 0, columns = 0;

 private:
  Scratch room_;
  float* data_ = nullptr;
  int64_t step_ = 0;
};

// A matrix of `Value`s as words, for a product that sums over its columns. In fp32 that is the matrix itself.
// A result lasts until the next call.
template <class Value>
class AsWords {
 public:
  const Matrix& of(const Matrix& matrix) {
    if constexpr (std::is_same_v<Value, float>) {
      return matrix;
    } else {
      words_.reshape(matrix.rows, wordsFor<Value>(matrix.columns));
      for (int64_t row = 0, rows = matrix.rows, width = matrix.step(); row < rows; row++) {
        float *from = matrix[row], *to = words_[row];
        for (int64_t i = 0; i < width; i += 2 * kLanes) {
          const Vector next = i + kLanes < width ? load(from + i + kLanes) : Vector{};
          store(to + i / 2, Words<Value>::roundedAlong(load(from + i), next));
        }
      }
      return words_;
    }
  }

 private:
  Matrix words_;
};
