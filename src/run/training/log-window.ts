import type { Metrics } from '../events.ts';
import { PAUSES, PHASES, type Phase, type PhaseTimes } from '../phase-clock.ts';
import type { StepResult } from './learner.ts';
import type { StepResults } from './learners.ts';

type Losses = { lossSum: number; losses: number; skipped: number };

/**
 * Checkpointed, so that a line is the same whether or not the run was stopped inside its window. `beside` has the
 * losses other than the main one, by the start of their metrics' names.
 */
export type WindowState = Losses & { beside?: Record<string, Losses> };

const EMPTY: Losses = { lossSum: 0, losses: 0, skipped: 0 };

function added({ lossSum, losses, skipped }: Losses, loss: number, isSkipped: boolean): Losses {
  const counts = Number.isFinite(loss);
  return {
    lossSum: lossSum + (counts ? loss : 0),
    losses: losses + Number(counts),
    skipped: skipped + Number(isSkipped),
  };
}

function lossMetrics(start: string, { lossSum, losses, skipped }: Losses): Metrics {
  return {
    ...(losses > 0 && { [`${start}loss`]: lossSum / losses }),
    ...(skipped > 0 && { [`${start}skipped`]: skipped }),
  };
}

function updateMetrics(start: string, last: StepResult, isScaled: boolean): Metrics {
  return {
    [`${start}lr`]: last.lr,
    ...(last.isFinite && { [`${start}grad_norm`]: last.gradientNorm }),
    ...(isScaled && { [`${start}loss_scale`]: last.lossScale }),
  };
}

/** The steps since the last line of metrics. */
export class LogWindow {
  state: WindowState = EMPTY;
  private timed = { steps: 0, rows: 0, ms: new Map<Phase, number>() };

  add(result: StepResults, rows: number, phases: PhaseTimes): void {
    const beside = { ...this.state.beside };
    const addBeside = (start: string, loss: number, isSkipped: boolean): void => {
      beside[start] = added(beside[start] ?? EMPTY, loss, isSkipped);
    };
    for (const [name, loss] of Object.entries(result.headLosses ?? {}))
      addBeside(`train/${name}/`, loss, false);
    for (const [name, { loss, isSkipped }] of Object.entries(result.others ?? {}))
      addBeside(`train/${name}_`, loss, isSkipped);
    this.state = {
      ...added(this.state, result.loss, result.isSkipped),
      ...(Object.keys(beside).length > 0 && { beside }),
    };
    this.timed.steps++;
    this.timed.rows += rows;
    for (const phase of PHASES) this.timed.ms.set(phase, (this.timed.ms.get(phase) ?? 0) + phases[phase]);
  }

  /** Ends the window at the step that gave `last`. What is not finite is left out, and counted as skipped. */
  close(last: StepResults, isScaled: boolean): Metrics {
    const { state } = this;
    this.state = EMPTY;
    return Object.assign(
      lossMetrics('train/', state),
      updateMetrics('train/', last, isScaled),
      ...Object.entries(state.beside ?? {}).map(([start, losses]) => lossMetrics(start, losses)),
      ...Object.entries(last.others ?? {}).map(([name, other]) =>
        updateMetrics(`train/${name}_`, other, isScaled),
      ),
      this.closeTimes(),
    );
  }

  private closeTimes(): Metrics {
    const { steps, rows, ms } = this.timed;
    this.timed = { steps: 0, rows: 0, ms: new Map() };
    const saving = ms.get('saving') ?? 0;
    const parts = [...ms].filter(([phase, time]) => !PAUSES.includes(phase) && time > 0);
    const whole = parts.reduce((sum, [, time]) => sum + time, 0);
    return {
      'perf/step_ms': whole / steps,
      ...Object.fromEntries(parts.map(([phase, time]) => [`perf/${phase}_ms`, time / steps])),
      ...(saving > 0 && { 'perf/save_ms': saving }),
      'perf/rows_per_second': (1000 * rows) / whole,
    };
  }
}
