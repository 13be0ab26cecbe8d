/** What `trainer inspect` finds at a path. These types are its JSON output. Nothing here writes or locks. */

import { closeSync, existsSync, openSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { committedFolder } from '../checkpoint/durable.ts';
import { NewerFormatError } from '../checkpoint/json-file.ts';
import { MANIFEST_FILE, readManifest, type TrainingState } from '../checkpoint/manifest.ts';
import { type ModelDescription, readModelFolder } from '../checkpoint/model-folder.ts';
import { readHeader } from '../checkpoint/safetensors-header.ts';
import { verifyShard } from '../checkpoint/shard.ts';
import { listCheckpoints } from '../checkpoint/store.ts';
import { codeOf, InputError, messageOf } from '../common/errors.ts';
import { elementCount } from '../common/shape.ts';
import { sumOf } from '../common/sum.ts';
import { type Results, readResults } from '../record/results.ts';
import { pathsIn, type RunStatus, readIdentity, readStatus } from '../run/folder/contents.ts';

export interface Tensor {
  name: string;
  dtype: string;
  shape: readonly number[];
  bytes: number;
}

export interface TensorList {
  tensors: Tensor[];
  totals: { tensors: number; elements: number; bytes: number };
}

interface Findings {
  path: string;
  /** Each names a file and what is wrong with it. */
  damage: string[];
}

export interface WeightsReport extends Findings, TensorList {
  kind: 'safetensors';
}

export interface ModelReport extends Findings, TensorList, ModelDescription {
  kind: 'model';
}

export interface CheckpointReport extends Findings, TensorList {
  kind: 'checkpoint';
  whole: boolean;
  bytes: number;
  /** Absent if the manifest is damaged. */
  state?: TrainingState;
  shards: { file: string; bytes: number; whole: boolean }[];
}

export interface RunReport extends Findings {
  kind: 'run';
  fingerprint?: string;
  run?: RunStatus;
  results?: Results;
  /** According to the newest whole checkpoint. */
  best?: TrainingState['best'];
  /** Newest first. */
  checkpoints: { step: number; path: string; bytes: number; whole: boolean }[];
}

export type Report = WeightsReport | ModelReport | CheckpointReport | RunReport;

/** Notes a fault in place of throwing it, so that the rest can still be shown. */
function attempt<T>(damage: string[], read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InputError) || error instanceof NewerFormatError) throw error;
    damage.push(error.message);
    return undefined;
  }
}

function listOf(tensors: Tensor[]): TensorList {
  const elements = sumOf(tensors.map(({ shape }) => elementCount(shape)));
  const totals = { tensors: tensors.length, elements, bytes: sumOf(tensors.map(({ bytes }) => bytes)) };
  return { tensors: tensors.toSorted((a, b) => (a.name < b.name ? -1 : 1)), totals };
}

function tensorsIn(file: string): TensorList {
  // Opening a pipe would wait for a writer.
  if (!statSync(file).isFile())
    throw new InputError(`${file}: is not a regular file. Name a safetensors file.`);
  const descriptor = openSync(file, 'r');
  try {
    const stored = [...readHeader(file, descriptor)];
    return listOf(
      stored.map(([name, { dtype, shape, begin, end }]) => ({ name, dtype, shape, bytes: end - begin })),
    );
  } finally {
    closeSync(descriptor);
  }
}

function inspectModel(path: string): ModelReport {
  const { description, weights } = readModelFolder(path);
  weights.close();
  return { kind: 'model', path, ...description, ...tensorsIn(join(path, 'model.safetensors')), damage: [] };
}

function bytesIn(folder: string): number {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return sumOf(names.map((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0));
}

function inspectCheckpoint(path: string): CheckpointReport {
  const damage: string[] = [];
  const { state, shards: stored = [] } = attempt(damage, () => readManifest(path)) ?? {};
  const shards = stored.map((shard) => {
    const faultsBefore = damage.length;
    attempt(damage, () => verifyShard(path, shard));
    return { file: shard.file, bytes: shard.bytes, whole: damage.length === faultsBefore };
  });
  const shapes = new Map(
    stored.flatMap(({ pieces }) => pieces.map(({ tensor, shape }) => [tensor, shape] as const)),
  );
  const tensors = [...shapes].map(([name, shape]) => ({
    name,
    dtype: 'F32',
    shape,
    bytes: Float32Array.BYTES_PER_ELEMENT * elementCount(shape),
  }));
  const whole = damage.length === 0;
  return { kind: 'checkpoint', path, whole, bytes: bytesIn(path), state, shards, ...listOf(tensors), damage };
}

function inspectRun(path: string): RunReport {
  const damage: string[] = [];
  const checkpoints = listCheckpoints(pathsIn(path).checkpoints)
    .map(({ step, folder }) => ({ step, ...inspectCheckpoint(folder) }))
    // A live run may have rotated one away while it was being read.
    .filter((checkpoint) => existsSync(checkpoint.path));
  damage.push(...checkpoints.flatMap((checkpoint) => checkpoint.damage));
  const model = committedFolder(pathsIn(path).model);
  if (model) attempt(damage, () => inspectModel(model));
  return {
    kind: 'run',
    path,
    fingerprint: attempt(damage, () => readIdentity(path))?.fingerprint,
    run: attempt(damage, () => readStatus(path)),
    results: attempt(damage, () => readResults(path)),
    best: checkpoints.find(({ whole }) => whole)?.state?.best,
    checkpoints: checkpoints.map(({ step, path, bytes, whole }) => ({ step, path, bytes, whole })),
    damage,
  };
}

function inspectFolder(path: string): Report {
  const names = readdirSync(path);
  if (names.includes('model.json')) return inspectModel(path);
  const hasShards = names.some((name) => /^rank-\d+\.safetensors$/.test(name));
  if (hasShards || names.includes(MANIFEST_FILE)) return inspectCheckpoint(path);
  if (names.includes('run.json') || names.includes('fingerprint.json')) return inspectRun(path);
  const mend =
    basename(path) === 'checkpoints'
      ? `Name one checkpoint in it, or the run: ${dirname(path)}`
      : 'Name one of those, or a safetensors file.';
  throw new InputError(`${path}: is not a run, a checkpoint or a model folder. ${mend}`);
}

export function reportOn(path: string): Report {
  try {
    if (statSync(path).isDirectory()) return inspectFolder(path);
    return { kind: 'safetensors', path, ...tensorsIn(path), damage: [] };
  } catch (error) {
    if (!codeOf(error)) throw error;
    const reason = codeOf(error) === 'ENOENT' ? 'there is no such file or folder' : messageOf(error);
    throw new InputError(`${path}: cannot be inspected: ${reason}. Check the path.`);
  }
}
