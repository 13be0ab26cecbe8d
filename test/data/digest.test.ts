import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { digestData } from '../../src/data/digest.ts';
import { assertRefused, fileWith, recipeFor } from './support.ts';

// The "abc" example of FIPS 180.
const sha256 = 'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad';

test('hashes each file under its key', async () => {
  const path = fileWith('abc');
  const { data } = recipeFor('classification', {
    train: { inputs: path, labels: path },
    validation: 0.1,
    test: [path],
  });
  assert.equal(
    await digestData(data),
    ['data.train.inputs', 'data.train.labels', 'data.test'].map((key) => ({ key, path, sha256 })),
  );
  await assertRefused(digestData({ ...data, test: [`${path}x`] }), /no such file\. Check data\.test/);
});

test.run();
