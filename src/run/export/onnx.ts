import { InputError } from '../../common/errors.ts';
import { inputSpecOf } from '../../data/preprocessing.ts';
import { onnxFiles } from '../../export/onnx/files.ts';
import type { FinishedGraph } from '../../export/onnx/graph.ts';
import { classNamesOf } from '../../export/onnx/outputs.ts';
import { traceModel } from '../../export/onnx/trace.ts';
import { Untraceable } from '../../export/onnx/values.ts';
import { forward } from '../network.ts';
import { type ExportSource, usedPart } from './source.ts';

export function graphOf({
  folder,
  description: { preprocessing },
  network,
  weights,
}: ExportSource): FinishedGraph {
  const { players } = network.model;
  const part = usedPart(network);
  try {
    return traceModel({
      engine: part.engine,
      model: part.model,
      weights,
      input: players ? { kind: 'noise', size: players.noise } : inputSpecOf(preprocessing.input),
      target: preprocessing.target,
      run: ({ inputs, sequencesOf }) => forward(part, inputs, 'fp32', { sequencesOf }),
    });
  } catch (error) {
    if (!(error instanceof Untraceable)) throw error;
    throw new InputError(
      `${folder}: cannot be written as ONNX, because the model ${error.message}. Export its weights with --format safetensors.`,
    );
  }
}

export function onnxExport(
  source: ExportSource,
  file: string,
): { contents: Map<string, Iterable<Uint8Array>>; ports: Pick<FinishedGraph, 'inputs' | 'outputs'> } {
  const { task, preprocessing } = source.description;
  const graph = graphOf(source);
  const metadata = {
    task: task.type,
    ...classNamesOf(preprocessing.target),
    preprocessing: JSON.stringify(preprocessing),
  };
  return {
    contents: onnxFiles(file, graph, metadata),
    ports: { inputs: graph.inputs, outputs: graph.outputs },
  };
}
