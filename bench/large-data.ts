/**
 * Memory and time against the size of the data. It needs Linux, and 5 GB in the temporary folder.
 * With `text` or `table` as its argument, it runs only that part.
 */
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeTable, writeText } from './generated-data.ts';
import { runTrainer } from './measure.ts';
import { mebibytes, printTable, type Row } from './table.ts';

const STEPS = 200;
const TICKS_PER_SECOND = 100;

const folder = mkdtempSync(join(tmpdir(), 'trainer-bench-'));
const [text, table, cache] = ['generated.txt', 'generated.csv', 'cache'].map((name) => join(folder, name));
process.env.TRAINER_DATA_CACHE = cache;

/** User and system time of the child processes that have ended. */
function childSeconds(): number {
  const fields = readFileSync('/proc/self/stat', 'utf8').split(') ')[1].split(' ');
  return (Number(fields[13]) + Number(fields[14])) / TICKS_PER_SECOND;
}

function measure(data: string, recipe: string, file: string, flags: string[] = []): Row {
  const [start, startSeconds] = [performance.now(), childSeconds()];
  const { peakBytes } = runTrainer(recipe, { 'data.train': file, 'log.every': 100 }, flags);
  return {
    [`Data${' '.repeat(20)}`]: data,
    'CPU, s': (childSeconds() - startSeconds).toFixed(1),
    'Wall, s': ((performance.now() - start) / 1000).toFixed(1),
    'Peak RSS, MiB': mebibytes(peakBytes[0]),
  };
}

function* starts(): Generator<Row> {
  for (const megabytes of [200, 2000]) {
    writeText(text, megabytes);
    for (const run of ['first', 'second', 'third'])
      yield measure(`${megabytes} MB, ${run} run`, 'large-text', text, ['--stop-after', String(STEPS)]);
    rmSync(cache, { recursive: true });
  }
}

function* epochs(): Generator<Row> {
  for (const rows of [200_000, 2_000_000]) {
    writeTable(table, rows);
    yield measure(`CSV, ${rows.toLocaleString('en')} rows`, 'large-table', table);
  }
}

const [part] = process.argv.slice(2);
try {
  if (part !== 'table') printTable(`Running text, from the command to the end of step ${STEPS}.`, starts());
  if (part !== 'text') printTable('A whole run of one epoch, with an empty cache.', epochs());
} finally {
  rmSync(folder, { recursive: true });
}
