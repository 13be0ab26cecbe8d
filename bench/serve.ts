/**
 * Throughput and latency of `trainer serve` on loopback, with and without batching. Each client sends its next
 * request as soon as it has an answer.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Command } from 'commander';
import { packageRoot } from '../src/common/version.ts';
import { parseCount, parsePositive } from './options.ts';
import { afterWarmUp, median } from './statistics.ts';
import { printTable, type Row } from './table.ts';

const program = new Command('bench:serve')
  .argument('<model-dir>')
  .argument('<request>', 'a file with the body to send')
  .option('--clients <count>', 'requests in flight', parseCount, 32)
  .option('--seconds <number>', 'for each measurement', parsePositive, 4)
  .parse();
const [model, requestFile] = program.args;
const { clients, seconds } = program.opts<{ clients: number; seconds: number }>();
const body = readFileSync(requestFile);
const agent = new Agent({ keepAlive: true });

function send(url: string, content?: Buffer): Promise<string> {
  const options = {
    agent,
    method: content ? 'POST' : 'GET',
    headers: { 'content-type': 'application/json' },
  };
  return new Promise((resolve, reject) => {
    request(url, options, async (response) => {
      const answer = await text(response);
      if (response.statusCode === 200) resolve(answer);
      else reject(new Error(answer));
    })
      .on('error', reject)
      .end(content);
  });
}

async function load(url: string, inFlight: number): Promise<Row> {
  const [latencies, ends]: number[][] = [[], []];
  const deadline = performance.now() + 1000 * seconds;
  async function client(): Promise<void> {
    for (let start = performance.now(); start < deadline; start = performance.now()) {
      await send(`${url}/predict`, body);
      latencies.push(performance.now() - start);
      ends.push(performance.now());
    }
  }
  await Promise.all(Array.from({ length: inFlight }, client));
  const steady = afterWarmUp(ends);
  const sorted = afterWarmUp(latencies).sort((a, b) => a - b);
  const page = await send(`${url}/metrics`);
  const [rows, batches] = ['sum', 'count'].map((part) =>
    Number(page.split(`trainer_batch_rows_${part} `)[1].split('\n')[0]),
  );
  return {
    'Requests a second': ((1000 * (steady.length - 1)) / (steady[steady.length - 1] - steady[0])).toFixed(0),
    'Median ms': median(sorted).toFixed(1),
    '99th percentile ms': sorted[Math.floor(0.99 * sorted.length)].toFixed(1),
    'Rows a batch': (rows / batches).toFixed(1),
  };
}

async function measure(inFlight: number, batchSize: number): Promise<Row> {
  const args = ['serve', model, '--port', '0', '--threads', '1', '--batch-size', `${batchSize}`];
  const server = spawn(process.execPath, [join(packageRoot, 'bin/trainer.js'), ...args]);
  const log = text(server.stderr);
  try {
    const url = await Promise.race([
      once(server.stdout, 'data'),
      log.then((said) => Promise.reject(new Error(said))),
    ]);
    return {
      Clients: `${inFlight}`,
      'Batch size': `${batchSize}`,
      ...(await load(String(url).trim(), inFlight)),
    };
  } finally {
    server.kill();
    await log;
  }
}

printTable(model, [await measure(1, 64), await measure(clients, 1), await measure(clients, 64)]);
