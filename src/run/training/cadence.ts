import { type Interval, parseInterval } from '../../recipe/interval.ts';

/** Says, once after each step, whether an interval has come round. */
export type Cadence = (step: number) => boolean;

export function secondsNow(): number {
  return performance.now() / 1000;
}

/** Infinite for `never`, and 0 for a duration, which may pass at any step. */
export function stepsIn(interval: Interval, stepsPerEpoch: number): number {
  const parsed = parseInterval(interval);
  switch (parsed.unit) {
    case 'steps':
      return parsed.steps;
    case 'epoch':
      // The nudge keeps 0.29 of 100 steps from rounding down to 28.
      return Math.max(1, Math.floor(parsed.epochs * stepsPerEpoch + 1e-9));
    case 'never':
      return Infinity;
    case 'time':
      return 0;
  }
}

export function everySeconds(seconds: number): Cadence {
  let last = secondsNow();
  return () => {
    const isDue = secondsNow() - last >= seconds;
    if (isDue) last = secondsNow();
    return isDue;
  };
}

export function cadence(interval: Interval, stepsPerEpoch: number): Cadence {
  const parsed = parseInterval(interval);
  if (parsed.unit === 'time') return everySeconds(parsed.seconds);
  const steps = stepsIn(interval, stepsPerEpoch);
  return (step) => step % steps === 0;
}
