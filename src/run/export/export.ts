/** `trainer export`: everything is checked and measured before a file appears. */
import { lstatSync, mkdirSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { replaceFile, writing } from '../../checkpoint/durable.ts';
import { readModelFolder } from '../../checkpoint/model-folder.ts';
import { InputError } from '../../common/errors.ts';
import type { Port } from '../../export/onnx/graph.ts';
import { encodeStoredWeights } from '../../export/safetensors-file.ts';
import { storeWeights, type WeightType } from '../../export/stored-weights.ts';
import type { RunListener } from '../events.ts';
import { openTrainedModel } from '../inference/trained-model.ts';
import { type Change, measureChange } from './change.ts';
import { onnxExport } from './onnx.ts';

export interface ExportOptions {
  format: 'onnx' | 'safetensors';
  output: string;
  dtype: WeightType;
  /** Labelled data, or a recipe that names some. */
  data?: string;
  allowCode?: boolean;
}

export interface Exported {
  files: { path: string; bytes: number }[];
  /** Of an ONNX model. */
  ports?: { inputs: readonly Port[]; outputs: readonly Port[] };
  /** What the narrower weights do to the results. */
  change?: Change;
}

/** The content of each file by its path. */
type Contents = ReadonlyMap<string, Iterable<Uint8Array>>;

function requireNew(path: string): void {
  // Not `existsSync`, which looks through a broken link.
  if (writing(path, () => lstatSync(path, { throwIfNoEntry: false })))
    throw new InputError(`${path}: already exists. Remove it, or name another --output.`);
}

/** All of them, or none. */
function writeFiles(contents: Contents): Exported['files'] {
  for (const path of contents.keys()) requireNew(path);
  const files: Exported['files'] = [];
  try {
    for (const [path, chunks] of contents) {
      writing(path, () => mkdirSync(dirname(path), { recursive: true }));
      replaceFile(path, chunks);
      files.push({ path, bytes: statSync(path).size });
    }
  } catch (error) {
    for (const { path } of files) rmSync(path, { force: true });
    throw error;
  }
  return files;
}

export async function exportModel(
  folder: string,
  options: ExportOptions,
  listener: RunListener,
): Promise<Exported> {
  const { format, output, dtype, data, allowCode } = options;
  if (dtype === 'fp32' && data !== undefined)
    throw new InputError(
      '--data measures what a narrower type changes, and fp32 changes nothing. Add --dtype, or leave --data out.',
    );
  if (/(^|[\\/])$/.test(output)) throw new InputError(`--output must name a file, such as model.${format}.`);
  requireNew(output);

  const { network } = await openTrainedModel(folder, listener, { allowCode });
  const { description, weights: source } = readModelFolder(folder);
  try {
    const weights = storeWeights(source, network.model, dtype, folder);
    const model = { folder, description, network, weights, allowCode };
    const { contents, ports } =
      format === 'onnx'
        ? onnxExport(model, output)
        : { contents: new Map([[output, encodeStoredWeights(weights)]]), ports: undefined };
    const change = dtype === 'fp32' ? undefined : await measureChange(model, data, listener);
    return { files: writeFiles(contents), ports, change };
  } finally {
    source.close();
    network.strategy.dispose();
  }
}
