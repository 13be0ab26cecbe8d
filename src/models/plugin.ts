/** A plugin's model or layer, held to the shapes that its neighbours count on. */
import { tf } from '../engine/tfjs.ts';
import type { Scope } from '../nn/module.ts';
import type { Layer } from '../nn/pass.ts';
import type { PluginChoice } from '../plugins/choice.ts';
import type { ModelInput } from '../plugins/definitions.ts';
import { use } from '../plugins/registry.ts';
import { type Encoder, expectInput, type ModelContext } from './context.ts';
import { construct, type Run } from './plugin-scope.ts';

function inputOf(context: ModelContext): ModelInput {
  const input = expectInput(context, 'features', 'image', 'tokens');
  switch (input.kind) {
    case 'features':
      return { kind: 'features', shape: [input.size] };
    case 'image':
      return { kind: 'image', shape: [input.height, input.width, input.channels] };
    case 'tokens':
      return { kind: 'tokens', shape: [input.maxLength], vocabulary: input.vocabulary };
  }
}

function giving(layer: Layer, run: Run, shapeFor: (input: number[]) => number[]): Layer {
  return (x, pass) => {
    const [y, shape] = [layer(x, pass), shapeFor(x.shape)];
    return run(() => {
      if (y.dtype === 'float32' && tf.util.arraysEqual(y.shape, shape)) return y;
      throw new Error(
        `It gave ${y.dtype} of shape [${y.shape.join(', ')}], where float32 of shape [${shape.join(', ')}] is needed.`,
      );
    });
  };
}

/** The result keeps the input's first `axes`: its rows and perhaps its tokens. */
function build(
  root: Scope,
  choice: PluginChoice,
  context: ModelContext,
  outputs: number,
  axes: number,
): Layer {
  const { definition, options, run } = use('model', choice);
  const input = inputOf(context);
  const layer = construct(root, context, run, (scope) =>
    definition.build(scope, { options, input, outputs }),
  );
  return giving(layer, run, (shape) => [...shape.slice(0, axes), outputs]);
}

export function pluginModel(root: Scope, choice: PluginChoice, context: ModelContext): Layer {
  return build(root, choice, context, context.outputs, context.target.kind === 'next-token' ? 2 : 1);
}

export function pluginEncoder(
  root: Scope,
  choice: PluginChoice & { outputs: number },
  context: ModelContext,
): Encoder {
  return { layer: build(root, choice, context, choice.outputs, 1), width: choice.outputs };
}

/** Gives the layer, and the shape of one row after it. */
export function pluginLayer(
  place: Scope,
  choice: PluginChoice,
  before: number[],
  context: ModelContext,
): [Layer, number[]] {
  const { definition, options, run } = use('layer', choice);
  let shape = before;
  const layer = construct(place, context, run, (scope) => {
    const built = definition.build(scope, { options, shape: [...before], outputs: context.outputs });
    if (typeof built !== 'object') return built;
    shape = [...built.shape];
    return built.forward;
  });
  return [giving(layer, run, ([rows]) => [rows, ...shape]), shape];
}
