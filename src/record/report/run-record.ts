import type { ConfusionMatrix } from '../../tasks/task.ts';
import type { Mistake } from '../mistakes-file.ts';
import type { Split } from '../results.ts';
import type { Curve } from './browser/chart.ts';

export interface SplitRecord {
  name: Split;
  metrics: Record<string, number>;
  /** Set where these are only the newest evaluation of a run that has not finished. */
  step?: number;
  confusion?: ConfusionMatrix;
  mistakes?: Mistake[];
}

export interface SampleGrid {
  /** Absent for that of the published weights. */
  step?: number;
  /** In base 64. */
  png: string;
}

/** All that a report shows of one run. */
export interface RunRecord {
  name: string;
  status: string;
  step: number;
  totalSteps: number;
  error?: string;
  /** Such as its engine and its number of parameters. */
  facts: [name: string, value: string][];
  /** As YAML. */
  recipe: string;
  /** By dotted key: the recipe's values, and a hash of each input's content. */
  settings: Map<string, string>;
  curves: Map<string, Curve>;
  splits: SplitRecord[];
  /** A generator's, oldest first. */
  samples: SampleGrid[];
}
