/** Words a run's progress as one line. */
import { formatCount, formatMeasure } from '../../common/figures.ts';
import { formatDuration } from './format.ts';
import type { Progress } from './progress-meter.ts';

const GAP = '  ';
const BAR_WIDTHS = [30, 20, 15, 10, 5];
/** Room for the loss, pace and time at their usual longest, so that the bar holds its size as they change. */
const FIGURES_WIDTH = '  loss 0.0000  100,000 rows/s  59m59s left'.length;

function fieldsOf({ step, totalSteps, loss, pace }: Progress): string[] {
  const fields = [`step ${formatCount(step)}/${formatCount(totalSteps)}`, `loss ${formatMeasure(loss)}`];
  if (!pace) return fields;
  const rate = pace.rowsPerSecond < 10 ? pace.rowsPerSecond.toFixed(1) : formatCount(pace.rowsPerSecond);
  return [...fields, `${rate} rows/s`, `${formatDuration(pace.secondsLeft)} left`];
}

export function plainLine(progress: Progress): string {
  return [`epoch ${progress.epoch}`, ...fieldsOf(progress)].join(GAP);
}

/** At most `width` columns. A narrow terminal loses the bar, then fields from the right. */
export function fittedLine(progress: Progress, width: number): string {
  const fields = fieldsOf(progress);
  const stepWidth = 'step /'.length + 2 * formatCount(progress.totalSteps).length;
  const barWidth = BAR_WIDTHS.find((bar) => bar + GAP.length + stepWidth + FIGURES_WIDTH <= width);
  if (barWidth) {
    const filled = Math.floor(barWidth * Math.min(1, progress.step / progress.totalSteps));
    fields.unshift('█'.repeat(filled).padEnd(barWidth, '░'));
  }
  while (fields.length > 1 && fields.join(GAP).length > width) fields.pop();
  return fields.join(GAP).slice(0, width);
}
