import { type Inputs, mapParts, namedInputs } from '../dataset.ts';
import { padded } from '../text/sequences.ts';

/** Joins batches of one row each. */
export function stack(rows: readonly Inputs[]): Inputs {
  const [{ values: first, shape, parts }] = rows;
  if (parts)
    return namedInputs(mapParts(parts, (_, name) => stack(rows.flatMap((row) => row.parts?.[name] ?? []))));
  if (first instanceof Int32Array)
    return padded(rows.map(({ values, tokenTypes }) => ({ ids: values as Int32Array, types: tokenTypes })));
  const values = new (first instanceof Uint8Array ? Uint8Array : Float32Array)(rows.length * first.length);
  for (const [at, row] of rows.entries()) values.set(row.values, at * first.length);
  return { values, shape: [rows.length, ...shape.slice(1)] };
}
