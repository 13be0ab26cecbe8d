/** The recipe's keys and, inferred from them, the types that the rest of the program reads. */
import type { activation } from './sections/bodies.ts';
import { data, type dataSource } from './sections/data.ts';
import { type layer, model } from './sections/model.ts';
import { optimizer } from './sections/optimizer.ts';
import { precision } from './sections/precision.ts';
import { checkpoint, log, train } from './sections/run.ts';
import { schedule } from './sections/schedule.ts';
import { strategy } from './sections/strategy.ts';
import { sweepKey } from './sections/sweep.ts';
import { task } from './sections/task.ts';
import {
  choice,
  count,
  derived,
  either,
  type Infer,
  integer,
  key,
  list,
  mapping,
  optional,
  path,
  pluggable,
  required,
  scalar,
  section,
} from './spec.ts';

/** Followed and removed as the files are read, so no `Recipe` has it. */
export const extendsKey = optional(
  path,
  'A recipe to start from. Mappings merge, lists replace, and a changed type replaces its section.',
);

export const recipeKeys = {
  name: derived(
    scalar<string>(
      { type: 'string', minLength: 1, pattern: '^[^/\\\\\\u0000-\\u001f]{1,200}$' },
      'a name of up to 200 characters, with no slash',
    ),
    "Names the run and its default folder. Default: the file's name.",
  ),
  mode: key(choice('train', 'test'), 'train', 'test evaluates trained weights without training.'),
  seed: key(integer(0), 0, 'Decides the first weights, the order of the rows and dropout.'),
  output: optional(path, "The run's folder. Default: runs/NAME-FINGERPRINT under the working directory."),
  device: key(
    choice('auto', 'cpu', 'cuda'),
    'auto',
    'Where the arithmetic runs; auto takes a GPU if one is usable.',
  ),
  engine: key(
    choice('auto', 'native', 'tensorflow', 'wasm'),
    'auto',
    'The backend that does the arithmetic; auto takes tensorflow on a GPU, else native, else wasm.',
  ),
  threads: key(
    either(choice('auto'), count),
    'auto',
    'Threads for each worker; auto shares out the cores the process may use.',
  ),
  plugins: optional(
    list(path, { min: 0, unique: true, wrapsItem: true }),
    'TypeScript or JavaScript files that add models, layers, losses, metrics, readers or callbacks.',
  ),
  data: required(data, 'The files to learn from, and how they are read.'),
  task: derived(
    task,
    'What is predicted. Default: language-model for a gpt, gan for a gan, otherwise classification.',
  ),
  model: section(model, 'The network. Its input and output sizes come from the data.'),
  optimizer: section(optimizer, "How gradients become updates, with PyTorch's formulas and defaults."),
  schedule: section(schedule, 'How the learning rate changes over the run.'),
  train: section(train, 'The length of the run and the size of its batches.'),
  precision: section(precision, 'The number format of the arithmetic.'),
  strategy: section(strategy, 'How the work is shared among workers.'),
  checkpoint: section(checkpoint, 'Saving and resuming.'),
  log: section(log, 'What is recorded while training.'),
  callbacks: optional(
    list(pluggable('callback'), { min: 0 }),
    "Plugins' callbacks, which hear of each step and evaluation.",
  ),
};

/** All that may stand at the top of a file. */
export const fileKeys = { extends: extendsKey, ...recipeKeys, sweep: sweepKey };

export const recipeSpec = mapping(recipeKeys);

/** Validated and defaulted, with absolute paths. Exactly one of `train.epochs` and `train.steps` is present. */
export type Recipe = Infer<typeof recipeSpec>;
export type DataConfig = Recipe['data'];
export type DataSource = Infer<typeof dataSource>;
export type TaskConfig = Recipe['task'];
export type ModelConfig = Recipe['model'];
export type LayerConfig = Infer<typeof layer>;
export type Activation = Infer<typeof activation>;
export type OptimizerConfig = Recipe['optimizer'];
export type ScheduleConfig = Recipe['schedule'];
export type TrainConfig = Recipe['train'];
export type PrecisionConfig = Recipe['precision'];
export type StrategyConfig = Recipe['strategy'];
export type { Interval } from './interval.ts';
