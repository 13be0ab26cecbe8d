import { chain, dropout, flatten, linear } from '../nn/layers.ts';
import type { Scope } from '../nn/module.ts';
import type { Activation } from '../recipe/recipe.ts';
import { type Encoder, expectInput, type InputContext, type ModelBuilder } from './context.ts';

export function hiddenLayers(
  root: Scope,
  { hidden, activation, dropout: rate }: { hidden: number[]; activation: Activation; dropout: number },
  context: InputContext,
): Encoder {
  const input = expectInput(context, 'features', 'image');
  const widths = [
    input.kind === 'image' ? input.height * input.width * input.channels : input.size,
    ...hidden,
  ];
  const layers = hidden.map((outputs, place) =>
    root.block(`layers.${place}`, (scope) =>
      chain(linear(scope, { inputs: widths[place], outputs, activation }), dropout(scope, rate)),
    ),
  );
  return { layer: chain(flatten, ...layers), width: widths[hidden.length] };
}

export const mlp: ModelBuilder<'mlp'> = (root, config, context) => {
  const { layer, width } = hiddenLayers(root, config, context);
  const head = root.block(`layers.${config.hidden.length}`, (scope) =>
    linear(scope, { inputs: width, outputs: context.outputs }),
  );
  return chain(layer, head);
};
