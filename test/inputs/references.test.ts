import { suite } from 'uvu';
import { testEngine } from '../support/engine.ts';
import { assertFollows, cases, folderFor, nested, reward, train } from './support.ts';

const test = suite('encoders and merges train as PyTorch’s do');

// Those two have every merge and both cells, and recurrent layers are slow on that engine.
for (const reference of testEngine === 'tensorflow' ? [nested, reward] : cases)
  test(reference.name, async () => assertFollows(await train(folderFor(reference)), reference));

test.run();
