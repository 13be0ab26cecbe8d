import { suite } from 'uvu';
import * as assert from 'uvu/assert';
import { foreseenAndMeasured } from '../../bench/plan-cases.ts';

const test = suite('trainer plan is within 20% of the peak memory');

for (const name of ['mlp, dp', 'cnn, batch 4096, bf16', 'large gpt, sharded 3, bf16']) {
  test(name, () => {
    const { foreseen, measured } = foreseenAndMeasured(name);
    assert.ok(
      Math.abs(foreseen / measured - 1) <= 0.2,
      `planned ${foreseen} bytes, and measured ${measured}`,
    );
  });
}

test.run();
