/** Runs that stress different parts of `trainer plan`'s estimate. */
import { join } from 'node:path';
import { packageRoot } from '../src/common/version.ts';
import type { Plan } from '../src/run/plan/plan.ts';
import { run, runTrainer, type Settings } from './measure.ts';

const wideMlp = { 'model.hidden': [4096, 4096, 2048], 'train.batch_size': 32 };
const largeGpt = { model: { layers: 8, heads: 8, width: 512 }, 'train.batch_size': 4, 'data.max_length': 64 };
const longGpt = { 'train.batch_size': 32, 'data.max_length': 256 };
const savesMidway = { 'checkpoint.every': 1 };
const bf16 = (mode: string): Settings => ({ precision: { type: 'bf16', mode } });
const sharded = (stage: number): Settings => ({ strategy: { type: 'sharded', stage } });

export const CASES: Record<string, [recipe: string, settings: Settings]> = {
  mlp: ['mlp', {}],
  'mlp, dp': ['mlp', { strategy: 'dp' }],
  'mlp, ddp': ['mlp', { strategy: 'ddp' }],
  'wide mlp': ['mlp', wideMlp],
  'wide mlp, sgd, one layer frozen': [
    'mlp',
    { ...wideMlp, optimizer: { type: 'sgd', lr: 0.01 }, 'model.freeze': ['layers.1.*'] },
  ],
  'wide mlp, EMA, background saves': [
    'mlp',
    { ...wideMlp, ...savesMidway, 'train.ema_decay': 0.9, 'data.validation': 0.001 },
  ],
  'wide mlp, bf16 pure': ['mlp', { ...wideMlp, ...bf16('pure') }],
  'wide mlp, fp16': ['mlp', { ...wideMlp, precision: 'fp16' }],
  cnn: ['cnn', {}],
  'cnn, batch 4096, bf16': ['cnn', { 'train.batch_size': 4096, ...bf16('mixed') }],
  resnet: ['resnet', {}],
  'resnet, batch 512': ['resnet', { 'train.batch_size': 512 }],
  'resnet, batch 512, bf16': ['resnet', { 'train.batch_size': 512, ...bf16('mixed') }],
  'resnet, batch 512 in 4 passes': ['resnet', { 'train.batch_size': 512, 'train.micro_batch_size': 128 }],
  gpt: ['gpt', {}],
  'long gpt': ['gpt', longGpt],
  'long gpt, recomputed': ['gpt', { ...longGpt, 'train.activation_checkpointing': true }],
  'large gpt': ['gpt', largeGpt],
  'large gpt, bf16 master': ['gpt', { ...largeGpt, ...bf16('master') }],
  'large gpt, dp': ['gpt', { ...largeGpt, strategy: 'dp' }],
  'large gpt, ddp, background saves': ['gpt', { ...largeGpt, ...savesMidway, strategy: 'ddp' }],
  'large gpt, sharded 1': ['gpt', { ...largeGpt, ...sharded(1) }],
  'large gpt, sharded 2': ['gpt', { ...largeGpt, ...sharded(2) }],
  'large gpt, sharded 3, bf16': ['gpt', { ...largeGpt, ...sharded(3), ...bf16('mixed') }],
  ...(process.env.SST2_MODEL && {
    'MiniLM, bf16, ddp': ['../sst2', {}],
    'MiniLM, LoRA': ['../sst2', { 'model.lora.rank': 8, strategy: 'single', precision: 'fp32' }],
  }),
};

/** Peak resident bytes, over a run of two steps with its checkpoint and its model folder. */
export function foreseenAndMeasured(name: string): {
  parameters: number;
  foreseen: number;
  measured: number;
} {
  const [recipe, changes] = CASES[name];
  const settings = { 'train.steps': 2, threads: 1, ...changes };
  const plan: Plan = JSON.parse(
    run(process.execPath, [
      ...[join(packageRoot, 'bin/trainer.js'), 'plan', join(packageRoot, `bench/recipes/${recipe}.yml`)],
      ...Object.entries(settings).flatMap(([key, value]) => ['--set', `${key}=${JSON.stringify(value)}`]),
      ...['--format', 'json'],
    ]),
  );
  const [own] = plan.memory.filter((memory) => memory.in_recipe);
  const { parameters, peakBytes } = runTrainer(recipe, settings);
  return { parameters, foreseen: own.peak_rss_bytes, measured: Math.max(...peakBytes) };
}
