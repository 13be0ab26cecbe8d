/** What a run tells whoever is watching it. Events are plain data. */

export type Metrics = Record<string, number>;

export interface RunStarted {
  type: 'started';
  name: string;
  folder: string;
  /** Such as "native (oneDNN 2.6.3, avx512_core_amx), 2 threads". */
  engine: string;
  /** Such as "bf16 (accelerated)". */
  precision: string;
  /** Such as "single". */
  strategy: string;
  /** Such as "mlp". */
  model: string;
  parameters: number;
  rows: { train?: number; validation?: number; test?: number };
  /** Steps already done: above 0 on a resume. */
  step: number;
  totalSteps: number;
}

export interface StepDone {
  type: 'step';
  step: number;
  /** Counts from 1. */
  epoch: number;
  loss: number;
  rows: number;
}

export interface ModelChoice {
  step: number;
  /** The metric that it scored best on. Absent for the last step's weights. */
  best?: string;
}

/** Milliseconds and calls are for one step. */
export interface Profile {
  steps: number;
  phases: Array<{ name: string; ms: number }>;
  /** The slowest first. */
  kernels: Array<{ name: string; ms: number; calls: number }>;
  traceFile: string;
}

export interface RunSummary {
  profile?: Profile;
  status: 'finished' | 'stopped' | 'tested';
  model?: ModelChoice;
  /** The first rank that a signal reached, if that is what stopped the run. */
  interruptedRank?: number;
  /** The run had finished before this call, which only read its results. */
  alreadyFinished: boolean;
  step: number;
  totalSteps: number;
  seconds: number;
  results: { validation?: Metrics; test?: Metrics };
  /** Absolute paths of what exists. */
  paths: { folder: string; model?: string; checkpoint?: string; tensorboard?: string; report?: string };
}

export type RunEvent =
  | RunStarted
  | StepDone
  /** Slow work outside the steps, such as "compiling the native engine" or "evaluating". */
  | { type: 'busy'; doing: string }
  | { type: 'evaluated'; step: number; split: 'validation' | 'test'; metrics: Metrics }
  | { type: 'notice'; level: 'info' | 'warning'; message: string };

export type RunListener = (event: RunEvent) => void;
