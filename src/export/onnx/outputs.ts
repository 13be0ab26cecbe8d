/** A graph's outputs: logits where a task has them, and otherwise the numbers that `predict` prints. */
import { outputsOf, type TargetEncoding } from '../../data/preprocessing.ts';
import type { Tensor } from '../../engine/tfjs.ts';
import type { Graph } from './graph.ts';
import type { Values } from './values.ts';

/** What keeps an embedding of zeros from a division by zero. */
const LEAST_LENGTH = 1e-12;

type SingleTarget = Exclude<TargetEncoding, { kind: 'heads' | 'none' }>;

const NAMES: Record<SingleTarget['kind'], string> = {
  class: 'logits',
  'multi-label': 'logits',
  'next-token': 'logits',
  value: 'predictions',
  preference: 'scores',
  embedding: 'embeddings',
};

function finished(graph: Graph, x: string, target: SingleTarget): string {
  if (target.kind === 'embedding') {
    const length = graph.node('ReduceL2', [x], { axes: [1] });
    return graph.node('Div', [x, graph.node('Max', [length, graph.floats(LEAST_LENGTH)])]);
  }
  if (target.kind !== 'value' || !target.scale) return x;
  const spread = graph.node('Mul', [x, graph.floats(target.scale.deviation)]);
  return graph.node('Add', [spread, graph.floats(target.scale.mean)]);
}

function declare(graph: Graph, x: string, width: number, target: SingleTarget, prefix = ''): void {
  const axes = target.kind === 'next-token' ? ['batch', 'sequence', width] : ['batch', width];
  graph.output({ name: prefix + NAMES[target.kind], type: 'fp32', axes }, finished(graph, x, target));
}

export function declareOutputs(values: Values, output: Tensor, target: TargetEncoding): void {
  const { graph } = values;
  const width = output.shape[output.rank - 1];
  if (target.kind === 'none') {
    const axes = ['batch', width, ...output.shape.slice(1, 3)];
    graph.output({ name: 'images', type: 'fp32', axes }, values.channelsFirst(output).name);
  } else if (target.kind === 'heads') {
    const parts = graph.split(values.plain(output), target.heads.map(outputsOf), 1);
    for (const [at, head] of target.heads.entries())
      declare(graph, parts[at], outputsOf(head), head, `${head.name}.`);
  } else declare(graph, values.plain(output), width, target);
}

/** For the metadata: what each list of logits is about, under a key that starts as the output's name does. */
export function classNamesOf(target: TargetEncoding, prefix = ''): Record<string, string> {
  if (target.kind === 'heads')
    return Object.assign({}, ...target.heads.map((head) => classNamesOf(head, `${head.name}.`)));
  return 'classes' in target ? { [`${prefix}classes`]: JSON.stringify(target.classes) } : {};
}
