/** Seeded property tests. `RUNS=20000 SEED=1` is a long search. */
import fc from 'fast-check';

const settings = {
  numRuns: Number(process.env.RUNS ?? 50),
  seed: Number(process.env.SEED ?? 0),
  includeErrorInReport: true,
};

export function check<Values>(property: fc.IRawProperty<Values>): Promise<void> | void {
  return fc.assert(property, settings);
}

/** Text made of these pieces. */
export function textOf(...pieces: string[]): fc.Arbitrary<string> {
  return fc.string({ unit: fc.constantFrom(...pieces) });
}

/** `whole` with a few bytes changed, dropped or added, or with its end cut off. */
export function damaged(whole: Uint8Array): fc.Arbitrary<Buffer> {
  const place = fc.noBias(fc.nat(whole.length - 1));
  const byte = fc.oneof(fc.constantFrom(...whole), fc.nat(255));
  const edit = fc.tuple(place, fc.nat(2), fc.array(byte, { maxLength: 2 }));
  const edited = fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) =>
      edits.reduce((bytes, [at, dropped, added]) => bytes.toSpliced(at, dropped, ...added), [...whole]),
    );
  const cut = place.map((end) => [...whole.subarray(0, end)]);
  return fc
    .oneof({ arbitrary: edited, weight: 5 }, { arbitrary: cut, weight: 1 })
    .map((bytes) => Buffer.from(bytes));
}
