/** manifest.json: the training state, and which shard holds which range of which tensor. */

import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { InputError } from '../common/errors.ts';
import { isObject } from '../common/is-object.ts';
import { elementCount } from '../common/shape.ts';
import { checkFormatVersion, isCount, isShape, type Json, readJsonObject, writeJson } from './json-file.ts';

const FORMAT_VERSION = 1;
export const MANIFEST_FILE = 'manifest.json';

export interface TrainingState {
  step: number;
  fingerprint: string;
  best?: { metric: string; value: number; step: number };
  /** What each part of the pipeline needs to go on, by the part's name. */
  parts: Record<string, Json>;
}

/** A range of one tensor, stored in a shard under `key`. */
export interface Piece {
  key: string;
  tensor: string;
  /** Of the whole tensor. */
  shape: readonly number[];
  start: number;
  length: number;
}

export interface Shard {
  file: string;
  bytes: number;
  sha256: string;
  pieces: Piece[];
}

export interface Manifest {
  state: TrainingState;
  shards: Shard[];
}

// JSON would turn a best loss of Infinity into null.
function wrapNonFinite(_key: string, value: unknown): unknown {
  return typeof value === 'number' && !Number.isFinite(value) ? { $number: String(value) } : value;
}

function unwrapNonFinite(_key: string, value: unknown): unknown {
  return isObject(value) && typeof value.$number === 'string' ? Number(value.$number) : value;
}

export function checksumOf({ state, shards }: Manifest): string {
  return createHash('sha256').update(JSON.stringify({ state, shards }, wrapNonFinite)).digest('hex');
}

/** Says which tensor, if any, the shards do not cover exactly once. */
function findCoverageFault(shards: readonly Shard[]): string | undefined {
  const reached = new Map<string, { shape: readonly number[]; end: number }>();
  const pieces = shards.flatMap((shard) => shard.pieces).sort((a, b) => a.start - b.start);
  for (const { tensor, shape, start, length } of pieces) {
    const before = reached.get(tensor) ?? { shape, end: 0 };
    if (String(before.shape) !== String(shape)) return `the ranges of ${tensor} disagree on its shape`;
    if (before.end !== start) return `the ranges of ${tensor} overlap or leave a gap`;
    reached.set(tensor, { shape, end: start + length });
  }
  for (const [tensor, { shape, end }] of reached) {
    if (end !== elementCount(shape)) return `the ranges of ${tensor} do not add up to its shape`;
  }
  return undefined;
}

export function writeManifest(folder: string, manifest: Manifest): void {
  const fault = findCoverageFault(manifest.shards);
  if (fault) throw new Error(`refusing to commit an incomplete checkpoint: ${fault}`);
  writeJson(join(folder, MANIFEST_FILE), {
    format_version: FORMAT_VERSION,
    sha256: checksumOf(manifest),
    state: JSON.parse(JSON.stringify(manifest.state, wrapNonFinite)),
    shards: manifest.shards,
  });
}

function isState(value: unknown): value is TrainingState {
  return (
    isObject(value) && isCount(value.step) && typeof value.fingerprint === 'string' && isObject(value.parts)
  );
}

function isPiece(value: unknown): value is Piece {
  if (!isObject(value)) return false;
  const { key, tensor, shape, start, length } = value;
  return (
    typeof key === 'string' &&
    typeof tensor === 'string' &&
    isShape(shape) &&
    isCount(start) &&
    isCount(length)
  );
}

function isShard(value: unknown): value is Shard {
  if (!isObject(value)) return false;
  const { file, bytes, sha256, pieces } = value;
  const isNamedWell = typeof file === 'string' && /^rank-\d+\.safetensors$/.test(file);
  return (
    isNamedWell &&
    isCount(bytes) &&
    typeof sha256 === 'string' &&
    Array.isArray(pieces) &&
    pieces.every(isPiece)
  );
}

export function readManifest(folder: string): Manifest {
  const file = join(folder, MANIFEST_FILE);
  const { format_version: version, sha256, state, shards } = readJsonObject(file);
  checkFormatVersion(version, FORMAT_VERSION, file);
  if (!isState(state) || !Array.isArray(shards) || !shards.every(isShard)) {
    throw new InputError(`${file}: its state or list of shards is malformed.`);
  }
  if (checksumOf({ state, shards }) !== sha256) throw new InputError(`${file}: its checksum does not match.`);
  const fault = findCoverageFault(shards);
  if (fault) throw new InputError(`${file}: ${fault}.`);
  return { state: JSON.parse(JSON.stringify(state), unwrapNonFinite), shards };
}
