/** Every strategy, on two and three workers, against a single one. */
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { type Case, trainHere, trainOnWorkers } from '../support/runs.ts';
import { assertClose } from '../support/samples.ts';

const STRATEGIES = {
  threads: ['type: dp'],
  processes: ['type: ddp', ...[1, 2, 3].map((stage) => `type: sharded, stage: ${stage}`)],
};

interface Variant extends Pick<Case, 'sample' | 'changes'> {
  tolerance: number;
}

export async function testEveryStrategy(variants: Variant[]) {
  const singles = [];
  for (const { sample, changes } of variants) singles.push(await trainHere(sample, changes));

  for (const workers of [2, 3]) {
    for (const [kind, strategies] of Object.entries(STRATEGIES)) {
      test(`${workers} ${kind} give the single worker's curves and metrics`, async () => {
        const cases: Case[] = strategies.flatMap((strategy) =>
          variants.map(({ sample, changes }) => ({
            sample,
            changes: [`strategy={${strategy}, workers: ${workers}}`, ...changes],
          })),
        );
        for (const [place, run] of (await trainOnWorkers(cases)).entries()) {
          const [single, { tolerance }] = [
            singles[place % variants.length],
            variants[place % variants.length],
          ];
          const name = `${cases[place].sample} ${cases[place].changes.join(' ')}:`;
          assert.is(run.json('run.json').world_size, workers);
          assertClose(run.series('train/loss'), single.series('train/loss'), tolerance, `${name} loss`);
          const [actual, expected] = [run, single].map(({ json }) => json('results/validation.json'));
          assert.equal([actual.count, actual.accuracy], [expected.count, expected.accuracy], name);
          assertClose([actual.loss], [expected.loss], tolerance, `${name} validation loss`);
        }
      });
    }
  }
}
