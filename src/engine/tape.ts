/** Writes on TensorFlow.js's gradient tape. Only this file and `backward.ts` know its internals. */
import { type Tensor, tf } from './tfjs.ts';

type NamedTensors = Partial<Record<string, Tensor>>;

export interface GradientRequest<Name = string> {
  /** Nobody reads the incoming gradient after this. */
  mayOverwrite: boolean;
  wants(input: Name): boolean;
  /** Where this gradient will end up, if it may be written there directly. */
  destination(input: Name): Tensor | undefined;
}

export interface Differentiable<Inputs> {
  output: Tensor;
  /** Returns at least the gradients that are wanted. */
  backward(dy: Tensor, request: GradientRequest<keyof Inputs>): { [Name in keyof Inputs]?: Tensor };
}

/** Keeps a tensor until the backward pass is done with this op. Use the tensor it returns. */
export type Hold = (tensor: Tensor) => Tensor;

export interface TapeNode {
  id: number;
  kernelName: string;
  inputs: Record<string, Tensor>;
  outputs: Tensor[];
  saved?: Tensor[];
  gradient?(dys: Array<Tensor | undefined>): Record<string, () => Tensor>;
  /** Ours: all the wanted gradients at once, so that they can share work. */
  backward?(dy: Tensor, request: GradientRequest): NamedTensors;
  /** Ours: it reads parameters that are not among its inputs. */
  hidesParameters?: boolean;
  /** Ours: called when the walk gets here. */
  onPass?(): void;
}

interface TapeState {
  activeTape: TapeNode[] | null;
  gradientDepth: number;
  kernelDepth: number;
  nextTapeNodeId: number;
}

function state(): TapeState {
  return tf.engine().state as unknown as TapeState;
}

export function isRecording(): boolean {
  return state().gradientDepth > 0 && state().kernelDepth === 0;
}

export function append(node: Omit<TapeNode, 'id'>): void {
  state().activeTape?.push({ id: state().nextTapeNodeId++, ...node });
}

/** Runs `body` with its ops recorded on `tape`, or on none. */
export function withTape<Result>(tape: TapeNode[] | null, body: () => Result): Result {
  const current = state();
  const { activeTape, gradientDepth, kernelDepth } = current;
  current.activeTape = tape;
  current.gradientDepth = tape ? 1 : 0;
  current.kernelDepth = 0;
  try {
    return body();
  } finally {
    current.activeTape = activeTape;
    current.gradientDepth = gradientDepth;
    current.kernelDepth = kernelDepth;
  }
}

/** Has the backward pass call `onPass` on its way back through this point. */
export function markTape(onPass: () => void): void {
  if (isRecording()) append({ kernelName: 'mark', inputs: {}, outputs: [], onPass });
}

/** Another handle on the same memory, which no `tidy` disposes of. */
export function retain(tensor: Tensor): Tensor {
  tf.backend().incRef(tensor.dataId);
  return tf.keep(tf.engine().makeTensorFromTensorInfo(tensor));
}

const EVERY_GRADIENT: GradientRequest = {
  mayOverwrite: false,
  wants: () => true,
  destination: () => undefined,
};

/** Runs a fused op and records it as one node. Temporary tensors are disposed of. */
export function recordOp<Inputs extends NamedTensors>(
  name: string,
  given: Inputs,
  forward: (hold: Hold) => Differentiable<Inputs>,
): Tensor {
  if (!isRecording()) return tf.tidy(() => forward((tensor) => tensor).output);

  const saved: Tensor[] = [];
  const hold: Hold = (tensor) => saved[saved.push(retain(tensor)) - 1];
  let op!: Differentiable<Inputs>;
  try {
    tf.tidy(() => {
      op = withTape(null, () => forward(hold));
      return op.output;
    });
  } catch (error) {
    tf.dispose(saved);
    throw error;
  }
  const inputs: Record<string, Tensor> = {};
  for (const input in given) if (given[input]?.dtype === 'float32') inputs[input] = given[input];
  const backward = op.backward as NonNullable<TapeNode['backward']>;
  // The form that `tf.grad` asks for.
  const gradient = ([dy]: Tensor[]): Record<string, () => Tensor> => {
    const gradients = backward(dy, EVERY_GRADIENT);
    return Object.fromEntries(Object.keys(inputs).map((input) => [input, () => gradients[input] as Tensor]));
  };
  append({ kernelName: name, inputs, outputs: [op.output], saved, backward, gradient });
  return op.output;
}
