/** The library. Every name here stays supported: see docs/library.md and docs/plugins.md. */
export { InputError, RunError } from './common/errors.ts';
export { loadModel, type Model } from './library/model.ts';
export { type Diagnostic, loadRecipe, type Recipe, validateRecipe } from './library/recipe.ts';
export { type RunSummary, train } from './library/train.ts';
export {
  type Definition,
  defineCallback,
  defineLayer,
  defineLoss,
  defineMetric,
  defineModel,
  defineReader,
} from './plugins/define.ts';
export type { Forward, Run, Scope } from './plugins/definitions.ts';
export type { RunEvent } from './run/events.ts';
