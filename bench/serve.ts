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
import { parseCount } from './options.ts';
import { median } from './statistics.ts';
import { printTable, type Row } from './table.ts';

const program = new Command('bench:serve')
  .argument('<model-dir>')
  .argument('<request>', 'a file with the body to send')
  .option('--clients <count>', 'requests in flight', parseCount, 32)
  .option('--requests <count>', 'in each measurement', parseCount, 2000)
  .parse();
const [model, requestFile] = program.args;
const { clients, requests } = program.opts<{ clients: number; requests: number }>();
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

/** Returns each request's milliseconds. */
async function load(url: string): Promise<number[]> {
  const latencies: number[] = [];
  let left = requests;
  async function client(): Promise<void> {
    while (left-- > 0) {
      const start = performance.now();
      await send(`${url}/predict`, body);
      latencies.push(performance.now() - start);
    }
  }
  await Promise.all(Array.from({ length: clients }, client));
  return latencies;
}

async function totals(url: string): Promise<number[]> {
  const page = await send(`${url}/metrics`);
  const series = ['process_cpu_seconds_total', 'trainer_batch_rows_sum', 'trainer_batch_rows_count'];
  return [performance.now() / 1000, ...series.map((name) => Number.parseFloat(page.split(`\n${name} `)[1]))];
}

async function figures(url: string): Promise<Row> {
  // Warm-up.
  await load(url);
  const before = await totals(url);
  const latencies = await load(url);
  const [seconds, cpuSeconds, rows, batches] = (await totals(url)).map((total, at) => total - before[at]);
  return {
    'Rows a batch': (rows / batches).toFixed(1),
    'Requests a CPU second': (requests / cpuSeconds).toFixed(0),
    'Requests a second': (requests / seconds).toFixed(0),
    'Median ms': median(latencies).toFixed(1),
  };
}

async function measure(batchSize: number): Promise<Row> {
  const args = ['serve', model, '--port', '0', '--threads', '1', '--batch-size', `${batchSize}`];
  const server = spawn(process.execPath, [join(packageRoot, 'bin/trainer.js'), ...args]);
  const log = text(server.stderr);
  try {
    const url = await Promise.race([
      once(server.stdout, 'data'),
      log.then((said) => Promise.reject(new Error(said))),
    ]);
    return {
      'Batch size': `${batchSize}`,
      ...(await figures(String(url).trim())),
    };
  } finally {
    server.kill();
    await log;
  }
}

printTable(model, [await measure(1), await measure(64)]);
