/** Each fused op in ONNX, as it is outside training. */
import type { InputsOf, OpName, OptionsOf } from '../../engine/ops/signatures.ts';
import type { Tensor } from '../../engine/tfjs.ts';
import { activated } from './activations.ts';
import type { Node } from './graph.ts';
import { attention, recurrent, rotate } from './sequence-ops.ts';
import { plainValue, Untraceable, type Value, type Values } from './values.ts';

type Rule<Name extends OpName> = (values: Values, inputs: InputsOf<Name>, options: OptionsOf<Name>) => Value;

function present(values: Values, ...tensors: (Tensor | undefined)[]): string[] {
  return tensors.flatMap((x) => (x ? values.plain(x) : []));
}

function shifted(values: Values, x: string, bias: Tensor | undefined): string {
  return bias ? values.graph.node('Add', [x, values.plain(bias)]) : x;
}

export function elementwise(values: Values, type: string, ...tensors: Tensor[]): Value {
  const { names, layout } = values.together(tensors);
  return { name: values.graph.node(type, names), layout };
}

function imageNode(values: Values, type: string, inputs: string[], attributes: Node['attributes']): Value {
  return { name: values.graph.node(type, inputs, attributes), layout: 'channels-first' };
}

function windowOf(stride: number, padding: number): Node['attributes'] {
  return { strides: [stride, stride], pads: [padding, padding, padding, padding] };
}

const conv2d: Rule<'conv2d'> = (values, { x, weight, bias }, { stride, padding, dilation, activation }) => {
  const inputs = [values.channelsFirst(x).name, ...present(values, weight, bias)];
  const window = {
    ...windowOf(stride, padding),
    kernel_shape: weight.shape.slice(2),
    dilations: [dilation, dilation],
  };
  return activated(values.graph, imageNode(values, 'Conv', inputs, window), activation);
};

function trainingOnly(name: OpName): () => never {
  return () => {
    throw new Untraceable(`uses ${name} outside training`);
  };
}

export const FUSED_OPS: { [Name in OpName]: Rule<Name> } = {
  linear(values, { x, weight, bias }, { activation, transposed = false }) {
    const { graph } = values;
    const { name: rows, layout } = values.channelsLast(x);
    const matrix = values.plain(weight);
    const name =
      layout === 'plain' && x.rank === 2
        ? graph.node('Gemm', [rows, matrix, ...present(values, bias)], { transB: Number(!transposed) })
        : shifted(
            values,
            graph.node('MatMul', [rows, transposed ? matrix : graph.transpose(matrix, [1, 0])]),
            bias,
          );
    return activated(graph, { name, layout }, activation);
  },

  bilinear(values, { a, b, weight, bias }) {
    const { graph } = values;
    const [outputs, first, second] = weight.shape as number[];
    const matrix = graph.reshape(values.plain(weight), [outputs * first, second]);
    const halfway = graph.reshape(graph.node('Gemm', [values.plain(b), matrix], { transB: 1 }), [
      0,
      outputs,
      first,
    ]);
    const products = graph.node('MatMul', [halfway, graph.unsqueeze(values.plain(a), 2)]);
    return plainValue(shifted(values, graph.reshape(products, [0, outputs]), bias));
  },

  conv2d,

  pooledConv2d(values, inputs, { relu, side, ...options }) {
    const { name } = conv2d(values, inputs, { ...options, activation: relu ? 'relu' : 'none' });
    return imageNode(values, 'MaxPool', [name], { ...windowOf(side, 0), kernel_shape: [side, side] });
  },

  pool(values, { x }, { kind, size, stride, padding }) {
    const inputs = [values.channelsFirst(x).name];
    const window = { ...windowOf(stride, padding), kernel_shape: size };
    return kind === 'max'
      ? imageNode(values, 'MaxPool', inputs, window)
      : imageNode(values, 'AveragePool', inputs, { ...window, count_include_pad: 1 });
  },

  upsample(values, { x }, { factor }) {
    const inputs = [values.channelsFirst(x).name, '', values.graph.floats([1, 1, factor, factor])];
    const nearest = { mode: 'nearest', coordinate_transformation_mode: 'asymmetric', nearest_mode: 'floor' };
    return imageNode(values, 'Resize', inputs, nearest);
  },

  activate: (values, { x }, { activation }) => activated(values.graph, values.of(x), activation),

  add: (values, { a, b }) => elementwise(values, 'Add', a, b),

  multiply: (values, { a, b }) => elementwise(values, 'Mul', a, b),

  scale(values, { x }, { factor }) {
    const { graph } = values;
    const { name, layout } = values.of(x);
    return { name: factor === 1 ? name : graph.node('Mul', [name, graph.floats(factor)]), layout };
  },

  concat(values, { a, b }) {
    const { names, layout } = values.together([a, b]);
    return { name: values.graph.node('Concat', names, { axis: -1 }), layout };
  },

  flatten: (values, { x }) => plainValue(values.graph.node('Flatten', [values.channelsFirst(x).name])),

  layerNorm(values, { x, scale, bias }, { eps, centred = true }) {
    const { graph } = values;
    const { name, layout } = values.channelsLast(x);
    if (centred) {
      const inputs = [name, ...present(values, scale, bias)];
      return {
        name: graph.node('LayerNormalization', inputs, { axis: -1, epsilon: { float: eps } }),
        layout,
      };
    }
    const meanSquare = graph.node('ReduceMean', [graph.node('Pow', [name, graph.floats(2)])], { axes: [-1] });
    const root = graph.node('Sqrt', [graph.node('Add', [meanSquare, graph.floats(eps)])]);
    const scaled = graph.node('Mul', [graph.node('Div', [name, root]), values.plain(scale)]);
    return { name: shifted(values, scaled, bias), layout };
  },

  batchNorm(values, { x, scale, bias, residual }, { eps, relu, moments }) {
    if (!('mean' in moments))
      throw new Untraceable("normalises by its batch's own statistics outside training");
    const { graph } = values;
    const { name, layout } = values.channelsFirst(x);
    const statistics = [moments.mean, moments.variance].map((array) => values.ofArray(array).name);
    const normal = graph.node('BatchNormalization', [name, ...present(values, scale, bias), ...statistics], {
      epsilon: { float: eps },
    });
    const sum = residual ? graph.node('Add', [normal, values.channelsFirst(residual).name]) : normal;
    return activated(graph, { name: sum, layout }, relu ? 'relu' : 'none');
  },

  embed(values, { ids, table }) {
    const { name, layout } = values.of(ids);
    return { name: values.graph.node('Gather', [values.plain(table), name]), layout };
  },

  average: (values, { x }, { lengths }) => plainValue(values.tokensOf(lengths).meanOfEach(values.of(x).name)),

  rotate,

  attention,

  recurrent,

  dropout: trainingOnly('dropout'),

  crossEntropy: trainingOnly('crossEntropy'),

  softCrossEntropy: trainingOnly('softCrossEntropy'),
};
