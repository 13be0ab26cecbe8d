/** The model.json that TensorFlow.js and its converter write, and the weight files beside it. */
import { readFileSync } from 'node:fs';
import { dirname, isAbsolute, join, normalize } from 'node:path';
import type { io } from '@tensorflow/tfjs-core';
import { InputError, messageOf } from '../../common/errors.ts';
import { printable } from '../../common/printable.ts';
import { unreadable } from '../../data/files.ts';

export interface LayersModelFile {
  modelTopology: object;
  weightsManifest: io.WeightsManifestConfig;
}

export function readWhole(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw unreadable(file, error);
  }
}

function staysInside(path: unknown): boolean {
  return typeof path === 'string' && !isAbsolute(path) && !normalize(path).startsWith('..');
}

export function readLayersModelFile(file: string): LayersModelFile {
  const refusal = (reason: string): InputError =>
    new InputError(printable(`${file}: ${reason}. Name the model.json that a tf.LayersModel saves.`));
  const text = readWhole(file).toString();
  let stored: Partial<LayersModelFile & { format: string; class_name: string }>;
  try {
    stored = Object(JSON.parse(text));
  } catch (error) {
    throw refusal(`this is not JSON (${messageOf(error)})`);
  }
  if (stored.format === 'graph-model') throw refusal('a graph model cannot be trained');
  // `model.toJSON()` gives the topology alone.
  const { modelTopology = stored.class_name && stored, weightsManifest = [] } = stored;
  if (typeof modelTopology !== 'object' || !modelTopology) throw refusal('it has no modelTopology');
  const isSound = (group: io.WeightsManifestConfig[number]): boolean =>
    Array.isArray(group?.weights) && Array.isArray(group.paths) && group.paths.every(staysInside);
  if (!Array.isArray(weightsManifest) || !weightsManifest.every(isSound))
    throw refusal('its weightsManifest must list weights, and files in its own folder');
  return { modelTopology, weightsManifest };
}

export function weightFiles(file: string, { weightsManifest }: LayersModelFile): string[] {
  return weightsManifest.flatMap(({ paths }) => paths.map((path) => join(dirname(file), path)));
}

export function layersModelFiles(file: string): string[] {
  return [file, ...weightFiles(file, readLayersModelFile(file))];
}
