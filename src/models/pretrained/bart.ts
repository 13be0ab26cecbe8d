/** BART as a classifier: the decoder reads the same text one token late, and its last state is scored. */
import { ops } from '../../engine/ops/index.ts';
import { chain, dropout } from '../../nn/layers.ts';
import type { Scope } from '../../nn/module.ts';
import { layerNorm } from '../../nn/norms.ts';
import type { Layer } from '../../nn/pass.ts';
import type { Sequences } from '../../nn/sequences.ts';
import { embedding, postNorm, projectedAttention } from '../../nn/transformer.ts';
import type { HubConfig } from './hub-config.ts';
import type { Family, Kit } from './kit.ts';

type Side = 'encoder' | 'decoder';

/** The first two rows of BART's position tables are never used. */
const FIRST_PLACE = 2;

const positionsOf = (config: HubConfig): number => config.count('max_position_embeddings', 1024);

function layer(scope: Scope, kit: Kit, side: Side): Layer {
  const { config } = kit;
  const [width, inner, rate] = [
    config.count('d_model'),
    config.count(`${side}_ffn_dim`),
    kit.rate('dropout', 0.1),
  ];
  function attention(name: string, causal: boolean): Layer {
    const own = scope.child(name);
    const [query, key, value, output] = ['q', 'k', 'v', 'out'].map((part) =>
      kit.linear(own.child(`${part}_proj`), { inputs: width, outputs: width }),
    );
    const options = {
      heads: config.divisorOf(width, `${side}_attention_heads`),
      causal,
      dropout: kit.rate('attention_dropout', 0),
    };
    const attend = projectedAttention(own, options, [query, key, value]);
    const finish = chain(output, dropout(own, rate));
    return postNorm(
      (x, pass, source) => finish(attend(x, pass, source), pass),
      layerNorm(scope.child(`${name}_layer_norm`), { width }),
    );
  }

  const toSelf = attention('self_attn', side === 'decoder');
  const toEncoder = side === 'decoder' ? attention('encoder_attn', false) : chain();
  const feedForward = postNorm(
    chain(
      kit.linear(scope.child('fc1'), {
        inputs: width,
        outputs: inner,
        activation: config.activation('activation_function', 'gelu'),
      }),
      dropout(scope.child('fc1'), kit.rate('activation_dropout', 0)),
      kit.linear(scope.child('fc2'), { inputs: inner, outputs: width }),
      dropout(scope.child('fc2'), rate),
    ),
    layerNorm(scope.child('final_layer_norm'), { width }),
  );
  return (x, pass, encoded) => {
    // Through a copy, this layer's gradients for the encoder are summed before they meet the other layers', as
    // they are with activation checkpointing. So that option changes no byte.
    const source = encoded && ops.scale({ x: encoded }, { factor: 1 });
    return feedForward(toEncoder(toSelf(x, pass), pass, source), pass);
  };
}

/** From token vectors to the side's last states. */
function stack(scope: Scope, kit: Kit, side: Side): Layer {
  const { config } = kit;
  const width = config.count('d_model');
  const start = scope.newUnit();
  const places = embedding(
    start.child('embed_positions'),
    positionsOf(config) + FIRST_PLACE,
    width,
    kit.initializer,
  );
  const prepare = start.guard(
    chain(
      (x) => (config.flag('scale_embedding', false) ? ops.scale({ x }, { factor: Math.sqrt(width) }) : x),
      (x, { sequences }) => ops.add({ a: x, b: places.lookUp(sequences.places(FIRST_PLACE)) }),
      layerNorm(start.child('layernorm_embedding'), { width }),
      dropout(start, kit.rate('dropout', 0.1)),
    ),
  );
  const layers = config
    .layers(`${side}_layers`)
    .map((place) => scope.block(`layers.${place}`, (inner) => layer(inner, kit, side)));
  return (x, pass, encoded) =>
    chain(
      prepare,
      ...layers.map(
        (next): Layer =>
          (state) =>
            next(state, pass, encoded),
      ),
    )(x, pass);
}

export const bart: Family = {
  prefix: 'model.',
  className: 'Bart',
  loraTargets: ['q_proj', 'v_proj'],
  aliases: {
    'model.shared.weight': ['model.encoder.embed_tokens.weight', 'model.decoder.embed_tokens.weight'],
  },
  longestInput: positionsOf,
  body(root, kit) {
    const { config } = kit;
    config.requireDefaults({ encoder_layerdrop: 0, decoder_layerdrop: 0 });
    const width = config.count('d_model');
    const shared = root.child('model.shared').newUnit();
    const tokens = embedding(shared, config.count('vocab_size'), width, kit.initializer);
    const startToken = config.number('decoder_start_token_id', 2);
    const embed = (idsOf: (sequences: Sequences) => Int32Array): Layer =>
      shared.guard((_, { sequences }) => tokens.lookUp(idsOf(sequences)));

    const encode = chain(
      embed((sequences) => sequences.ids()),
      stack(root.child('model.encoder'), kit, 'encoder'),
    );
    const embedLate = embed((sequences) => sequences.earlierIds(startToken));
    const decode = stack(root.child('model.decoder'), kit, 'decoder');
    const read: Layer = (x, pass) => {
      const encoded = encode(x, pass);
      return pass.sequences.lastOfEach(decode(embedLate(x, pass), pass, encoded));
    };
    return { layer: read, width };
  },
  build(root, kit, labels) {
    const { layer: body, width } = bart.body(root, kit);
    return chain(
      body,
      root.block('classification_head', (scope) =>
        kit.twoLayerHead(scope, width, labels as number, kit.rate('classifier_dropout', 0)),
      ),
    );
  },
};
