/** A report of `trainer inspect`, as people read it. */

import { basename } from 'node:path';
import type { TrainingState } from '../../checkpoint/manifest.ts';
import { formatBytes, formatCount, formatMeasure } from '../../common/figures.ts';
import { typeNameOf } from '../../plugins/choice.ts';
import type { CheckpointReport, Report, RunReport, TensorList } from '../inspect-report.ts';
import { formatMetrics } from '../terminal/format.ts';
import { oneLine, section } from '../terminal/sections.ts';

function facts(title: string, values: Record<string, unknown>): string[] {
  const rows = Object.entries(values).filter(([, value]) => value !== undefined);
  return rows.length > 0 ? section(title, rows) : [oneLine(title)];
}

function condition(whole: boolean): string {
  return whole ? 'whole' : 'damaged';
}

function describeBest(best: TrainingState['best']): string | undefined {
  return best && `${best.metric} ${formatMeasure(Number(best.value))} at step ${formatCount(best.step)}`;
}

function describeTotals({ totals }: TensorList): string {
  return `${formatCount(totals.tensors)}, with ${formatCount(totals.elements)} elements in ${formatBytes(totals.bytes)}`;
}

function tensorTable({ tensors }: TensorList): string[] {
  return section(
    'Tensors',
    tensors.map(({ name, dtype, shape, bytes }) => [
      name,
      dtype,
      `[${shape.join(', ')}]`,
      formatBytes(bytes),
    ]),
  );
}

function describeProgress({ run, checkpoints }: RunReport): string | undefined {
  if (!run) return undefined;
  const total = formatCount(run.total_steps);
  if (run.status !== 'running') return `step ${formatCount(run.step)} of ${total}`;
  // run.json is written only when a call starts and ends.
  return `at least step ${formatCount(Math.max(run.step, checkpoints[0]?.step ?? 0))} of ${total}`;
}

function describeRun(report: RunReport): string[] {
  const { path, run, results = {}, best, checkpoints } = report;
  return [
    ...facts(`Run ${path}`, {
      status: run?.status === 'running' ? 'running, or killed' : (run?.status ?? 'unknown'),
      error: run?.error,
      progress: describeProgress(report),
      best: describeBest(best),
      weights: run?.model && `step ${formatCount(run.model.step)}`,
      parameters: run && formatCount(run.parameters),
      engine: run?.engine,
      precision: run?.precision,
      workers: run?.world_size,
      fingerprint: report.fingerprint,
    }),
    ...section(
      'Results',
      Object.entries(results).map(([split, metrics]) => [split, formatMetrics(metrics)]),
    ),
    ...section(
      'Checkpoints',
      checkpoints.map(({ step, path, bytes, whole }) => [
        basename(path),
        formatBytes(bytes),
        condition(whole),
        step === best?.step ? 'best' : '',
      ]),
    ),
  ];
}

function describeCheckpoint(report: CheckpointReport): string[] {
  const { path, whole, bytes, state, shards } = report;
  return [
    ...facts(`Checkpoint ${path}`, {
      condition: condition(whole),
      size: formatBytes(bytes),
      step: state && formatCount(state.step),
      best: describeBest(state?.best),
      fingerprint: state?.fingerprint,
      tensors: state && describeTotals(report),
    }),
    ...section('State', Object.entries(state?.parts ?? {})),
    ...section(
      'Shards',
      shards.map((shard) => [shard.file, formatBytes(shard.bytes), condition(shard.whole)]),
    ),
    ...tensorTable(report),
  ];
}

function sectionsOf(report: Report): string[] {
  switch (report.kind) {
    case 'run':
      return describeRun(report);
    case 'checkpoint':
      return describeCheckpoint(report);
    case 'model': {
      const { path, task, model, step, plugins = [] } = report;
      const values = {
        task: task.type,
        model: typeNameOf(model),
        ...(plugins.length > 0 && {
          plugins: `${plugins.map(({ file }) => file).join(', ')} (code, which runs with --allow-code)`,
        }),
        step: formatCount(step),
        tensors: describeTotals(report),
      };
      return [...facts(`Model ${path}`, values), ...tensorTable(report)];
    }
    case 'safetensors':
      return [
        ...facts(`Weights ${report.path}`, { tensors: describeTotals(report) }),
        ...tensorTable(report),
      ];
  }
}

export function describeReport(report: Report): string {
  const damage = section(
    'Damage',
    report.damage.map((fault) => [fault]),
  );
  return [...sectionsOf(report), ...damage].join('\n\n');
}
