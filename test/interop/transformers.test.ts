import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ensurePython } from '../../scripts/python-env.ts';
import { predict } from '../../src/run/inference/predict.ts';
import { fineTune, fixture, type Reference, referenceNamed, references } from '../pretrained/support.ts';
import { projectRoot, readJsonLines, scratch } from '../support/cli.ts';
import { assertClose } from '../support/samples.ts';

const TOLERANCE = 1e-4;

interface Predicted {
  prediction: string | number;
  probability: number;
  probabilities: Record<string, number>;
}

/** What transformers_predict.py prints for a folder. */
interface Loaded {
  faults: Record<string, string[]>;
  labels: string[];
  logits: number[][];
  adapted?: number[][];
}

function python(script: string, args: string[], input = ''): string {
  const options = {
    input,
    encoding: 'utf8',
    stdio: 'pipe',
    env: { ...process.env, HF_HUB_OFFLINE: '1' },
  } as const;
  return execFileSync(ensurePython(), [join(projectRoot, script), ...args], options);
}

function softmax(logits: number[]): number[] {
  const total = logits.reduce((sum, logit) => sum + Math.exp(logit), 0);
  return logits.map((logit) => Math.exp(logit) / total);
}

async function ourPredictions(folder: string): Promise<Predicted[]> {
  const rows = [];
  for await (const batch of predict(folder, fixture('rows.jsonl'), () => {})) rows.push(...batch);
  return rows as Predicted[];
}

/** Our numbers for the rows, and the same from transformers' logits. */
function comparable(
  { task }: Reference,
  ours: Predicted[],
  { labels, logits }: Loaded,
): [number[], number[]] {
  switch (task) {
    case 'classification':
      return [
        ours.flatMap((row) => labels.map((label) => row.probabilities[label])),
        logits.flatMap(softmax),
      ];
    case 'language-model':
      return [ours.map((row) => row.probability), logits.map((row) => Math.max(...softmax(row)))];
    default:
      return [ours.map((row) => Number(row.prediction)), logits.map(([first]) => first)];
  }
}

function withLora(name: string): Reference {
  return { ...referenceNamed(name), name: `${name} lora`, model: { lora: { rank: 2, alpha: 8 } } };
}

const cases = [
  ...references,
  ...['bert-base', 'roberta', 'bart', 'gpt2', 'llama'].map((folder) => withLora(`${folder} classification`)),
];
const jobs = [];
for (const reference of cases) {
  // The default, which the references turn off.
  const run = await fineTune(reference, reference.task === 'regression' ? ['data.normalize=true'] : []);
  jobs.push({ ...reference, saved: join(run.folder, 'out/model') });
}
const loaded: Loaded[] = JSON.parse(python('test/interop/transformers_predict.py', [], JSON.stringify(jobs)));

for (const [place, job] of jobs.entries()) {
  const theirs = loaded[place];
  test(`transformers loads our ${job.name} whole and predicts as we do`, async () => {
    assert.equal(theirs.faults, {});
    assertClose(...comparable(job, await ourPredictions(job.saved), theirs), TOLERANCE, job.name);
  });
  if (!job.model.lora) continue;
  test(`PEFT's model from our adapter for ${job.name} equals the merged model`, () => {
    assertClose(theirs.adapted?.flat() ?? [], theirs.logits.flat(), TOLERANCE, 'logit');
  });
}

test('the committed tiny folders are what transformers saves now', () => {
  const fresh = scratch();
  python('test/pretrained/transformers/folders.py', [fresh]);
  const files = readdirSync(fresh).flatMap((name) =>
    readdirSync(join(fresh, name)).map((file) => join(name, file)),
  );
  assert.ok(files.length > 0);
  for (const file of files)
    assert.ok(readFileSync(join(fresh, file)).equals(readFileSync(fixture(file))), file);
});

test('the committed references are what transformers and PEFT give now', () => {
  const fresh = scratch();
  python('test/pretrained/transformers/references.py', [fresh]);
  assert.equal(readJsonLines(join(fresh, 'generation.jsonl')), readJsonLines(fixture('generation.jsonl')));
  const numbersOf = ({ expected }: Reference): number[] => [...expected.logits.flat(), ...expected.losses];
  assertClose(
    references.flatMap(numbersOf),
    readJsonLines(join(fresh, 'training.jsonl')).flatMap(numbersOf),
    TOLERANCE / 10,
  );
});

test.run();
