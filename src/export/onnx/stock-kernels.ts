/** The kernels of TensorFlow.js's own that have an ONNX form here: those that rearrange, and plain arithmetic. */
import { type Tensor, tf } from '../../engine/tfjs.ts';
import type { KernelCall } from '../../engine/trace.ts';
import { elementwise } from './fused-ops.ts';
import { plainValue, Untraceable, type Value, type Values } from './values.ts';

/** Gives a value for each output. */
type Rule = (values: Values, call: KernelCall) => Value | Value[];

const unary =
  (type: string): Rule =>
  (values, { inputs: { x } }) =>
    elementwise(values, type, x);

const binary =
  (type: string): Rule =>
  (values, { inputs: { a, b } }) =>
    elementwise(values, type, a, b);

/** Counted from the end, an axis is the same in the `plain` and `tokens` layouts. */
function fromEnd(axis: unknown, { rank }: Tensor): number {
  return Number(axis) < 0 ? Number(axis) : Number(axis) - rank;
}

function reducedAxes({ shape }: Tensor, { axis }: KernelCall['attributes']): number[] {
  return tf.util.parseAxisParam(axis as number | number[], shape);
}

function product(
  values: Values,
  a: Tensor,
  b: Tensor,
  { transposeA, transposeB }: KernelCall['attributes'],
): string {
  const { graph } = values;
  const operand = (x: Tensor, isTransposed: unknown): string => {
    const axes = [...x.shape.keys()];
    const swapped = [...axes.slice(0, -2), ...axes.slice(-2).reverse()];
    return isTransposed ? graph.transpose(values.plain(x), swapped) : values.plain(x);
  };
  return graph.node('MatMul', [operand(a, transposeA), operand(b, transposeB)]);
}

const RULES: Record<string, Rule> = {
  Identity: (values, { inputs: { x } }) => values.of(x),

  // Only the first axis can follow the batch, so it alone is left open.
  Reshape(values, { inputs: { x }, outputs: [y] }) {
    const [rows, ...rest] = y.shape as number[];
    const value = values.channelsLast(x);
    if (value.layout === 'tokens' && rows === x.shape[0])
      return { ...value, name: values.graph.reshape(value.name, [0, 0, ...rest]) };
    const shape = y.rank === 0 ? [] : [rows === x.shape[0] ? 0 : -1, ...rest];
    return plainValue(values.graph.reshape(values.plain(x), shape));
  },

  Transpose: (values, { inputs: { x }, attributes: { perm } }) =>
    plainValue(values.graph.transpose(values.plain(x), perm as number[])),

  Concat(values, { inputs, attributes, outputs: [y] }) {
    const parts = Object.values(inputs).map((x) => values.channelsLast(x));
    const names = parts.map(({ name }) => name);
    return { ...parts[0], name: values.graph.node('Concat', names, { axis: fromEnd(attributes.axis, y) }) };
  },

  SplitV(values, { inputs: { x }, attributes, outputs }) {
    const axis = fromEnd(attributes.axis, x);
    const { name, layout } = values.channelsLast(x);
    const sizes = outputs.map(({ shape }) => shape.at(axis) as number);
    return values.graph.split(name, sizes, axis).map((part) => ({ name: part, layout }));
  },

  PadV2(values, { inputs: { x }, attributes: { paddings, constantValue } }) {
    const { graph } = values;
    const pads = [0, 1].flatMap((side) => (paddings as number[][]).map((pair) => pair[side]));
    return plainValue(
      graph.node('Pad', [values.plain(x), graph.integers(pads), graph.floats(Number(constantValue))]),
    );
  },

  GatherV2(values, { inputs: { x, indices }, attributes: { axis, batchDims } }) {
    if (batchDims) throw new Untraceable("uses TensorFlow.js's GatherV2 with batchDims");
    return plainValue(
      values.graph.node('Gather', [values.plain(x), values.plain(indices)], { axis: Number(axis) }),
    );
  },

  Sum(values, { inputs: { x }, attributes }) {
    const inputs = [values.plain(x), values.graph.integers(reducedAxes(x, attributes))];
    return plainValue(values.graph.node('ReduceSum', inputs, { keepdims: Number(attributes.keepDims) }));
  },

  Mean(values, { inputs: { x }, attributes }) {
    const reduction = { axes: reducedAxes(x, attributes), keepdims: Number(attributes.keepDims) };
    return plainValue(values.graph.node('ReduceMean', [values.plain(x)], reduction));
  },

  Softmax(values, { inputs: { logits } }) {
    const { name, layout } = values.channelsLast(logits);
    return { name: values.graph.node('Softmax', [name], { axis: -1 }), layout };
  },

  BatchMatMul: (values, { inputs: { a, b }, attributes }) => plainValue(product(values, a, b, attributes)),

  Add: binary('Add'),
  Sub: binary('Sub'),
  Multiply: binary('Mul'),
  RealDiv: binary('Div'),
  Neg: unary('Neg'),
  Exp: unary('Exp'),
  Sqrt: unary('Sqrt'),
  Relu: unary('Relu'),
  Sigmoid: unary('Sigmoid'),
  Tanh: unary('Tanh'),
};

export function traceKernel(values: Values, call: KernelCall): void {
  if (!Object.hasOwn(RULES, call.name))
    throw new Untraceable(`uses TensorFlow.js's ${call.name}, which has no ONNX form here`);
  for (const [place, value] of [RULES[call.name](values, call)].flat().entries())
    values.bind(call.outputs[place], value);
}
