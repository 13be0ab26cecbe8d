/**
 * Ways to make one gradient of several that conflict. The result is a weighted sum of them, and the weights follow
 * from their inner products alone: `gram[i][j]` is that of gradients `i` and `j`. Without conflict every weight is 1.
 */
import { type RandomKey, randomUniform, subkey } from '../common/random.ts';

export type Gram = readonly (readonly number[])[];

/** torchjd's `norm_eps` and `reg_eps`. */
const LEAST_TRACE = 1e-4;
const RIDGE = 1e-4;
const ROUNDING = 1e-12;

function dot(a: readonly number[], b: readonly number[]): number {
  return a.reduce((sum, value, at) => sum + value * b[at], 0);
}

function sumOfRows(rows: number[][]): number[] {
  return rows[0].map((_, column) => rows.reduce((sum, row) => sum + row[column], 0));
}

/** For each gradient, the order in which it meets the others. */
export function shuffledOrders(count: number, key: RandomKey): number[][] {
  const all = Array.from({ length: count }, (_, at) => at);
  return all.map((own) => {
    const draw = (other: number): number => randomUniform(subkey(key, own), other);
    return all.toSorted((a, b) => draw(a) - draw(b));
  });
}

/** PCGrad (Yu et al., 2020): each gradient loses, in turn, its part along each other one that it opposes. */
export function pcGradWeights(gram: Gram, orders: readonly (readonly number[])[]): number[] {
  return sumOfRows(
    orders.map((order, own) => {
      const weights = gram.map((_, at) => Number(at === own));
      for (const other of order) {
        const product = dot(gram[other], weights);
        if (other !== own && product < 0) weights[other] -= product / gram[other][other];
      }
      return weights;
    }),
  );
}

/** Of a positive definite matrix, which needs no pivoting. */
function solve(matrix: Gram, right: readonly number[]): number[] {
  const rows = matrix.map((row, at) => [...row, right[at]]);
  for (const [at, pivot] of rows.entries()) {
    for (const row of rows) {
      const factor = row === pivot ? 0 : row[at] / pivot[at];
      for (let column = at; column < row.length; column++) row[column] -= factor * pivot[column];
    }
  }
  return rows.map((row, at) => row[right.length] / row[at]);
}

/**
 * The weights of the vector nearest to gradient `own` that opposes none: the least `w' gram w` with `w` at least
 * `own`'s unit vector. Murty's rule, to free or bind the first weight that is wrong, always ends.
 */
function projection(gram: Gram, own: number): number[] {
  const isFree = gram.map(() => false);
  for (;;) {
    const free = [...gram.keys()].filter((at) => isFree[at]);
    const added = solve(
      free.map((row) => free.map((column) => gram[row][column])),
      free.map((row) => -gram[row][own]),
    );
    const extra = gram.map((_, at) => added[free.indexOf(at)] ?? 0);
    const weights = extra.map((weight, at) => weight + Number(at === own));
    const wrong = gram.findIndex((row, at) => (isFree[at] ? extra[at] : dot(row, weights)) < -ROUNDING);
    if (wrong < 0) return weights;
    isFree[wrong] = !isFree[wrong];
  }
}

/** UPGrad (Quinton and Rey, 2024): the sum of each gradient's projection on the directions that oppose none. */
export function upGradWeights(gram: Gram): number[] {
  const trace = gram.reduce((sum, row, at) => sum + row[at], 0);
  if (trace < LEAST_TRACE) return gram.map(() => 1);
  const conditioned = gram.map((row, i) => row.map((value, j) => value / trace + (i === j ? RIDGE : 0)));
  return sumOfRows(gram.map((_, own) => projection(conditioned, own)));
}
