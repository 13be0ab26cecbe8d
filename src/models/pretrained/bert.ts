/** BERT, and so MiniLM; and RoBERTa, which differs in its first position and its head. */
import { ops } from '../../engine/ops/index.ts';
import { chain, dropout } from '../../nn/layers.ts';
import type { Scope } from '../../nn/module.ts';
import { layerNorm } from '../../nn/norms.ts';
import type { Layer } from '../../nn/pass.ts';
import { embedding, postNorm, projectedAttention } from '../../nn/transformer.ts';
import type { HubConfig } from './hub-config.ts';
import type { Family, Kit } from './kit.ts';

const widthOf = (config: HubConfig): number => config.count('hidden_size');
const positionsOf = (config: HubConfig): number => config.count('max_position_embeddings', 512);
const hiddenRate = (kit: Kit): number => kit.rate('hidden_dropout_prob', 0.1);

function norm(scope: Scope, { config }: Kit): Layer {
  return layerNorm(scope.child('LayerNorm'), {
    width: widthOf(config),
    eps: config.number('layer_norm_eps', 1e-12),
  });
}

function embeddings(scope: Scope, kit: Kit, firstPlace: number): Layer {
  const { config, initializer } = kit;
  const kinds = config.count('type_vocab_size', 2);
  const [words, places, types] = Object.entries({
    word: config.count('vocab_size'),
    position: positionsOf(config),
    token_type: kinds,
  }).map(([name, entries]) =>
    embedding(scope.child(`${name}_embeddings`), entries, widthOf(config), initializer),
  );
  const sum: Layer = (_, { sequences }) => {
    const typed = ops.add({
      a: words.lookUp(sequences.ids()),
      b: types.lookUp(sequences.tokenTypes(kinds)),
    });
    return ops.add({ a: typed, b: places.lookUp(sequences.places(firstPlace)) });
  };
  return chain(sum, norm(scope, kit), dropout(scope, hiddenRate(kit)));
}

function layer(scope: Scope, kit: Kit): Layer {
  const { config } = kit;
  const [width, inner] = [widthOf(config), config.count('intermediate_size')];
  const sublayer = (branch: Layer, output: Scope, inputs: number): Layer =>
    postNorm(
      chain(
        branch,
        kit.linear(output.child('dense'), { inputs, outputs: width }),
        dropout(output, hiddenRate(kit)),
      ),
      norm(output, kit),
    );

  const self = scope.child('attention.self');
  const attention = projectedAttention(
    self,
    {
      heads: config.divisorOf(width, 'num_attention_heads'),
      causal: false,
      dropout: kit.rate('attention_probs_dropout_prob', 0.1),
    },
    ['query', 'key', 'value'].map((name) => kit.linear(self.child(name), { inputs: width, outputs: width })),
  );
  const attending = sublayer(attention, scope.child('attention.output'), width);
  const widen = kit.linear(scope.child('intermediate.dense'), {
    inputs: width,
    outputs: inner,
    activation: config.activation('hidden_act', 'gelu'),
  });
  return chain(attending, sublayer(widen, scope.child('output'), inner));
}

/** Gives each sample's first token. */
function encoder(scope: Scope, kit: Kit, firstPlace: number): Layer {
  kit.config.requireDefaults({ position_embedding_type: 'absolute', is_decoder: false });
  return chain(
    scope.block('embeddings', (inner) => embeddings(inner, kit, firstPlace)),
    ...kit.config
      .layers('num_hidden_layers')
      .map((place) => scope.block(`encoder.layer.${place}`, (inner) => layer(inner, kit))),
    (x, { sequences }) => sequences.firstOfEach(x),
  );
}

export const bert: Family = {
  prefix: 'bert.',
  className: 'Bert',
  loraTargets: ['query', 'value'],
  longestInput: positionsOf,
  body: (root, kit) => ({ layer: encoder(root.child('bert'), kit, 0), width: widthOf(kit.config) }),
  build(root, kit, labels) {
    const { layer: body, width } = bert.body(root, kit);
    const top = root.newUnit('head');
    const head = chain(
      kit.head(top.child('bert.pooler.dense'), { inputs: width, outputs: width, activation: 'tanh' }),
      dropout(top.child('dropout'), kit.rate('classifier_dropout', hiddenRate(kit))),
      kit.head(top.child('classifier'), { inputs: width, outputs: labels as number }),
    );
    return chain(body, top.guard(head));
  },
};

const firstPlaceOf = (config: HubConfig): number => config.number('pad_token_id', 1) + 1;

export const roberta: Family = {
  ...bert,
  prefix: 'roberta.',
  className: 'Roberta',
  longestInput: (config) => positionsOf(config) - firstPlaceOf(config),
  body: (root, kit) => ({
    layer: encoder(root.child('roberta'), kit, firstPlaceOf(kit.config)),
    width: widthOf(kit.config),
  }),
  build: (root, kit, labels) =>
    chain(
      roberta.body(root, kit).layer,
      root.block('classifier', (scope) =>
        kit.twoLayerHead(
          scope,
          widthOf(kit.config),
          labels as number,
          kit.rate('classifier_dropout', hiddenRate(kit)),
        ),
      ),
    ),
};
