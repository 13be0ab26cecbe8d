/** What each key of pytorch_universal_trainer's file means as a recipe. */
import { type Diagnostic, diagnose, type Fault, invalid } from '../diagnostic.ts';
import { ENV_OPENING } from '../environment.ts';
import type { Place } from '../yaml/source.ts';
import { modelLimit } from './model-limit.ts';
import type { Name, ParameterFile, Values } from './parameters.ts';

/** One key of the recipe. */
export interface Setting {
  keyPath: string;
  value: string | number | boolean | string[];
  /** Of the parameter that it comes from. */
  place: Place;
  /** Where it comes from, for a comment. */
  origin: string;
  isPath?: boolean;
}

const FIXED = 'fixed in pytorch_universal_trainer';

class Translation {
  readonly settings: Setting[] = [];
  readonly values: Values;
  readonly #file: ParameterFile;
  readonly #faults: Fault[];
  readonly #warnings: Diagnostic[];

  constructor(file: ParameterFile, faults: Fault[], warnings: Diagnostic[]) {
    this.values = file.values;
    this.#file = file;
    this.#faults = faults;
    this.#warnings = warnings;
  }

  #placeOf(name: Name): Place {
    return (this.#file.written[name] ?? this.#file.root).place;
  }

  set(keyPath: string, value: Setting['value'], from: Name, origin: string = from): void {
    this.settings.push({ keyPath, value, place: this.#placeOf(from), origin });
  }

  fix(keyPath: string, value: Setting['value']): void {
    this.settings.push({ keyPath, value, place: this.#file.root.place, origin: FIXED });
  }

  /** A reference to the environment stays one. */
  copy(keyPath: string, from: Name): void {
    const text = this.#file.written[from]?.text;
    const value = text?.includes(ENV_OPENING) ? text : this.values[from];
    if (value !== undefined) this.set(keyPath, value, from);
  }

  path(keyPath: string, from: Name, file?: string): void {
    const text = this.#file.written[from]?.text ?? '';
    const value = file ? `${text.replace(/\/$/, '')}/${file}` : text;
    this.settings.push({ keyPath, value, place: this.#placeOf(from), origin: from, isPath: true });
  }

  refuse(name: Name, message: string): void {
    this.#faults.push(invalid(this.#placeOf(name), message));
  }

  warn(name: Name, message: string): void {
    this.#warnings.push(diagnose(this.#placeOf(name), message, 'warning'));
  }

  /** Warns of those that are written and ask for something: False, 0 and "" do not. */
  ignore(names: Name[], reason: string): void {
    for (const name of names)
      if (this.#file.written[name] && this.values[name]) this.warn(name, `${name} has no effect ${reason}.`);
  }
}

function translateData(to: Translation): void {
  const { is_dev_file: hasDev, use_max_length: truncates, max_length: maxLength, mode } = to.values;
  to.fix('data.format', 'tsv');
  to.path('data.train', 'data_dir', 'sentiment-train');
  if (hasDev) to.path('data.validation', 'data_dir', 'sentiment-dev');
  else if (mode === 'test') to.warn('is_dev_file', 'Without a dev file, dev_results.json is not written.');
  to.path('data.test', 'data_dir', 'sentiment-test');
  to.fix('data.columns', ['sentence', 'label']);
  to.fix('data.text', 'sentence');
  to.fix('data.label', 'label');
  if (!truncates) {
    const limit = modelLimit(to.values.pretrained_model_dir);
    if (limit) to.set('data.max_length', limit, 'use_max_length', "use_max_length: the model's limit");
    else
      to.warn(
        'pretrained_model_dir',
        "No config.json here gives the model's limit, so texts are cut at the default data.max_length.",
      );
    to.ignore(['max_length'], 'unless use_max_length is True');
  } else if (maxLength === undefined) {
    to.refuse('use_max_length', 'use_max_length needs max_length. Add it, or set this to False.');
  } else {
    to.copy('data.max_length', 'max_length');
  }
  to.ignore(['num_loader_workers'], 'here: texts are tokenised once, before training');
}

function translateLearning(to: Translation): void {
  to.fix('task.type', 'classification');
  to.copy('task.classes', 'num_labels');
  to.set('model.type', 'pretrained', 'pretrained_model_dir');
  to.path('model.path', 'pretrained_model_dir');
  to.fix('optimizer.type', 'adamw');
  to.copy('optimizer.lr', 'learning_rate');
  to.fix('optimizer.weight_decay', 0.01);
  to.fix('schedule.type', 'linear');
  to.copy('schedule.warmup', 'warmup_proportion');
  to.copy('train.epochs', 'num_epochs');
  to.fix('train.clip_norm', 1);
  to.set('precision.type', to.values.use_native_fp16 ? 'fp16' : 'fp32', 'use_native_fp16');
}

function translateBatches(to: Translation): void {
  const { batch_size: size, gradient_accumulation_steps: passes, gpus, nodes } = to.values;
  if (to.values.is_distributed) {
    const origin = 'batch_size x gradient_accumulation_steps x gpus x nodes';
    to.set('train.batch_size', size * passes * gpus * nodes, 'batch_size', origin);
    to.set('train.micro_batch_size', size, 'batch_size');
    return;
  }
  to.set('train.batch_size', size, 'batch_size');
  if (passes > size) {
    to.refuse('gradient_accumulation_steps', `A batch of ${size} rows cannot be cut into ${passes} passes.`);
  } else if (passes > 1) {
    const origin = 'batch_size / gradient_accumulation_steps / gpus';
    to.set('train.micro_batch_size', Math.ceil(size / passes / gpus), 'gradient_accumulation_steps', origin);
  }
}

function translateSharding(to: Translation): void {
  const { use_fairscale_optimizer_sharding: ofOptimizer, use_fairscale_model_sharding: ofModel } = to.values;
  if (ofOptimizer && ofModel) {
    to.refuse(
      'use_fairscale_optimizer_sharding',
      'Model sharding divides the optimizer too. Set this to False.',
    );
  }
  if (ofModel) {
    to.set('strategy.type', 'sharded', 'use_fairscale_model_sharding');
    to.set('strategy.stage', 3, 'use_fairscale_model_sharding');
    to.copy('strategy.reshard_after_forward', 'use_fairscale_reshard_forward');
    if (!to.values.use_fairscale_autowrap)
      to.warn(
        'use_fairscale_autowrap',
        'use_fairscale_autowrap has no effect here: sharding is always by block.',
      );
    return;
  }
  if (ofOptimizer) {
    to.set('strategy.type', 'sharded', 'use_fairscale_optimizer_sharding');
    to.set('strategy.stage', 1, 'use_fairscale_optimizer_sharding');
  } else {
    to.set('strategy.type', 'ddp', 'is_distributed');
  }
  to.ignore(
    ['use_fairscale_autowrap', 'use_fairscale_reshard_forward'],
    'unless use_fairscale_model_sharding is True',
  );
}

function translateStrategy(to: Translation): void {
  const { is_distributed: isDistributed, gpus, nodes } = to.values;
  if (isDistributed) {
    translateSharding(to);
    to.set('strategy.workers', gpus, 'gpus');
    to.set('strategy.nodes', nodes, 'nodes');
    to.copy('strategy.node_rank', 'current_node');
    to.copy('strategy.master_addr', 'master_addr');
    to.copy('strategy.master_port', 'master_port');
    return;
  }
  to.set('strategy.type', gpus > 1 ? 'dp' : 'single', 'is_distributed', 'is_distributed and gpus');
  if (gpus > 1) to.set('strategy.workers', gpus, 'gpus');
  const idle: Name[] = [
    'use_fairscale_optimizer_sharding',
    'use_fairscale_model_sharding',
    'use_fairscale_autowrap',
    'use_fairscale_reshard_forward',
    'current_node',
    'master_addr',
    'master_port',
  ];
  to.ignore(nodes > 1 ? [...idle, 'nodes'] : idle, 'unless is_distributed is True');
}

function translateRecords(to: Translation): void {
  const timesAnEpoch = (keyPath: string, name: 'save_steps_ratio' | 'log_steps_ratio'): void => {
    const times = to.values[name];
    if (times !== undefined) to.set(keyPath, times === 1 ? 'epoch' : `1/${times} epoch`, name);
  };
  timesAnEpoch('checkpoint.every', 'save_steps_ratio');
  if (to.values.is_dev_file) {
    timesAnEpoch('train.evaluate_every', 'save_steps_ratio');
    to.set('checkpoint.best', 'validation/accuracy', 'is_dev_file');
  }
  if (!to.values.continue_training) {
    to.ignore(['continue_training_path'], 'unless continue_training is True');
  } else if (to.values.continue_training_path === '') {
    to.refuse('continue_training', 'continue_training needs a checkpoint folder in continue_training_path.');
  } else {
    to.path('checkpoint.resume', 'continue_training_path');
  }
  timesAnEpoch('log.every', 'log_steps_ratio');
}

/** In the order in which a recipe is written. */
export function translate(file: ParameterFile, faults: Fault[], warnings: Diagnostic[]): Setting[] {
  const to = new Translation(file, faults, warnings);
  to.copy('mode', 'mode');
  to.fix('seed', 42);
  to.path('output', 'model_dir');
  for (const part of [
    translateData,
    translateLearning,
    translateBatches,
    translateStrategy,
    translateRecords,
  ])
    part(to);
  return to.settings;
}
