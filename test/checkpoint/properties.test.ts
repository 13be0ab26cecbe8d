/** Safetensors headers and manifests on generated input. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checksumOf, MANIFEST_FILE, type Manifest, readManifest } from '../../src/checkpoint/manifest.ts';
import { encodeSafetensors, openSafetensors } from '../../src/checkpoint/safetensors.ts';
import { InputError } from '../../src/common/errors.ts';
import { elementCount } from '../../src/common/shape.ts';
import { scratch } from '../support/cli.ts';
import { check, damaged } from '../support/properties.ts';

const folder = scratch();

function unlessRefused<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    assert.ok(error.message.startsWith(folder), error.message);
    return undefined;
  }
}

/** Each tensor counts up from 0. */
function encode(shapes: Map<string, number[]>): Buffer {
  const read = (_: string, start: number, into: Float32Array): void =>
    into.set(into.map((_, at) => start + at));
  return Buffer.concat(Array.from(encodeSafetensors({ shapes, read }), (chunk) => Buffer.from(chunk)));
}

function decode(bytes: Uint8Array): Map<string, { shape: readonly number[]; values: number[] }> {
  const file = join(folder, 'a.safetensors');
  writeFileSync(file, bytes);
  const { shapes, read, close } = openSafetensors(file);
  try {
    return new Map(
      [...shapes].map(([name, shape]) => {
        // A type that is not known has no width to check its shape by, and is refused by any read.
        const values = new Float32Array(Math.min(elementCount(shape), bytes.length));
        read(name, 0, values);
        return [name, { shape, values: [...values] }];
      }),
    );
  } finally {
    close();
  }
}

test('tensors of any name and shape are read back', () => {
  const name = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('__proto__', '0', '1'));
  const tensors = fc.uniqueArray(fc.tuple(name, fc.array(fc.nat(3), { maxLength: 4 })), {
    selector: ([key]) => key,
  });
  check(
    fc.property(tensors, (entries) => {
      const found = decode(encode(new Map(entries)));
      assert.is(found.size, entries.length);
      for (const [key, shape] of entries)
        assert.equal(found.get(key), {
          shape,
          values: Array.from({ length: elementCount(shape) }, (_, at) => at),
        });
    }),
  );
});

test('a damaged safetensors file is refused, or still holds as many values', () => {
  const whole = encode(new Map(Object.entries({ weight: [2, 3], bias: [2] })));
  check(
    fc.property(damaged(whole), (bytes) => {
      const found = unlessRefused(() => decode(bytes));
      if (found) assert.is([...found.values()].flatMap(({ values }) => values).length, 8);
    }),
  );
});

test('a header is accepted only if its tensors fill the file', () => {
  const size = fc.oneof(
    { arbitrary: fc.nat(2), weight: 9 },
    { arbitrary: fc.constantFrom(-1, 0.5, 2 ** 53 - 1, null), weight: 1 },
  );
  const entry = fc.record({
    dtype: fc.constantFrom('U8', 'constructor', 4),
    shape: fc.array(size, { maxLength: 2 }),
    data_offsets: fc.tuple(size, size),
  });
  check(
    fc.property(
      fc.array(fc.oneof(entry, entry, fc.jsonValue()), { maxLength: 2 }),
      fc.nat(2),
      (entries, bytes) => {
        const header = Buffer.from(JSON.stringify({ ...entries }));
        const length = Buffer.from(BigUint64Array.of(BigInt(header.length)).buffer);
        const found = unlessRefused(() => decode(Buffer.concat([length, header, Buffer.alloc(bytes)])));
        if (found) assert.is([...found.values()].flatMap(({ values }) => values).length, bytes);
      },
    ),
  );
});

function manifestOf(ranges: number[][]): Manifest {
  const shards = ranges.map(([start, length], rank) => ({
    file: `rank-${rank}.safetensors`,
    bytes: 4 * length,
    sha256: '',
    pieces: [{ key: 'w', tensor: 'w', shape: [3], start, length }],
  }));
  return { state: { step: 7, fingerprint: 'f', parts: { scale: 1024 } }, shards };
}

const textOf = (manifest: Manifest): string =>
  JSON.stringify({ format_version: 1, sha256: checksumOf(manifest), ...manifest });

function reread(content: string | Uint8Array): Manifest | undefined {
  writeFileSync(join(folder, MANIFEST_FILE), content);
  return unlessRefused(() => readManifest(folder));
}

test('a damaged manifest is refused, or says the same', () => {
  const manifest = manifestOf([
    [0, 1],
    [1, 2],
  ]);
  assert.equal(reread(textOf(manifest)), manifest);
  check(
    fc.property(damaged(Buffer.from(textOf(manifest))), (bytes) =>
      assert.equal(reread(bytes) ?? manifest, manifest),
    ),
  );
});

test('a manifest is accepted just when its ranges hold each value once', () => {
  const range = fc.tuple(fc.nat(2), fc.integer({ min: 1, max: 3 }));
  check(
    fc.property(fc.array(range, { minLength: 1, maxLength: 3 }), (ranges) => {
      const held = ranges.flatMap(([start, length]) => Array.from({ length }, (_, at) => start + at));
      assert.is(reread(textOf(manifestOf(ranges))) !== undefined, String(held.sort()) === '0,1,2');
    }),
  );
});

test.run();
