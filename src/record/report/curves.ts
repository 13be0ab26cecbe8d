/** metrics.jsonl as curves that are short enough to draw. */
import { numberFromJson, readMetricLines } from '../metrics-file.ts';
import type { Curve } from './browser/chart.ts';

/** Keeps both ends, and of each stretch between its lowest point, its highest and its first gap. So no spike is lost. */
export function thin(curve: Curve, stretches: number): Curve {
  const { steps, values } = curve;
  if (steps.length <= 2 * stretches) return curve;
  const kept = new Set([0, steps.length - 1]);
  for (let stretch = 0; stretch < stretches; stretch++) {
    const [start, end] = [stretch, stretch + 1].map((edge) => Math.floor((edge * steps.length) / stretches));
    let [lowest, highest] = [start, start];
    let gap: number | undefined;
    for (let at = start; at < end; at++) {
      const value = values[at];
      if (value === null) gap ??= at;
      else {
        if (value < (values[lowest] ?? Infinity)) lowest = at;
        if (value > (values[highest] ?? -Infinity)) highest = at;
      }
    }
    kept
      .add(lowest)
      .add(highest)
      .add(gap ?? lowest);
  }
  const places = [...kept].sort((a, b) => a - b);
  return { steps: places.map((at) => steps[at]), values: places.map((at) => values[at]) };
}

export function readCurves(metricsFile: string, stretches: number): Map<string, Curve> {
  const curves = new Map<string, Curve>();
  for (const line of readMetricLines(metricsFile)) {
    for (const key in line) {
      const value = numberFromJson(line[key]);
      if (value === undefined || key === 'step' || key === 'epoch') continue;
      const curve = curves.get(key) ?? { steps: [], values: [] };
      if (curve.steps.length === 0) curves.set(key, curve);
      curve.steps.push(line.step);
      curve.values.push(Number.isFinite(value) ? value : null);
    }
  }
  return new Map([...curves].map(([key, curve]) => [key, thin(curve, stretches)]));
}
