/** What /metrics shows. No label's value comes from a client, so the number of series is bounded. */
import { Counter, exponentialBuckets, Gauge, Histogram, Registry } from 'prom-client';
import type { Admission } from './admission.ts';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

export interface ServerMetrics {
  registry: Registry;
  requests: Counter<'route' | 'status'>;
  requestSeconds: Histogram;
  batchRows: Histogram;
  batchSeconds: Histogram;
}

export function serverMetrics(admission: Admission): ServerMetrics {
  const registry = new Registry();
  const registers = [registry];
  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      name,
      help,
      registers,
      collect(): void {
        this.set(read());
      },
    });
  const histogram = (name: string, help: string, buckets: number[]): Histogram =>
    new Histogram({ name, help, buckets, registers });

  gauge('trainer_ready', 'Whether /ready answers 200.', () => Number(admission.phase === 'ready'));
  gauge('trainer_queued_requests', 'Requests accepted and not yet answered.', () => admission.size);
  gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
  new Counter({
    name: 'process_cpu_seconds_total',
    help: 'User and system time of all threads.',
    registers,
    collect(): void {
      const { user, system } = process.cpuUsage();
      this.reset();
      this.inc((user + system) / 1e6);
    },
  });
  return {
    registry,
    requests: new Counter({
      name: 'trainer_requests_total',
      help: 'Requests, by route and status.',
      labelNames: ['route', 'status'],
      registers,
    }),
    requestSeconds: histogram('trainer_request_seconds', 'Time from headers to a 200 of /predict.', SECONDS),
    batchRows: histogram('trainer_batch_rows', 'Rows in a batch.', exponentialBuckets(1, 2, 11)),
    batchSeconds: histogram('trainer_batch_seconds', 'Time to encode and compute a batch.', SECONDS),
  };
}
