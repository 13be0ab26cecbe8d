/** The ways to make one vector of several. */
import { ops } from '../../engine/ops/index.ts';
import type { Tensor } from '../../engine/tfjs.ts';
import { uniformByFanIn } from '../../nn/initializers.ts';
import { linear, type ProductOptions } from '../../nn/layers.ts';
import type { Scope } from '../../nn/module.ts';
import type { Layer, Pass } from '../../nn/pass.ts';
import type { MergeConfig } from '../../recipe/sections/encoders.ts';

export interface Source {
  name: string;
  width: number;
}

export interface Merge {
  /** Takes a tensor for each source. */
  join(vectors: Tensor[], pass: Pass): Tensor;
  width: number;
}

type MergeBuilder<Type extends MergeConfig['type']> = (
  scope: Scope,
  config: Extract<MergeConfig, { type: Type }>,
  sources: Source[],
) => Merge;

const widthOf = (sources: Source[]): number => sources.reduce((sum, { width }) => sum + width, 0);
const sideBySide = (vectors: Tensor[]): Tensor => vectors.reduce((a, b) => ops.concat({ a, b }));
const sumOf = (vectors: Tensor[]): Tensor => vectors.reduce((a, b) => ops.add({ a, b }));

/** A linear layer for each source, named after it. */
function layerEach(scope: Scope, sources: Source[], optionsFor: (source: Source) => ProductOptions): Layer[] {
  return sources.map((source) => scope.block(source.name, (own) => linear(own, optionsFor(source))));
}

const MERGES: { [Type in MergeConfig['type']]: MergeBuilder<Type> } = {
  concat: (_scope, _config, sources) => ({ join: sideBySide, width: widthOf(sources) }),

  sum(scope, { width }, sources) {
    const projections = layerEach(scope.child('projections'), sources, (source) => ({
      inputs: source.width,
      outputs: width,
    }));
    return { join: (vectors, pass) => sumOf(vectors.map((x, at) => projections[at](x, pass))), width };
  },

  // The gated multimodal unit (Arevalo et al., 2017), in its form for any number of inputs.
  gated(scope, { width }, sources) {
    const projections = layerEach(scope.child('projections'), sources, (source) => ({
      inputs: source.width,
      outputs: width,
      activation: 'tanh',
    }));
    const gates = layerEach(scope.child('gates'), sources, () => ({
      inputs: widthOf(sources),
      outputs: width,
      activation: 'sigmoid',
    }));
    function join(vectors: Tensor[], pass: Pass): Tensor {
      const all = sideBySide(vectors);
      return sumOf(
        vectors.map((x, at) => ops.multiply({ a: projections[at](x, pass), b: gates[at](all, pass) })),
      );
    }
    return { join, width };
  },

  // Perez et al., 2018. The layer gives the scale's distance from 1, so that the vector gets through from the start.
  film(scope, _, [{ width }, ...others]) {
    const [scale, shift] = ['scale', 'shift'].map((name) =>
      scope.block(name, (own) => linear(own, { inputs: widthOf(others), outputs: width })),
    );
    function join([x, ...rest]: Tensor[], pass: Pass): Tensor {
      const condition = sideBySide(rest);
      return sumOf([x, ops.multiply({ a: x, b: scale(condition, pass) }), shift(condition, pass)]);
    }
    return { join, width };
  },

  bilinear(scope, { width }, [first, second]) {
    const unit = scope.newUnit();
    const initializer = uniformByFanIn(first.width);
    const weight = unit.parameter('weight', [width, first.width, second.width], initializer);
    const bias = unit.parameter('bias', [width], initializer);
    const layer = unit.guard((a, _, b) =>
      ops.bilinear({ a, b: b as Tensor, weight: weight.tensor, bias: bias.tensor }),
    );
    return { join: ([a, b], pass) => layer(a, pass, b), width };
  },
};

export function buildMerge(scope: Scope, config: MergeConfig, sources: Source[]): Merge {
  return (MERGES[config.type] as MergeBuilder<MergeConfig['type']>)(scope, config, sources);
}
