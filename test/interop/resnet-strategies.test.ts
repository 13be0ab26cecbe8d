import { test } from 'uvu';
import { testEveryStrategy } from '../strategies/matrix.ts';

// Twenty batch norms over a few rows magnify rounding, so the resnet takes small plain steps.
const RESNET = ['optimizer={type: sgd, lr: 1e-3}', 'strategy.sync_batch_norm=true'];

await testEveryStrategy([
  { sample: 'resnet', changes: RESNET, tolerance: 1e-4 },
  { sample: 'resnet', changes: [...RESNET, 'train.micro_batch_size=8', 'train.steps=5'], tolerance: 1e-4 },
]);

test.run();
