/** What a plugin builds with. Its functions take only a tensor, so the pass that they belong to is kept here. */
import { onCpuBackend } from '../engine/cpu-fallback.ts';
import { ACTIVATIONS, type Activation } from '../engine/ops/signatures.ts';
import { type Tensor, tf } from '../engine/tfjs.ts';
import { constant, type Initializer, normal, uniformByFanIn } from '../nn/initializers.ts';
import { conv2d, dropout, linear } from '../nn/layers.ts';
import type { Scope } from '../nn/module.ts';
import { noise } from '../nn/noise.ts';
import { batchNorm, layerNorm } from '../nn/norms.ts';
import type { Layer, Pass } from '../nn/pass.ts';
import { addChainedOps } from '../plugins/chained-ops.ts';
import { withoutChance } from '../plugins/chance.ts';
import type { FirstValues, Forward, Scope as PluginScope } from '../plugins/definitions.ts';
import type { ModelContext } from './context.ts';
import { adoptLayersModel } from './layers-model/adopt.ts';

/** Runs the user's code, and gives what it throws a place. */
export type Run = <Result>(body: () => Result) => Result;

function initializerOf(first: FirstValues): Initializer {
  if (typeof first === 'number') return constant(first);
  if (first && 'uniform' in first) return uniformByFanIn(first.uniform ** -2);
  if (first && 'normal' in first) return normal(first.normal);
  throw new Error('A parameter starts as a number, {uniform: BOUND} or {normal: DEVIATION}.');
}

function requireSizes(...sizes: readonly number[]): void {
  if (!sizes.every((size) => Number.isSafeInteger(size) && size > 0))
    throw new Error(`Sizes are whole numbers above 0, not ${sizes.map(String).join(', ')}.`);
}

function checked(activation: Activation = 'none'): Activation {
  if (ACTIVATIONS.includes(activation)) return activation;
  throw new Error(`An activation is one of ${ACTIVATIONS.join(', ')}, not "${activation}".`);
}

/** One use of a plugin's model or layer. */
class Construction {
  private readonly run: Run;
  private readonly context: ModelContext;
  private readonly names = new Set<string>();
  /** The blocks that are running, outermost first. */
  private readonly running: Array<{ block: Scope; pass: Pass; rows: number; used: Set<Scope> }> = [];
  private isBuilt = false;

  constructor(run: Run, context: ModelContext) {
    this.run = run;
    this.context = context;
  }

  whole(place: Scope, build: (scope: PluginScope) => Forward): Layer {
    const layer = this.run(() => onCpuBackend(() => withoutChance(() => this.block(place, build))));
    this.isBuilt = true;
    return layer;
  }

  private block(place: Scope, build: (scope: PluginScope) => Forward): Layer {
    const block = place.newUnit();
    const children: Scope[] = [];
    const own = { hasParameters: false };
    const forward = build(this.scopeIn(block, children, own));
    if (typeof forward !== 'function')
      throw new Error('build must return a function from a tensor to a tensor.');
    const layer: Layer = (x, pass) =>
      this.run(() => {
        const used = new Set<Scope>();
        this.running.push({ block, pass, rows: x.shape[0], used });
        try {
          // The caller disposes of what it gave and of what it gets, so the result must be a tensor of its own.
          const y = tf.tidy(() => tf.clone(tensorFrom(withoutChance(() => forward(x)))));
          // The workers exchange each block's weights and gradients as they come to it.
          const idle = children.find((child) => !used.has(child));
          if (idle)
            throw new Error(`The block ${idle.path} was not called. Every pass must call every block.`);
          return y;
        } finally {
          this.running.pop();
        }
      });
    // Otherwise its blocks would be computed again as one, which saves no memory.
    return own.hasParameters ? block.guard(layer) : layer;
  }

  /** Random numbers are keyed by a row's place in the batch, which any other first axis would lose. */
  private byRow(path: string, layer: Layer): Layer {
    return (x, pass) => {
      const [{ rows }] = this.running;
      // A block that is computed again runs by itself, and has passed once.
      if (x.shape[0] === rows || pass.training?.isRepeat) return layer(x, pass);
      throw new Error(
        `${path} draws for each of the ${rows} rows, and was given the shape [${x.shape.join(', ')}]. Keep the rows as the first axis.`,
      );
    };
  }

  private scopeIn(block: Scope, children: Scope[], own: { hasParameters: boolean }): PluginScope {
    /** What has weights needs its own block to be running, since only then are they present. */
    const current = (what: string, isLearned = true): Construction['running'][number] => {
      const frame = this.running.findLast((one) => !isLearned || one.block === block);
      if (!frame) throw new Error(`${what} can be used only while the function that declared it is running.`);
      return frame;
    };
    const claim = (name: string): Scope => {
      if (this.isBuilt) throw new Error(`Declare ${name} in build, not in the function that it returns.`);
      if (!/^[\w-]+(\.[\w-]+)*$/.test(name))
        throw new Error(`"${name}" must be letters, digits, -, _ and dots.`);
      const child = block.child(name);
      if (this.names.has(child.path)) throw new Error(`The name ${child.path} is declared twice.`);
      this.names.add(child.path);
      return child;
    };
    const part = (name: string, make: (scope: Scope) => Layer, isLearned = false): Forward => {
      const scope = claim(name);
      const layer = make(scope);
      return (x) => layer(x, current(scope.path, isLearned).pass);
    };
    const random = (name: string, make: (scope: Scope) => Layer): Forward =>
      part(name, (scope) => this.byRow(scope.path, make(scope)));
    const learned = (name: string, sizes: number[], make: (scope: Scope) => Layer): Forward => {
      requireSizes(...sizes);
      own.hasParameters = true;
      return part(name, make, true);
    };
    return {
      parameter(name, shape, first): { tensor: Tensor } {
        const { path } = claim(name);
        requireSizes(...shape);
        own.hasParameters = true;
        const parameter = block.parameter(name, [...shape], initializerOf(first));
        return {
          get tensor(): Tensor {
            current(path);
            return parameter.tensor;
          },
        };
      },
      linear: (name, inputs, outputs, { bias, activation } = {}) =>
        learned(name, [inputs, outputs], (scope) =>
          linear(scope, { inputs, outputs, bias, activation: checked(activation) }),
        ),
      conv2d: (name, inputs, outputs, { kernel = 3, stride = 1, padding = 0, bias, activation } = {}) =>
        learned(name, [inputs, outputs, kernel, stride, padding + 1], (scope) =>
          conv2d(scope, { inputs, outputs, kernel, stride, padding, bias, activation: checked(activation) }),
        ),
      layerNorm: (name, width) => learned(name, [width], (scope) => layerNorm(scope, { width })),
      batchNorm: (name, channels) =>
        learned(name, [channels], (scope) => batchNorm(scope, { channels, relu: false })),
      dropout(name, rate): Forward {
        if (!(rate >= 0 && rate < 1)) throw new Error(`A dropout rate is from 0 to below 1, not ${rate}.`);
        return random(name, (scope) => dropout(scope, rate));
      },
      noise: (name) => random(name, noise),
      layersModel: (name, create) =>
        learned(name, [], (scope) => {
          const { layer, isRandom } = adoptLayersModel(scope, create, this.context);
          return isRandom ? this.byRow(scope.path, layer) : layer;
        }),
      block: (name, build) => {
        const place = claim(name);
        const layer = this.block(place, build);
        children.push(place);
        return (x) => {
          const { pass, used } = current(place.path);
          used.add(place);
          return layer(x, pass);
        };
      },
      get pass(): PluginScope['pass'] {
        const { training, tokens } = current('scope.pass', false).pass;
        return { training: training !== undefined, lengths: tokens?.lengths };
      },
    };
  }
}

function tensorFrom(result: unknown): Tensor {
  if (result instanceof tf.Tensor) return result;
  throw new Error(`The function that build returns must give a tensor, not ${typeof result}.`);
}

/** The layer that a plugin's `build` declares at `place`. */
export function construct(
  place: Scope,
  context: ModelContext,
  run: Run,
  build: (scope: PluginScope) => Forward,
): Layer {
  addChainedOps(tf);
  return new Construction(run, context).whole(place, build);
}
