/** `trainer inspect` */
import { jsonNumber } from '../record/metrics-file.ts';
import { reportOn } from './inspect-report.ts';
import { printResult } from './terminal/output.ts';
import { describeReport } from './views/inspect-text.ts';

const DAMAGED = 2;

function keepNonFinite(_key: string, value: unknown): unknown {
  return typeof value === 'number' ? jsonNumber(value) : value;
}

/** Returns the exit status. */
export async function printInspection(path: string, format: 'text' | 'json'): Promise<number> {
  const report = reportOn(path);
  await printResult(format === 'json' ? JSON.stringify(report, keepNonFinite, 2) : describeReport(report));
  return report.damage.length > 0 ? DAMAGED : 0;
}
