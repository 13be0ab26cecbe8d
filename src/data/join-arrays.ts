/** The parts end to end, in a new typed array. */
export function joinArrays<Values extends { set(values: ArrayLike<number>, offset: number): void }>(
  parts: readonly ArrayLike<number>[],
  ArrayClass: new (length: number) => Values,
): Values {
  const all = new ArrayClass(parts.reduce((sum, { length }) => sum + length, 0));
  let start = 0;
  for (const part of parts) {
    all.set(part, start);
    start += part.length;
  }
  return all;
}
