/** Small trained models of each kind, with the rows of their test split, and servers for them on loopback. */
import { join } from 'node:path';
import sharp from 'sharp';
import * as assert from 'uvu/assert';
import { predict } from '../../src/run/inference/predict.ts';
import { serve } from '../../src/run/serve/server.ts';
import { DEFAULT_SETTINGS, type ServeSettings } from '../../src/run/serve/settings.ts';
import { npy } from '../data/array-fixtures.ts';
import { fixture } from '../pretrained/support.ts';
import { hashes, uniform } from '../reference/formula.ts';
import { readJsonLines, scratch } from '../support/cli.ts';
import { type Case, trainHere } from '../support/runs.ts';

interface Example {
  files?: Record<string, string | Uint8Array>;
  recipe: object;
  /** The file that `predict` reads. */
  input: string;
  rows: object[];
  /** Absent where `mode: test` scores something other than these rows' predictions. */
  tested?(outcome): object;
}

const jsonl = (rows: object[]) => rows.map((row) => JSON.stringify(row)).join('\n');
const withoutLabel = ({ row: _row, label: _label, ...said }) => said;
const eight = <Item>(make: (at: number) => Item) => Array.from({ length: 8 }, (_, at) => make(at));
const LABELS = npy('|u1', [8], Uint8Array.from(eight((at) => at % 3)));
const TEXTS = readJsonLines(fixture('rows.jsonl'));

export const picture = (at: number, height = 9 + at, width = 12) =>
  sharp(Uint8Array.from(hashes(`picture ${at}`, height * width * 3)), { raw: { height, width, channels: 3 } })
    .toFormat(at % 2 ? 'jpeg' : 'png')
    .toBuffer();

function nested(values: ArrayLike<number>, [size, ...rest]: number[]) {
  const all = Array.from(values);
  if (rest.length === 0) return all;
  const length = all.length / size;
  return Array.from({ length: size }, (_, at) => nested(all.slice(at * length, (at + 1) * length), rest));
}

function arrays(
  field: string,
  type: string,
  values: Uint8Array | Float32Array,
  shape: number[],
  more = {},
): Example {
  const split = { inputs: 'x.npy', labels: 'y.npy' };
  return {
    files: { 'x.npy': npy(type, [8, ...shape], new Uint8Array(values.buffer)), 'y.npy': LABELS },
    recipe: { data: { train: split, test: split, ...more } },
    input: 'x.npy',
    rows: nested(values, [8, ...shape]).map((row) => ({ [field]: row })),
    tested: withoutLabel,
  };
}

function fineTuned(name: string, task: string, columns: object, tested?: Example['tested']): Example {
  const file = fixture('rows.jsonl');
  const data = { train: file, test: file, max_length: 12, ...columns };
  return {
    recipe: { data, task, model: { type: 'pretrained', path: fixture(name) } },
    input: file,
    rows: TEXTS,
    tested,
  };
}

async function listedPictures(data: object, model: object): Promise<Example> {
  const pictures = await Promise.all(eight((at) => picture(at)));
  const rows = eight((at) => ({
    photo: `${at}.png`,
    user: { age: 20 + at },
    text: TEXTS[at].text,
    kind: at % 3,
  }));
  return {
    files: {
      'rows.jsonl': jsonl(rows),
      ...Object.fromEntries(pictures.map((bytes, at) => [`${at}.png`, bytes])),
    },
    recipe: { data: { train: 'rows.jsonl', test: 'rows.jsonl', label: 'kind', ...data }, model },
    input: 'rows.jsonl',
    rows: rows.map((row, at) => ({ ...row, photo: pictures[at].toString('base64') })),
    tested: withoutLabel,
  };
}

export const TABLE_ROWS = Array.from({ length: 70 }, (_, at) => ({
  age: at === 3 ? null : 20 + ((at * 7) % 50),
  'home town': ['Oslo', 'Lima', 'Pune'][at % 3],
  joined: `2024-0${1 + (at % 9)}-1${at % 10}`,
  taste: [at / 70, (at % 5) - 2],
  plan: at % 4 ? 'free' : 'paid',
}));

export const EXAMPLES = {
  table: (): Example => ({
    files: { 'rows.jsonl': jsonl(TABLE_ROWS) },
    recipe: { data: { train: 'rows.jsonl', test: 'rows.jsonl', label: 'plan' } },
    input: 'rows.jsonl',
    rows: TABLE_ROWS,
    tested: withoutLabel,
  }),
  vectors: () => arrays('features', '<f4', uniform('vectors', [8, 5]), [5]),
  'grey pixels': () => arrays('image', '|u1', Uint8Array.from(hashes('grey', 8 * 30)), [6, 5]),
  'float planes': () => arrays('image', '<f4', uniform('planes', [8, 3, 6, 5], 0.5, 0.5), [3, 6, 5]),
  'image files': () =>
    listedPictures(
      { image: 'photo', pixels: { size: 8, crop: 6, normalize: true } },
      {
        type: 'sequential',
        layers: [{ type: 'conv2d', filters: 4 }, 'batch-norm', 'relu', 'flatten', 'linear'],
      },
    ),
  'several inputs': () =>
    listedPictures(
      {
        inputs: {
          look: { image: 'photo', pixels: { size: 8 } },
          words: { text: 'text', tokenizer: 'words', max_length: 8 },
          facts: { features: ['user.age'] },
        },
      },
      { type: 'encoders', encoders: { look: 'conv', words: 'gru', facts: 'mlp' } },
    ),
  'text pairs': () =>
    fineTuned('bert', 'classification', { text: ['text', 'second'], label: 'label' }, withoutLabel),
  preference: () =>
    fineTuned('llama', 'preference', { chosen: 'chosen', rejected: 'rejected' }, ({ chosen }) => ({
      prediction: chosen,
    })),
  'language model': () => fineTuned('gpt2', 'language-model', { text: 'text' }),
};

/** Trains the example for two steps. */
export async function trained(name: keyof typeof EXAMPLES) {
  const { files, recipe, input, rows, tested } = await EXAMPLES[name]();
  const short = {
    output: 'out',
    threads: 1,
    train: { steps: 2, batch_size: 4 },
    log: { tensorboard: false },
  };
  const folder = scratch({
    ...files,
    'it.yml': JSON.stringify({ model: { hidden: [8] }, ...recipe, ...short }),
  });
  const run = (changes: string[]) => trainHere('it' as Case['sample'], changes, { folder });
  await run([]);
  const model = join(folder, 'out/model');

  /** Holds `predictions` of `rows` against `trainer predict` and `mode: test`. */
  async function assertAgreed(predictions: object[]) {
    const fromFile = [];
    for await (const batch of predict(model, files ? join(folder, input) : input, () => {}, { threads: 1 }))
      fromFile.push(...batch.map(({ file: _, ...said }) => said));
    assertAlike(predictions, fromFile);
    assert.ok(
      new Set(fromFile.map((said) => JSON.stringify(said))).size > rows.length / 2,
      'the rows differ',
    );
    if (!tested) return;
    await run(['mode=test']);
    assertAlike(predictions, readJsonLines(join(folder, 'out/results/test-predictions.jsonl')).map(tested));
  }
  return { model, rows, assertAgreed };
}

/** The same, but for the rounding that another batch size brings. */
export function assertAlike(actual, expected, path = 'predictions') {
  if (typeof expected === 'number') {
    assert.ok(Math.abs(actual - expected) <= 1e-5, `${path}: ${actual} is not ${expected}`);
  } else if (typeof expected === 'object') {
    assert.equal(Object.keys(actual), Object.keys(expected), path);
    for (const key of Object.keys(expected)) assertAlike(actual[key], expected[key], `${path}.${key}`);
  } else assert.is(actual, expected, path);
}

export function clientOf(url: string) {
  async function send(path: string, init?: RequestInit) {
    const response = await fetch(url + path, init);
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.startsWith('application/json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }
  const post = (body, more = {}) =>
    send('/predict', { method: 'POST', headers: { 'content-type': 'application/json' }, body, ...more });
  /** 0 for a series that has not begun. */
  async function metric(series: string) {
    const lines = (await send('/metrics')).body.split('\n');
    return Number(lines.find((line) => line.startsWith(`${series} `))?.slice(series.length) ?? 0);
  }
  return {
    url,
    send,
    post,
    metric,
    ask: (rows: unknown[], more = {}) => post(JSON.stringify({ rows }), more),
    async untilQueued(requests: number) {
      while ((await metric('trainer_queued_requests')) !== requests);
    },
  };
}

/** Resolves once the port is open. */
export async function startServer(model: string, settings: Partial<ServeSettings> = {}) {
  const stop = new AbortController();
  const notices: string[] = [];
  let onReady: (url: string) => void;
  const ready = new Promise((resolve) => {
    onReady = resolve;
  });
  let ended: Promise<void>;
  const url = await new Promise<string>((onListening, reject) => {
    const listener = (event) => notices.push(event.message);
    const all = { ...DEFAULT_SETTINGS, port: 0, threads: 1, ...settings };
    ended = serve(model, all, { signal: stop.signal, listener, onListening, onReady });
    ended.catch(reject);
  });
  return {
    ...clientOf(url),
    notices,
    ready: () => Promise.race([ready, ended]),
    drain() {
      stop.abort();
      return ended;
    },
  };
}
