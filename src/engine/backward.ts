/**
 * The backward pass. Unlike `tf.variableGrads`, it frees each op's tensors as it goes, delivers each parameter's
 * gradient the moment it exists, and calls the marks that strategies leave on the tape.
 */

import type { Variable } from '@tensorflow/tfjs-core';
import { ExpectedError, messageOf, RunError } from '../common/errors.ts';
import { runningEngine } from './engine.ts';
import { ops } from './ops/index.ts';
import { currentPrecision, withPrecision } from './ops/precision-table.ts';
import { append, type GradientRequest, retain, type TapeNode, withTape } from './tape.ts';
import { type Tensor, tf } from './tfjs.ts';

/** Where a parameter's gradient goes. */
export interface GradientSink {
  /** A tensor that the next gradient may be written into, if nothing there must be kept. */
  destination(): Tensor | undefined;
  add(gradient: Tensor): void;
}

const sinks = new WeakMap<Tensor, GradientSink>();

export function trackGradient(parameter: Tensor, sink: GradientSink): void {
  sinks.set(parameter, sink);
}

/** While `body` runs, gradients pass through whatever reads these parameters, and none is computed for them. */
export function withoutGradients<Result>(parameters: readonly Tensor[], body: () => Result): Result {
  const taken = parameters.map((parameter) => [parameter, sinks.get(parameter)] as const);
  for (const parameter of parameters) sinks.delete(parameter);
  try {
    return body();
  } finally {
    for (const [parameter, sink] of taken) if (sink) sinks.set(parameter, sink);
  }
}

/** Takes over `earlier`, and returns a tensor that the caller must dispose of. */
function accumulated(earlier: Tensor | undefined, gradient: Tensor): Tensor {
  const sum = retain(earlier ? ops.add({ a: earlier, b: gradient }) : gradient);
  earlier?.dispose();
  return sum;
}

/** Those of a TensorFlow.js op, as users' models have. Some ops have none, or only for some of their options. */
function stockGradients(node: TapeNode, dys: Array<Tensor | undefined>): (input: string) => Tensor {
  let gradients: Record<string, () => Tensor> | undefined;
  return (name) => {
    try {
      gradients ??= node.gradient?.(dys);
      const gradient = gradients?.[name]?.();
      if (!gradient) throw new Error(`It has none for its input ${name}.`);
      // That of a broadcast `matMul` is left unsummed.
      const { shape } = node.inputs[name];
      if (tf.util.sizeFromShape(shape) === gradient.size) return tf.reshape(gradient, shape);
      return tf.reshape(tf.sum(gradient, tf.backend_util.getReductionAxes(shape, gradient.shape)), shape);
    } catch (error) {
      if (error instanceof ExpectedError) throw error;
      throw new RunError(
        `TensorFlow.js cannot take the gradient of its op ${node.kernelName}: ${messageOf(error)}\n  Use other ops there, or tf.customGrad.`,
        { cause: error },
      );
    }
  };
}

/** Nothing would ever update one. */
function refuseVariables(inputs: Tensor[]): void {
  if (!inputs.some((input) => (input as Partial<Variable> | undefined)?.trainable)) return;
  throw new RunError(
    'The model reads a tf.variable, which would not be trained or saved. Use scope.parameter or scope.layersModel.',
  );
}

/** The gradients of the tensors that the walk has yet to pass. */
class Walk {
  private readonly gradients = new Map<Tensor, Tensor>();
  private readonly needed = new Set<Tensor>();
  private readonly tape: TapeNode[];

  constructor(tape: TapeNode[]) {
    this.tape = tape;
  }

  run(output: Tensor, dy: Tensor): void {
    for (const node of this.tape) {
      const inputs = Object.values(node.inputs);
      refuseVariables(inputs);
      if (!node.hidesParameters && !inputs.some((input) => this.needs(input))) continue;
      for (const result of node.outputs) if (result.dtype === 'float32') this.needed.add(result);
    }
    this.deliver(output, dy);
    for (let node = this.tape.at(-1); node; node = this.tape.at(-1)) {
      node.onPass?.();
      this.pass(node);
      if (node.saved) for (const tensor of node.saved) tensor.dispose();
      this.tape.pop();
    }
  }

  /** Frees whatever a failure left behind. */
  dispose(): void {
    tf.dispose([...this.gradients.values(), ...this.tape.flatMap((node) => node.saved ?? [])]);
  }

  private needs(tensor: Tensor | undefined): boolean {
    return tensor !== undefined && (this.needed.has(tensor) || sinks.has(tensor));
  }

  private pass(node: TapeNode): void {
    const dys = node.outputs.map((output) => this.gradients.get(output));
    if (!dys.some((dy) => dy) || !node.outputs.some((output) => this.needed.has(output))) return;
    tf.tidy(() => {
      const gradientOf = this.differentiate(node, dys);
      for (const name in node.inputs) {
        if (this.needs(node.inputs[name])) this.deliver(node.inputs[name], gradientOf(name));
      }
    });
    for (const output of node.outputs) this.gradients.delete(output);
    for (const dy of dys) dy?.dispose();
  }

  private differentiate(node: TapeNode, dys: Array<Tensor | undefined>): (input: string) => Tensor {
    const request: GradientRequest = {
      mayOverwrite: true,
      wants: (name) => this.needs(node.inputs[name]),
      destination: (name) => sinks.get(node.inputs[name])?.destination(),
    };
    const fused = node.backward?.(dys[0] as Tensor, request);
    if (!fused) return stockGradients(node, dys);
    return (name) => {
      const gradient = fused[name];
      if (!gradient) throw new Error(`${node.kernelName} has no gradient for its input ${name}`);
      return gradient;
    };
  }

  private deliver(tensor: Tensor, gradient: Tensor): void {
    const sink = sinks.get(tensor);
    if (sink) {
      sink.add(gradient);
      return;
    }
    this.gradients.set(tensor, accumulated(this.gradients.get(tensor), gradient));
  }
}

type Named = Record<string, Tensor>;

/** Runs `forward` again on a tape of its own, and walks that back from `dy`. */
function replay(forward: () => Tensor, inputs: Named, dy: Tensor, request: GradientRequest): Named {
  const gradients: Named = {};
  for (const [name, input] of Object.entries(inputs)) {
    if (!request.wants(name)) continue;
    trackGradient(input, {
      destination: () => undefined,
      add(gradient) {
        gradients[name] = accumulated(gradients[name], gradient);
      },
    });
  }
  const tape: TapeNode[] = [];
  const walk = new Walk(tape);
  try {
    const output = withTape(tape, () => tf.tidy(forward));
    output.dispose();
    walk.run(output, dy);
    return Object.fromEntries(
      Object.entries(gradients).map(([name, gradient]) => [name, tf.clone(gradient)]),
    );
  } finally {
    walk.dispose();
    tf.dispose(gradients);
  }
}

/** Keeps only `inputs` for the backward pass, which calls `forward` a second time, with `isRepeat`. */
export function recomputed(inputs: Named, forward: (inputs: Named, isRepeat: boolean) => Tensor): Tensor {
  const precision = currentPrecision();
  const output = withTape(null, () => tf.tidy(() => forward(inputs, false)));
  const kept = Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, retain(input)]));
  const again = (): Tensor => withPrecision(precision, () => forward(kept, true));
  append({
    kernelName: 'recomputed',
    inputs,
    outputs: [output],
    saved: Object.values(kept),
    hidesParameters: true,
    backward: (dy, request) => replay(again, kept, dy, request),
  });
  return output;
}

/** Computes a scalar loss, sends the gradient of `weight * loss` to every tracked parameter, and shows the loss. */
function walkBack<Result extends number | undefined>(
  computeLoss: () => Tensor,
  weight: number,
  onLoss: (loss: Tensor) => Result,
): Result {
  const tape: TapeNode[] = [];
  const walk = new Walk(tape);
  try {
    return tf.tidy(() => {
      const loss = withTape(tape, () => tf.tidy(computeLoss));
      walk.run(loss, tf.scalar(weight));
      return onLoss(loss);
    });
  } finally {
    walk.dispose();
  }
}

/** Returns the loss. */
export function backpropagate(computeLoss: () => Tensor, weight: number): number {
  return walkBack(computeLoss, weight, (loss) => loss.dataSync()[0]);
}

/** On a device, the loss reaches `use` with the next read-back. */
export function backpropagateThen(
  computeLoss: () => Tensor,
  weight: number,
  use: (loss: number) => void,
): void {
  const device = runningEngine()?.device;
  if (device) walkBack(computeLoss, weight, (loss) => void device.readLater(loss, ([value]) => use(value)));
  else use(backpropagate(computeLoss, weight));
}
