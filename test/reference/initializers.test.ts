import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { randomKey, randomUniform } from '../../src/common/random.ts';
import { normal } from '../../src/nn/initializers.ts';

const key = randomKey('normal');

function draw(start, length) {
  const values = new Float32Array(length);
  normal(3)(key, start, values);
  return values;
}

test("normal values are those of Box and Muller's formula", () => {
  for (const [index, value] of draw(0, 100_000).entries()) {
    const pair = index - (index % 2);
    const radius = 3 * Math.sqrt(-2 * Math.log(randomUniform(key, pair)));
    const expected = radius * (index % 2 ? Math.sin : Math.cos)(2 * Math.PI * randomUniform(key, pair + 1));
    assert.ok(Math.abs(value - expected) <= radius * 2 ** -23, `${index}: ${value}, not ${expected}`);
  }
});

test('any range has the values that the whole has there', () => {
  const whole = draw(0, 4000);
  for (const start of [0, 1, 1023, 1024]) {
    for (const length of [0, 1, 2, 1023, 1024, 2049])
      assert.equal(draw(start, length), whole.slice(start, start + length), `${length} from ${start}`);
  }
});

test.run();
