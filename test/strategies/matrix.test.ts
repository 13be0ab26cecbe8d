/** The samples have dropout and clipping. The mlp's 11th batch has one row, and its validation split seven. */
import { test } from 'uvu';
import { testEveryStrategy } from './matrix.ts';

await testEveryStrategy([
  { sample: 'mlp', changes: [], tolerance: 1e-5 },
  { sample: 'mlp', changes: ['train.micro_batch_size=2'], tolerance: 1e-5 },
  { sample: 'gpt', changes: [], tolerance: 1e-5 },
  { sample: 'gpt', changes: ['train.micro_batch_size=2'], tolerance: 1e-5 },
]);

test.run();
