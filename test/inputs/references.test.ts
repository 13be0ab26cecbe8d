import { suite } from 'uvu';
import { testEngine } from '../support/engine.ts';
import { assertFollows, cases, folderFor, nested, reward, train } from './support.ts';

const test = suite('encoders and merges train as PyTorch’s do');

// Recurrent layers are slow on tensorflow, so it gets the two cases that between them have every merge and cell.
for (const reference of testEngine === 'tensorflow' ? [nested, reward] : cases)
  test(reference.name, async () => assertFollows(await train(folderFor(reference)), reference));

test.run();
